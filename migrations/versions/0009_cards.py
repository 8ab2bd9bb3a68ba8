"""Each subject has a card for the fleet table. The next cycle fills them."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    time = sa.DateTime(timezone=True) if op.get_bind().dialect.name == "postgresql" else sa.Text()
    op.create_table(
        "cards",
        sa.Column("subject_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("last_failure_at", time),
        sa.Column("recent_failures", sa.Integer, nullable=False),
        sa.Column("recount_at", time, index=True),
        sa.Column("mtbf", sa.Double),
        sa.Column("meter_unit", sa.Text),
        sa.Column("availability", sa.Double),
        sa.Column("retired_at", time),
        sa.Column("words", sa.Text, nullable=False),
        sa.Column("modes", sa.JSON, nullable=False),
        sa.Column("recent", sa.JSON, nullable=False),
    )

"""The monitor keeps what is wrong with its own work."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

Time = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "troubles",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("since", Time, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("told_at", Time),
        sa.Column("over", sa.Boolean, server_default=sa.false(), nullable=False),
    )

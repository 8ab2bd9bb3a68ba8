"""Each feed's habit of lost and late rows, and the notices of what goes far beyond it."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

Time = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.add_column("feeds", sa.Column("missing", sa.Integer, server_default="0", nullable=False))
    op.create_table(
        "intakes",
        sa.Column("feed_id", sa.Integer, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("lost", sa.Integer, nullable=False),
        sa.Column("late", sa.Integer, nullable=False),
        sa.Column("lag_days", sa.Double),
    )
    op.create_table(
        "notices",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("cycle_id", sa.Integer, nullable=False),
        sa.Column("at", Time, nullable=False),
        sa.Column("headline", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("told", sa.Boolean, server_default=sa.false(), nullable=False),
    )

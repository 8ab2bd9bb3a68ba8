"""Actions that people enter, and the verdicts on actions that have been told."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

Time = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "entered_actions",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("asset", sa.Text, nullable=False, index=True),
        sa.Column("done_at", Time, nullable=False),
        sa.Column("note", sa.Text),
        sa.Column("entered_by", sa.Text),
        sa.Column("entered_at", Time, nullable=False),
        sa.Column("removed", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("taken_up", sa.Boolean, server_default=sa.false(), nullable=False),
    )
    op.create_table(
        "told_verdicts",
        sa.Column("asset", sa.Text, nullable=False, index=True),
        sa.Column("done_at", Time, nullable=False),
    )
    op.add_column("notices", sa.Column("topic", sa.Text, server_default="rows", nullable=False))

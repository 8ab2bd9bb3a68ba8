"""The former holders of a tag, the bunches that imports leave, and each feed's doubts."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    time = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")
    op.add_column("subjects", sa.Column("tag", sa.Text))
    op.create_index("ix_subjects_tag", "subjects", ["tag"])
    op.add_column("feeds", sa.Column("doubts", sa.JSON))
    op.create_table(
        "bunches",
        sa.Column("first_at", time, primary_key=True),
        sa.Column("last_at", time, nullable=False),
    )

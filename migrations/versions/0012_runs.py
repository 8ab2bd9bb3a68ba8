"""The tables of packed results. The next migration fills them."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("subjects", sa.Column("concern", sa.Double))
    op.create_table(
        "runs",
        sa.Column("id", Id, primary_key=True, autoincrement=False),
        sa.Column("layout_id", sa.BigInteger, nullable=False),
        sa.Column("parent_id", Id),
        sa.Column("subject_id", sa.Integer, nullable=False, index=True),
        sa.Column("cycle_id", sa.Integer, nullable=False, index=True),
        sa.Column("part", sa.SmallInteger, primary_key=True),
        sa.Column("input_digest", sa.Text, nullable=False),
        sa.Column("details", sa.LargeBinary),
        *(sa.Column(f"n{place}", sa.Double) for place in range(96)),
    )
    if op.get_bind().dialect.name == "postgresql":
        # A column holds unrelated numbers, whose statistics would only take time and room.
        unplanned = (f"ALTER n{place} SET STATISTICS 0" for place in range(96))
        op.execute(f"ALTER TABLE runs {', '.join(unplanned)}")
    op.create_table(
        "layouts",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("place", sa.SmallInteger, primary_key=True),
        sa.Column("analysis", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("opens", sa.Boolean, nullable=False),
        sa.Column("shape_id", sa.BigInteger, nullable=False),
        sa.Column("start", sa.SmallInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "shapes",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("analysis", sa.Text, nullable=False),
        sa.Column("metric", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("note", sa.Text),
        sa.Column("value_at", sa.SmallInteger, nullable=False),
        sa.Column("lower_at", sa.SmallInteger),
        sa.Column("upper_at", sa.SmallInteger),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "result_ids",
        sa.Column("id", Id, primary_key=True, autoincrement=False),
        sa.Column("run_id", Id, nullable=False),
    )
    op.create_table(
        "plain_details",
        sa.Column("result_id", Id, primary_key=True, autoincrement=False),
        sa.Column("signals", sa.Text),
        sa.Column("detail", sa.Text),
    )
    op.create_table(
        "newest_results",
        sa.Column("subject_id", sa.Integer, primary_key=True),
        sa.Column("analysis", sa.Text, primary_key=True),
        sa.Column("run_id", Id, nullable=False),
        sa.Column("depth", sa.SmallInteger, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("concern", sa.Double),
        sa.Column("signals", sa.Text),
        sa.Column("detail", sa.Text),
        sa.Column("memo", sa.Text),
    )
    op.create_index("newest_results_by_status", "newest_results", ["status", "analysis"])
    op.create_table(
        "outlooks",
        sa.Column("subject_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("run_id", Id, nullable=False),
        sa.Column("absent", sa.Boolean, nullable=False),
        sa.Column("cost", sa.Double),
        sa.Column("downtime", sa.Double),
        sa.Column("failures", sa.Double),
    )

"""The latest outlook's figures stand beside it, so that the watch list is quick to rank."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for measure in ("cost", "downtime", "failures"):
        op.add_column("latest_results", sa.Column(f"expected_{measure}", sa.Double))

"""A warranty alert names the sale period, lot or part that it is about."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("alerts", sa.Column("scope", sa.Text))
    # PostgreSQL keeps a replaced view's grants, and the views that users built on it.
    replace = op.get_bind().dialect.name == "postgresql"
    if not replace:
        op.execute("DROP VIEW alert_history")
    op.execute(f"""CREATE {"OR REPLACE" if replace else ""} VIEW alert_history AS
        SELECT id, kind, subject_kind, subject, direction, severity, status, historical,
            changed_at, detected_at, raised_at, summary, note, report_html, report_pdf, follows_id,
            false_alarm, noted_by, noted_at, scope
        FROM alerts""")

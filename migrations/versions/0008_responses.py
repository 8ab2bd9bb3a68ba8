"""People's responses to alerts have a name and a time, and they can enter mutes."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    is_postgres = op.get_bind().dialect.name == "postgresql"
    time = sa.DateTime(timezone=True) if is_postgres else sa.Text()
    flag = sa.Column("false_alarm", sa.Boolean, nullable=False, server_default=sa.false())
    for column in (flag, sa.Column("noted_by", sa.Text), sa.Column("noted_at", time)):
        op.add_column("alerts", column)
    op.add_column("events", sa.Column("who", sa.Text))
    op.execute("""UPDATE alerts SET noted_at =
        (SELECT max(at) FROM events WHERE alert_id = alerts.id AND kind = 'acknowledged')""")
    op.create_table(
        "mutes",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("subject_kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("until", sa.Date),
        sa.Column("note", sa.Text),
        sa.Column("who", sa.Text, nullable=False),
        sa.Column("at", time, nullable=False),
    )
    # PostgreSQL keeps a replaced view's grants, and the views that users built on it.
    if not is_postgres:
        op.execute("DROP VIEW alert_history")
    op.execute(f"""CREATE {"OR REPLACE" if is_postgres else ""} VIEW alert_history AS
        SELECT id, kind, subject_kind, subject, direction, severity, status, historical,
            changed_at, detected_at, raised_at, summary, note, report_html, report_pdf, follows_id,
            false_alarm, noted_by, noted_at
        FROM alerts""")

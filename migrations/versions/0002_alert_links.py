"""Alerts name the alert that they follow, and a source's alert keeps its causes apart."""

import json
import re

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_LINK = re.compile(r"It belongs with alert (\d+),")


def upgrade() -> None:
    op.execute("ALTER TABLE subjects RENAME COLUMN prior_due TO awaits_class")
    op.add_column("alerts", sa.Column("follows_id", sa.Integer))
    op.add_column("alerts", sa.Column("causes", sa.Text))
    _link_alerts(op.get_bind())
    # PostgreSQL keeps a replaced view's grants, and the views that users built on it.
    replace = op.get_bind().dialect.name == "postgresql"
    if not replace:
        op.execute("DROP VIEW alert_history")
    op.execute(f"""CREATE {"OR REPLACE" if replace else ""} VIEW alert_history AS
        SELECT id, kind, subject_kind, subject, direction, severity, status, historical,
            changed_at, detected_at, raised_at, summary, note, report_html, report_pdf, follows_id
        FROM alerts""")


def _link_alerts(db: sa.Connection) -> None:
    """Format 1 had the link only in the words of the event that raised an alert."""
    raised = sa.text("SELECT id, alert_id, alert, note FROM events WHERE kind = 'raised'")
    for event_id, alert_id, told, note in db.execute(raised).all():
        if link := _LINK.match(note or ""):
            follows = {"follows_id": int(link[1])}
            update = sa.text("UPDATE alerts SET follows_id = :follows_id WHERE id = :id")
            db.execute(update, follows | {"id": alert_id})
            update = sa.text("UPDATE events SET alert = :told WHERE id = :id")
            db.execute(update, {"told": json.dumps(json.loads(told) | follows), "id": event_id})

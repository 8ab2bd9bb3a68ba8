"""A person says that an alert has been seen."""

from datetime import UTC, datetime

from monitor.errors import UsageError
from monitor.store import Store
from monitor.store.alerts import LIVE, Alert, add_event, alert_by_id, change_alert


def acknowledge(store: Store, alert_id: int, note: str | None = None) -> Alert:
    """Works beside a running daemon. Acknowledging again replaces the note, if one is given."""
    with store.writing() as db:
        found = alert_by_id(db, alert_id)
        if not found:
            raise UsageError(f"there is no alert {alert_id}; 'monitor alerts' lists them")
        if found.status not in LIVE:
            raise UsageError(f"alert {alert_id} is already {found.status}")
        alert = change_alert(db, found, status="acknowledged", note=note or found.note)
        add_event(db, "acknowledged", datetime.now(UTC), alert, note)
    return alert

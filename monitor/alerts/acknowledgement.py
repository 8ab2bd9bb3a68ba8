"""A person says that an alert has been seen."""

from datetime import UTC, datetime

from monitor.errors import UsageError
from monitor.store import Store
from monitor.store.alerts import LIVE, Alert, add_event, change_alert, list_alerts


def acknowledge(store: Store, alert_id: int, note: str | None = None) -> Alert:
    """Works beside a running daemon. Acknowledging again replaces the note, if one is given."""
    with store.writing() as db:
        found = list_alerts(db, id=alert_id) if 0 < alert_id < 2**31 else []
        if not found:
            raise UsageError(f"there is no alert {alert_id}; 'monitor alerts' lists them")
        if found[0].status not in LIVE:
            raise UsageError(f"alert {alert_id} is already {found[0].status}")
        alert = change_alert(db, found[0], status="acknowledged", note=note or found[0].note)
        add_event(db, "acknowledged", datetime.now(UTC), alert, note)
    return alert

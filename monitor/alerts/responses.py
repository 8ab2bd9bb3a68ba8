"""What people say to an alert. All of it works beside a running daemon."""

from datetime import UTC, datetime

from monitor.errors import UsageError
from monitor.store import Connection, Store
from monitor.store.alerts import (
    LIVE,
    Alert,
    AlertStatus,
    EventKind,
    add_event,
    alert_by_id,
    change_alert,
    events_of,
    lock_alert,
    mark_reported,
)


def acknowledge(
    store: Store, alert_id: int, note: str | None = None, who: str | None = None
) -> Alert:
    """Acknowledging again replaces the note, if one is given."""
    with store.writing() as db:
        alert = _held(db, alert_id)
        if alert.status not in LIVE:
            raise UsageError(f"alert {alert_id} is already {alert.status}")
        return _record(db, alert, "acknowledged", note, who, "acknowledged", alert.false_alarm)


def mark_false_alarm(store: Store, alert_id: int, note: str | None, who: str | None) -> Alert:
    """Withdraws it for good. A source's alert is only acknowledged, since its fault stands."""
    with store.writing() as db:
        alert = _held(db, alert_id)
        status = alert.status
        if status in LIVE:
            status = "acknowledged" if alert.kind == "source" else "withdrawn"
        if alert.kind != "source":
            # What a mute has held back would else be sent when the mute ends.
            mark_reported(db, events_of(db, alert_id))
        return _record(db, alert, "false alarm", note, who, status, True)


def restore(store: Store, alert_id: int, note: str | None, who: str | None) -> Alert:
    """Takes back the mark of a false alarm. One that was live then is live again."""
    with store.writing() as db:
        alert = _held(db, alert_id)
        if not alert.false_alarm:
            raise UsageError(f"alert {alert_id} is not marked as a false alarm")
        status = alert.status
        told = [e.alert for e in events_of(db, alert_id) if e.alert and not e.alert.false_alarm]
        if status == "withdrawn" and told[-1].status in LIVE:
            status = "resolved" if alert.signal and alert.signal.resolved_at else told[-1].status
        return _record(db, alert, "restored", note, who, status, False)


def _held(db: Connection, alert_id: int) -> Alert:
    if alert_by_id(db, alert_id) is None:
        raise UsageError(f"there is no alert {alert_id}; 'monitor alerts' lists them")
    return lock_alert(db, alert_id)


def _record(
    db: Connection,
    alert: Alert,
    kind: EventKind,
    note: str | None,
    who: str | None,
    status: AlertStatus,
    false_alarm: bool,
) -> Alert:
    now = datetime.now(UTC)
    kept = alert.note if false_alarm == alert.false_alarm else None
    said = {"note": note or kept, "noted_by": who, "noted_at": now}
    alert = change_alert(db, alert, status=status, false_alarm=false_alarm, **said)
    add_event(db, kind, now, alert, note, who)
    return alert

"""One alert for each thing that is wrong with a source, and one notice when it is over."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from monitor.domain.alert_kinds import FAULTS, Fault
from monitor.store import Connection, Store
from monitor.store.alerts import (
    LIVE,
    Alert,
    add_alert,
    add_event,
    change_alert,
    events_of,
    list_alerts,
)
from monitor.store.feeds import FeedState
from monitor.text.findings import fault_headline
from monitor.text.wording import span


def judge_sources(db: Connection, feeds: Sequence[FeedState], as_of: datetime) -> list[Alert]:
    """The alerts raised."""
    faults: dict[tuple[str, Fault], list[FeedState]] = defaultdict(list)
    for feed in feeds:
        if feed.health != "ok":
            faults[feed.source, feed.health].append(feed)
    unreadable = {source for source, fault in faults if fault == "broken"}

    for alert in list_alerts(db, kind="source", statuses=LIVE):
        if alert.fault and (sick := faults.pop((alert.subject, alert.fault), None)):
            if (told := _told(alert.fault, sick))["causes"] != alert.causes:
                change_alert(db, alert, **told)
        elif alert.subject not in unreadable:  # unread, it cannot be said to have recovered
            configured = any(feed.source == alert.subject for feed in feeds)
            why = "The source has recovered." if configured else "The source was removed."
            add_event(db, "resolved", as_of, change_alert(db, alert, status="resolved"), why)

    return [_raise(db, fault, sick, as_of) for (_, fault), sick in faults.items()]


def remind(store: Store, after: timedelta, as_of: datetime) -> None:
    """Tell again of each fault that nobody has acknowledged, and that was news when it was told."""
    with store.writing() as db:
        for alert in list_alerts(db, kind="source", status="open", historical=False):
            last = events_of(db, alert.id)[-1]
            if last.reported and as_of - last.at >= after:
                lasted = span((as_of - alert.raised_at) / timedelta(hours=1))
                note = f"This was first told {lasted} ago. Acknowledge it to end the reminders."
                add_event(db, "reminded", as_of, alert, note)


def _raise(db: Connection, fault: Fault, sick: list[FeedState], as_of: datetime) -> Alert:
    last_good = (feed.newest_at if fault == "silent" else feed.reconciled_at for feed in sick)
    if fault == "broken":
        last_good = (feed.pulled_at for feed in sick)
    alert = Alert(
        kind="source",
        subject_kind="source",
        subject=sick[0].source,
        direction="worse",
        severity=FAULTS[fault].severity,
        historical=fault == "silent" and not any(feed.baselined for feed in sick),
        changed_at=min(filter(None, last_good), default=as_of),
        detected_at=as_of,
        raised_at=as_of,
        fault=fault,
        **_told(fault, sick),
    )
    alert = add_alert(db, alert)
    add_event(db, "raised", as_of, alert)
    return alert


def _told(fault: Fault, sick: list[FeedState]) -> dict[str, Any]:
    names = defaultdict(list)
    for feed in sick:
        names[(feed.problem or "").rstrip(".")].append(feed.name)
    causes = " ".join(f"{' and '.join(feeds).capitalize()}: {why}." for why, feeds in names.items())
    return {"summary": f"{fault_headline(sick[0].source, fault)}. {causes}", "causes": causes}

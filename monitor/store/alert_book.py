"""The alerts of many subjects, read together, changed in memory and written together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property

import sqlalchemy as sa
from msgspec.structs import replace

from monitor.domain.records import Subject
from monitor.store.alerts import (
    Alert,
    Event,
    EventKind,
    add_events,
    events_of_all,
    lock_alerts_on,
    next_alert_id,
    put_alerts,
)
from monitor.store.cycles import last_cycle
from monitor.store.subjects import SubjectState


class AlertBook:
    """Of some subjects and their classes. Nothing is stored before `save`."""

    def __init__(self, db: sa.Connection, subjects: Sequence[SubjectState]) -> None:
        self._db, self._next_id = db, next_alert_id(db)
        names = {name for each in subjects for name in (each.name, each.class_name) if name}
        self._stored = {alert.id: alert for alert in lock_alerts_on(db, names)}
        self._alerts: dict[tuple[str, str], dict[int, Alert]] = defaultdict(dict)
        for alert in self._stored.values():
            self._keep(alert)
        self._new_events: list[Event] = []

    def alerts_on(self, subject: Subject) -> list[Alert]:
        """Newest first."""
        by_id = self._alerts[subject].values()
        return sorted(by_id, key=lambda alert: (alert.raised_at, alert.detected_at), reverse=True)

    def events_of(self, alert: Alert) -> list[Event]:
        """Those before this book was opened."""
        return self._stored_events[alert.id]

    def version_that_raised(self, alert: Alert) -> str | None:
        cycle = last_cycle(self._db, until=alert.raised_at)
        return cycle.version if cycle else None

    def add(self, alert: Alert) -> Alert:
        self._next_id += 1
        return self._keep(replace(alert, id=self._next_id - 1))

    def change(self, alert: Alert, **values: object) -> Alert:
        return self._keep(replace(alert, **values))

    def note(self, kind: EventKind, at: datetime, alert: Alert, why: str | None) -> None:
        self._new_events.append(Event(0, kind, at, alert, why))

    @contextmanager
    def all_or_nothing(self, subject: Subject) -> Iterator[None]:
        alerts, events, next_id = dict(self._alerts[subject]), len(self._new_events), self._next_id
        try:
            yield
        except BaseException:
            self._alerts[subject], self._next_id = alerts, next_id
            del self._new_events[events:]
            raise

    def save(self) -> None:
        now = (alert for by_id in self._alerts.values() for alert in by_id.values())
        put_alerts(self._db, [alert for alert in now if alert is not self._stored.get(alert.id)])
        add_events(self._db, self._new_events)

    def _keep(self, alert: Alert) -> Alert:
        self._alerts[alert.subject_kind, alert.subject][alert.id] = alert
        return alert

    @cached_property
    def _stored_events(self) -> dict[int, list[Event]]:
        found = defaultdict(list)
        for event in events_of_all(self._db, self._stored):
            if event.alert:
                found[event.alert.id].append(event)
        return found

"""Alerts, and the events of their lives."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal

import msgspec
import sqlalchemy as sa

from monitor.domain.alert_kinds import KINDS, SEVERITIES, AlertKind, Direction, Fault, Severity
from monitor.domain.results import Signal
from monitor.store import bulk
from monitor.store.tables import alerts, events, evidence, newest_results, subjects

AlertStatus = Literal["open", "acknowledged", "resolved", "withdrawn"]
EventKind = Literal[
    "raised",
    "escalated",
    "reminded",
    "acknowledged",
    "false alarm",
    "restored",
    "resolved",
    "withdrawn",
    "reopened",
    "moved",
    "revised",
    "baseline",
]

LIVE: tuple[AlertStatus, ...] = ("open", "acknowledged")
ALERT_COLUMNS = tuple(c.name for c in alerts.c if c.name not in ("signal", "fault", "causes"))
_STORED = alerts.c.keys()
_UNREPORTED: tuple[EventKind, ...] = ("acknowledged", "false alarm", "restored", "moved")
_LARGEST_ID = 2**31 - 1


class Alert(msgspec.Struct, frozen=True, kw_only=True):
    id: int = 0
    kind: AlertKind
    subject_kind: Literal["asset", "class", "product", "source"]
    subject: str
    direction: Direction
    severity: Severity
    status: AlertStatus = "open"
    historical: bool = False
    changed_at: datetime
    detected_at: datetime
    raised_at: datetime
    summary: str
    signal: Signal | None = None
    """The evidence as last seen. A `source` alert has a `fault` and its `causes` instead."""
    fault: Fault | None = None
    causes: str | None = None
    note: str | None = None
    """What a person last wrote of it."""
    noted_by: str | None = None
    noted_at: datetime | None = None
    false_alarm: bool = False
    report_html: str | None = None
    report_pdf: str | None = None
    follows_id: int | None = None
    """The earlier alert that explains this one."""
    scope: str | None = None
    """The sale period, lot or part that a warranty alert is about."""

    @property
    def urgency(self) -> tuple[object, ...]:
        """Sorts what is in force first, bad before good, and then by severity and cost."""
        live = self.status in LIVE
        cost = abs(self.signal.extra_failures * self.signal.weight) if self.signal else float("inf")
        return (
            not (live and self.direction == "worse"),
            not live,
            -SEVERITIES.index(self.severity),
            not KINDS[self.kind].can_lead,
            -cost if live else -self.detected_at.timestamp(),
            list(KINDS).index(self.kind),
            self.id,
        )

    def as_row(self) -> dict[str, Any]:
        """The columns of the view `alert_history`."""
        return {name: getattr(self, name) for name in ALERT_COLUMNS}


@dataclass(frozen=True)
class Event:
    id: int
    kind: EventKind
    at: datetime
    alert: Alert | None
    """The alert just after the event. A baseline has none."""
    note: str | None
    """Why it happened; for a baseline, the source's name."""
    reported: bool = False
    who: str | None = None


def _alert(row: sa.Row[Any]) -> Alert:
    signal = row.signal and msgspec.json.decode(row.signal, type=Signal)
    return Alert(**row._asdict() | {"signal": signal})


def _event(row: sa.Row[Any]) -> Event:
    alert = row.alert and msgspec.json.decode(row.alert, type=Alert)
    return Event(row.id, row.kind, row.at, alert, row.note, row.reported, row.who)


def list_alerts(
    db: sa.Connection,
    *,
    statuses: Collection[AlertStatus] | None = None,
    limit: int | None = None,
    offset: int = 0,
    **equal: object,
) -> list[Alert]:
    """Newest first. `equal` filters on columns, as in `subject="P-204"`; None is no filter."""
    wanted = {name: value for name, value in equal.items() if value is not None}
    query = alerts.select().filter_by(**wanted)
    if statuses is not None:
        query = query.where(alerts.c.status.in_(statuses))
    query = query.order_by(alerts.c.raised_at.desc(), alerts.c.detected_at.desc(), alerts.c.id)
    return [_alert(row) for row in db.execute(query.limit(limit).offset(offset or None))]


def alert_by_id(db: sa.Connection, alert_id: int) -> Alert | None:
    return next(iter(list_alerts(db, id=alert_id)), None) if 0 < alert_id <= _LARGEST_ID else None


def lock_alert(db: sa.Connection, alert_id: int) -> Alert:
    """As it stands once a judge that is changing it has finished."""
    return _alert(db.execute(alerts.select().filter_by(id=alert_id).with_for_update()).one())


def lock_alerts_on(db: sa.Connection, names: Collection[str]) -> list[Alert]:
    """All that subjects of these names have had. A person's response to one now waits."""
    query = alerts.select().where(bulk.among(db, alerts.c.subject, names)).order_by(alerts.c.id)
    return [_alert(row) for row in db.execute(query.with_for_update())]


def live_alerts(
    db: sa.Connection, as_of: datetime | None = None, kind: str | None = None
) -> list[Alert]:
    """Those in force now, or at that time as they were then told."""
    if as_of is None:
        return list_alerts(db, statuses=LIVE, kind=kind)
    return [a for a in alerts_at(db, as_of) if a.status in LIVE and kind in (None, a.kind)]


def live_alerts_on(db: sa.Connection, names: Collection[str]) -> list[Alert]:
    """Those in force on subjects of these names."""
    live = alerts.select().where(alerts.c.status.in_(LIVE), bulk.among(db, alerts.c.subject, names))
    return [_alert(row) for row in db.execute(live)]


def live_alerts_in_class(db: sa.Connection, class_name: str) -> list[Alert]:
    """Those in force on its assets."""
    members = sa.select(subjects.c.name).where(subjects.c.class_name == class_name)
    query = alerts.select().where(alerts.c.status.in_(LIVE), alerts.c.subject.in_(members))
    return [_alert(row) for row in db.execute(query.where(alerts.c.subject_kind == "asset"))]


def count_live_alerts(db: sa.Connection) -> dict[str, int]:
    """How many are open, and how many acknowledged."""
    query = sa.select(alerts.c.status, sa.func.count()).where(alerts.c.status.in_(LIVE))
    counts = {status: count for status, count in db.execute(query.group_by(alerts.c.status))}  # noqa: C416
    return {status: counts.get(status, 0) for status in LIVE}


def next_alert_id(db: sa.Connection) -> int:
    """Only the lock's holder adds alerts, so it may number them itself."""
    return (db.scalar(sa.select(sa.func.max(alerts.c.id))) or 0) + 1


def add_alert(db: sa.Connection, alert: Alert) -> Alert:
    alert = msgspec.structs.replace(alert, id=next_alert_id(db))
    put_alerts(db, [alert])
    return alert


def put_alerts(db: sa.Connection, whole: Iterable[Alert]) -> None:
    """Those that are not new must have been locked."""
    rows = (_columns(msgspec.structs.asdict(alert)) for alert in whole)
    bulk.put(db, alerts, ([row[name] for name in _STORED] for row in rows))


def change_alert(db: sa.Connection, alert: Alert, **values: object) -> Alert:
    """Writes only the given columns, so that an acknowledgement made meanwhile survives."""
    update = alerts.update().where(alerts.c.id == alert.id).returning(alerts)
    return _alert(db.execute(update, _columns(values)).one())


def _columns(values: dict[str, Any]) -> dict[str, Any]:
    if values.get("signal") is None:
        return values
    return values | {"signal": msgspec.json.encode(values["signal"]).decode()}


def add_event(
    db: sa.Connection,
    kind: EventKind,
    at: datetime,
    alert: Alert | None,
    note: str | None = None,
    who: str | None = None,
) -> None:
    add_events(db, [Event(0, kind, at, alert, note, who=who)])


def add_events(db: sa.Connection, new: Sequence[Event]) -> None:
    """Record them in their order, and keep the results behind them."""
    rows = [(e.kind, e.at, *_told(e.alert), e.note, e.kind in _UNREPORTED, e.who) for e in new]
    bulk.insert(db, events, rows)
    if ids := {event.alert.id for event in new if event.alert}:
        about = sa.and_(
            subjects.c.kind == alerts.c.subject_kind, subjects.c.name == alerts.c.subject
        )
        behind = (
            sa.select(newest_results.c.run_id, alerts.c.id)
            .select_from(alerts.join(subjects, about))
            .join(newest_results, newest_results.c.subject_id == subjects.c.id)
            .where(bulk.among(db, alerts.c.id, ids))
        )
        keep = bulk.upsert(db, evidence).from_select(["result_id", "alert_id"], behind.distinct())
        db.execute(keep.on_conflict_do_nothing())


def _told(alert: Alert | None) -> tuple[int | None, str | None]:
    return (alert.id, msgspec.json.encode(alert).decode()) if alert else (None, None)


def events_of(db: sa.Connection, alert_id: int) -> list[Event]:
    return events_of_all(db, [alert_id])


def events_of_all(db: sa.Connection, alert_ids: Collection[int]) -> list[Event]:
    query = (
        events.select().where(bulk.among(db, events.c.alert_id, alert_ids)).order_by(events.c.id)
    )
    return [_event(row) for row in db.execute(query)]


def alerts_at(db: sa.Connection, as_of: datetime, subject: str | None = None) -> list[Alert]:
    """The alerts as they were last told at that time, newest first."""
    last = sa.select(sa.func.max(events.c.id)).join(alerts).where(events.c.at <= as_of)
    if subject is not None:
        last = last.where(alerts.c.subject == subject)
    query = events.select().where(events.c.id.in_(last.group_by(events.c.alert_id)))
    told = (_event(row).alert for row in db.execute(query.order_by(events.c.alert_id.desc())))
    return [alert for alert in told if alert is not None]


def unreported_events(db: sa.Connection) -> list[Event]:
    """With their alerts as they stand now: a mute or a replay may have held them for months."""
    rows = db.execute(events.select().where(~events.c.reported).order_by(events.c.id)).all()
    now = {
        row.id: _alert(row)
        for ids in bulk.batched({row.alert_id for row in rows if row.alert_id}, 5000)
        for row in db.execute(alerts.select().where(alerts.c.id.in_(ids)))
    }
    return [replace(_event(row), alert=now.get(row.alert_id)) for row in rows]


def mark_reported(db: sa.Connection, reported: Collection[Event]) -> None:
    for ids in bulk.batched((event.id for event in reported), 5000):
        db.execute(events.update().where(events.c.id.in_(ids)).values(reported=True))

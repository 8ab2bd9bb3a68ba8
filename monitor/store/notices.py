"""Notices that are told once: of rows lost or late beyond a feed's habit, and of verdicts."""

from datetime import timedelta

import sqlalchemy as sa

from monitor.domain.troubles import Notice, Topic
from monitor.store.cycles import Cycle
from monitor.store.tables import notices

_RECENT = timedelta(days=30)
_of_rows = notices.c.topic == "rows"


def add_notice(
    db: sa.Connection, cycle: Cycle, headline: str, detail: str, topic: Topic = "rows"
) -> None:
    values = {"cycle_id": cycle.id, "at": cycle.as_of, "headline": headline, "detail": detail}
    db.execute(notices.insert(), values | {"topic": topic})


def notices_of(db: sa.Connection, cycle: Cycle) -> list[Notice]:
    return _select(db, (notices.c.cycle_id == cycle.id) & _of_rows)


def recent_notices(db: sa.Connection, last: Cycle) -> list[Notice]:
    return _select(db, (notices.c.at >= last.as_of - _RECENT) & _of_rows)


def untold_notices(db: sa.Connection) -> list[Notice]:
    return _select(db, ~notices.c.told)


def mark_notices_told(db: sa.Connection) -> None:
    db.execute(notices.update().where(~notices.c.told).values(told=True))


def _select(db: sa.Connection, condition: sa.ColumnElement[bool]) -> list[Notice]:
    """Newest first."""
    rows = db.execute(notices.select().where(condition).order_by(notices.c.id.desc()))
    return [Notice(row.topic, row.at, row.headline, row.detail) for row in rows]

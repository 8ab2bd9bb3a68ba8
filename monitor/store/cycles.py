"""Cycles, the settings that they ran with, and marks in time."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from monitor import __version__
from monitor.config.analysis import Settings
from monitor.store.bulk import batched, upsert
from monitor.store.tables import cycles, marks, settings


@dataclass(frozen=True)
class Cycle:
    id: int
    as_of: datetime
    started_at: datetime
    finished_at: datetime | None
    version: str
    settings_digest: str
    summary: dict[str, Any] | None
    """What `run --json` prints, once the cycle has finished."""
    hindsight: bool
    """A replay made it, from records that may have been entered or corrected after its time."""

    @property
    def method(self) -> str:
        """All that an estimate depends on besides its records and its time."""
        return f"{self.version} {self.settings_digest}"


def begin_cycle(
    db: sa.Connection, as_of: datetime, used: Settings, *, hindsight: bool = False
) -> Cycle:
    values = used.model_dump(mode="json")
    values["classes"] = {
        name: used.for_class(name).model_dump(mode="json") for name in used.classes
    }
    body = json.dumps(values, sort_keys=True)
    digest = hashlib.blake2b(body.encode(), digest_size=8).hexdigest()
    db.execute(upsert(db, settings).values(digest=digest, body=body).on_conflict_do_nothing())
    insert = cycles.insert().values(
        as_of=as_of,
        started_at=datetime.now(UTC),
        version=__version__,
        settings_digest=digest,
        hindsight=hindsight,
    )
    return Cycle(*db.execute(insert.returning(cycles)).one())


def finish_cycle(db: sa.Connection, cycle: Cycle, summary: dict[str, Any]) -> None:
    finished = cycles.update().values(finished_at=datetime.now(UTC), summary=summary)
    db.execute(finished.where(cycles.c.id == cycle.id))


def last_cycle(
    db: sa.Connection, *, until: datetime | None = None, finished: bool = False
) -> Cycle | None:
    query = cycles.select().order_by(cycles.c.as_of.desc(), cycles.c.id.desc()).limit(1)
    if until is not None:
        query = query.where(cycles.c.as_of <= until)
    if finished:
        query = query.where(cycles.c.finished_at.is_not(None))
    row = db.execute(query).first()
    return Cycle(*row) if row else None


def first_cycle(db: sa.Connection) -> Cycle | None:
    row = db.execute(cycles.select().order_by(cycles.c.as_of).limit(1)).first()
    return Cycle(*row) if row else None


def hindsight_until(db: sa.Connection) -> datetime | None:
    """The time of the last replayed cycle. They all come before the real ones."""
    # Asked for the last replayed one, the database would walk back through every real one.
    first_real = sa.select(cycles.c.id).where(~cycles.c.hindsight).order_by(cycles.c.id).limit(1)
    query = sa.select(cycles.c.as_of).order_by(cycles.c.id.desc()).limit(1)
    if (first_id := db.scalar(first_real)) is not None:
        query = query.where(cycles.c.id < first_id)
    at: datetime | None = db.scalar(query)
    return at


def sightings(db: sa.Connection, cycle_ids: Collection[int]) -> dict[int, tuple[float, float]]:
    """For each of these cycles, the stamps of the one before it and of itself."""
    earlier, found = cycles.alias(), {}
    before = sa.select(earlier.c.as_of).where(earlier.c.id < cycles.c.id)
    latest = before.order_by(earlier.c.id.desc()).limit(1).scalar_subquery()
    for ids in batched(cycle_ids, 5000):
        query = sa.select(cycles.c.id, latest, cycles.c.as_of).where(cycles.c.id.in_(ids))
        for cycle_id, missed, seen in db.execute(query):
            found[cycle_id] = (missed or seen).timestamp(), seen.timestamp()
    return found


def stored_settings(db: sa.Connection, digest: str) -> dict[str, Any]:
    """The settings that a cycle ran with, laid out as in the configuration file."""
    body = db.execute(sa.select(settings.c.body).where(settings.c.digest == digest)).scalar_one()
    values: dict[str, Any] = json.loads(body)
    return values


def get_mark(db: sa.Connection, name: str) -> datetime | None:
    at: datetime | None = db.scalar(sa.select(marks.c.at).where(marks.c.name == name))
    return at


def set_mark(db: sa.Connection, name: str, at: datetime) -> None:
    insert = upsert(db, marks).values(name=name, at=at)
    db.execute(insert.on_conflict_do_update(index_elements=["name"], set_={"at": at}))

"""The mutes that people entered. Each row supersedes the earlier ones of its subject."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from datetime import date, datetime

import sqlalchemy as sa

from monitor.store.tables import mutes


@dataclass(frozen=True)
class EnteredMute:
    subject_kind: str
    subject: str
    until: date | None
    """None ends the mute before it."""
    note: str | None
    who: str
    at: datetime


def add_mute(db: sa.Connection, mute: EnteredMute) -> None:
    db.execute(mutes.insert(), asdict(mute))


def latest_mutes(db: sa.Connection) -> list[EnteredMute]:
    """Each subject's last, whether or not it has run out."""
    newest = sa.select(sa.func.max(mutes.c.id)).group_by(mutes.c.subject_kind, mutes.c.subject)
    return _read(db, mutes.c.id.in_(newest))


def mutes_of(db: sa.Connection, subject_kind: str, subject: str) -> list[EnteredMute]:
    """Oldest first."""
    return _read(db, mutes.c.subject_kind == subject_kind, mutes.c.subject == subject)


def move_mutes(db: sa.Connection, heirs: Mapping[str, Callable[[datetime], str]]) -> None:
    """`heirs` gives, by an asset's old name, the name that a mute of some time belongs to."""
    query = sa.select(mutes.c.id, mutes.c.subject, mutes.c.at).filter_by(subject_kind="asset")
    for id, name, at in db.execute(query).all() if heirs else ():
        if name in heirs:
            db.execute(mutes.update().filter_by(id=id).values(subject=heirs[name](at)))


def _read(db: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[EnteredMute]:
    query = sa.select(*(column for column in mutes.c if column.name != "id")).where(*conditions)
    return [EnteredMute(**row._asdict()) for row in db.execute(query.order_by(mutes.c.id))]

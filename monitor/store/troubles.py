"""What is wrong with the monitor's own work, and whether that has been told."""

from datetime import datetime

import sqlalchemy as sa

from monitor.domain.troubles import TROUBLES, Trouble, TroubleKind
from monitor.store.bulk import upsert
from monitor.store.outbox import list_stuck
from monitor.store.tables import troubles
from monitor.text.wording import count, listing


def set_trouble(db: sa.Connection, kind: TroubleKind, cause: str | None, at: datetime) -> None:
    """Begin or continue the trouble. Without a cause, end it."""
    this = troubles.c.kind == kind
    if cause is not None:
        insert = upsert(db, troubles).values(kind=kind, since=at, cause=cause)
        going_on = {"cause": cause, "over": False}
        db.execute(insert.on_conflict_do_update(index_elements=["kind"], set_=going_on))
    elif TROUBLES[kind].ending:
        db.execute(troubles.delete().where(this, troubles.c.told_at.is_(None)))
        db.execute(troubles.update().where(this).values(over=True))
    else:
        db.execute(troubles.delete().where(this))


def mark_trouble_told(db: sa.Connection, kind: TroubleKind, at: datetime) -> None:
    db.execute(troubles.delete().where(troubles.c.kind == kind, troubles.c.over))
    db.execute(troubles.update().where(troubles.c.kind == kind).values(told_at=at))


def stored_troubles(db: sa.Connection) -> dict[TroubleKind, Trouble]:
    """As the last cycle left them, the gravest first."""
    found = {row.kind: Trouble(*row) for row in db.execute(troubles.select())}
    return {kind: found[kind] for kind in TROUBLES if kind in found}


def open_troubles(db: sa.Connection) -> list[Trouble]:
    """As they stand now. The outbox also changes between cycles, so it is looked at afresh."""
    found = [t for t in stored_troubles(db).values() if not t.over and t.kind != "unsent"]
    return found + ([unsent] if (unsent := unsent_trouble(db)) else [])


def unsent_trouble(db: sa.Connection) -> Trouble | None:
    if not (stuck := list_stuck(db)):
        return None
    messages = count(len({entry.message_id for entry in stuck}), "message")
    whom = listing(sorted({entry.recipient for entry in stuck}))
    cause = f"{messages} could not be delivered to {whom}: {stuck[-1].error}"
    return Trouble("unsent", stuck[0].created_at, cause)

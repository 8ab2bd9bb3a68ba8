"""Actions that people entered, which no pull touches, and the verdicts that have been told."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import msgspec
import sqlalchemy as sa

from monitor.domain.records import Action
from monitor.store import bulk
from monitor.store.subjects import AT_ONCE
from monitor.store.tables import entered_actions, feeds, records, subjects, told_verdicts

ENTERED_FEED = 0
"""The id of the feed that entered actions seem to come from, when an asset is analysed."""


@dataclass(frozen=True)
class EnteredAction:
    id: int
    asset: str
    done_at: datetime
    note: str | None
    entered_by: str | None
    entered_at: datetime

    @property
    def record(self) -> Action:
        return Action(self.asset, self.done_at, self.note)


_COLUMNS = [entered_actions.c[name] for name in EnteredAction.__dataclass_fields__]


def enter_action(db: sa.Connection, action: Action, who: str | None) -> EnteredAction:
    values = {"asset": action.asset, "done_at": action.done_at, "note": action.note}
    insert = entered_actions.insert().values(**values, entered_by=who, entered_at=datetime.now(UTC))
    return EnteredAction(*db.execute(insert.returning(*_COLUMNS)).one())


def mark_removed(db: sa.Connection, action: EnteredAction) -> None:
    removed = entered_actions.update().values(removed=True, taken_up=False)
    db.execute(removed.where(entered_actions.c.id == action.id))


def take_up_entered(db: sa.Connection) -> None:
    """Make their assets due. The cycle does this itself, as it may be overwriting `due_at`."""
    new = entered_actions.update().where(~entered_actions.c.taken_up).values(taken_up=True)
    if assets := set(db.scalars(new.returning(entered_actions.c.asset))):
        these = (subjects.c.kind == "asset", subjects.c.name.in_(assets))
        db.execute(subjects.update().where(*these).values(due_at=AT_ONCE))


def list_entered(db: sa.Connection, assets: Collection[str] | None = None) -> list[EnteredAction]:
    query = sa.select(*_COLUMNS).where(~entered_actions.c.removed).order_by(entered_actions.c.id)
    if assets is not None:
        query = query.where(bulk.among(db, entered_actions.c.asset, assets))
    return [EnteredAction(*row) for row in db.execute(query)]


def move_actions(db: sa.Connection, new_names: Mapping[str, str]) -> None:
    """All at once, since one asset's new name may be another's old one."""
    for table in (entered_actions, told_verdicts) if new_names else ():
        moved = table.update().values(asset=sa.case(dict(new_names), value=table.c.asset))
        db.execute(moved.where(table.c.asset.in_(new_names)))


def pulled_actions(db: sa.Connection, assets: Collection[str] | None = None) -> Iterator[Action]:
    active = sa.select(feeds.c.id).where(feeds.c.active, feeds.c.name == "actions")
    query = sa.select(records.c.body).where(
        records.c.feed_id.in_(active), records.c.problem.is_(None)
    )
    for body in db.scalars(query if assets is None else query.where(records.c.subject.in_(assets))):
        yield msgspec.json.decode(body, type=Action)


def is_new_verdict(db: sa.Connection, asset: str, done_at: datetime) -> bool:
    """True only the first time that it is asked."""
    this = told_verdicts.select().filter_by(asset=asset, done_at=done_at)
    if is_new := db.execute(this).first() is None:
        db.execute(told_verdicts.insert().values(asset=asset, done_at=done_at))
    return is_new

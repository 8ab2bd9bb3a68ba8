"""Subjects, and the work that is still due for each."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from monitor.domain.records import Subject, SubjectKind
from monitor.store import bulk
from monitor.store.cycles import Cycle
from monitor.store.feeds import FeedState
from monitor.store.records import StoredRecord
from monitor.store.tables import UtcTime, exclusions, histories, records, subjects

AT_ONCE = datetime(1, 1, 2, tzinfo=UTC)
LARGE_CLASS = 2000
"""Its assets and failures together."""
FEW_FAILURES = 20


@dataclass(frozen=True)
class SubjectState:
    id: int
    kind: SubjectKind
    name: str
    label: str | None
    """The `name` that the register gives an asset."""
    class_name: str | None
    present: bool
    """False before its first record's time has come, and after its last record was deleted."""
    failures: int
    feed_ids: list[int] | None
    newest_at: datetime | None
    due_at: datetime | None
    analysed_at: datetime | None
    analysed_with: str | None
    awaits_class: bool
    judgement_due: bool
    corrected: bool
    """Rows were edited or deleted since it was last judged."""
    judged_newest_at: datetime | None
    judged_with: str | None
    tag: str | None = None
    """Of a retired asset whose tag has passed to another."""
    concern: float | None = None
    """The strongest evidence for the worse in its results, when it was last judged."""

    @property
    def filed_under(self) -> str:
        """The name that its records bear."""
        return self.tag or self.name

    @property
    def subject(self) -> Subject:
        return Subject(self.kind, self.name)

    def is_only_stale(self, cycle: Cycle) -> bool:
        """Nothing but time has passed since its last analysis, and nothing is known to come."""
        return self.present and self.due_at is None and self.analysed_with == cycle.method

    @property
    def method_changed(self) -> bool:
        """The settings or the version are not those that it was last judged with."""
        return self.judged_with not in (None, self.analysed_with)

    @property
    def upgraded(self) -> bool:
        """The version, which is the first word of a `Cycle.method`, is not what it was."""
        methods = (self.judged_with, self.analysed_with)
        return len({method.split()[0] for method in methods if method}) > 1


def select_subjects(db: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[SubjectState]:
    rows = db.execute(subjects.select().where(*conditions).order_by(subjects.c.id))
    return [SubjectState(*row) for row in rows]


def subjects_named(db: sa.Connection, name: str) -> list[SubjectState]:
    """An asset, a class and a product may share a name."""
    return select_subjects(db, subjects.c.name == name, subjects.c.analysed_at.is_not(None))


def near_names(db: sa.Connection, name: str) -> list[str]:
    analysed = sa.select(subjects.c.name).where(subjects.c.analysed_at.is_not(None))
    names = {known.casefold(): known for known in db.scalars(analysed)}
    return [names[near] for near in difflib.get_close_matches(name.casefold(), names, cutoff=0.5)]


def mark_due(
    db: sa.Connection,
    feed: FeedState,
    name: sa.ColumnElement[Any],
    at: sa.ColumnElement[Any],
    condition: sa.ColumnElement[bool],
    *,
    corrected: bool = False,
) -> None:
    """Make the subjects of some rows due when the earliest of those rows counts."""
    if feed.name == "sales":
        at = sa.null()  # one that is dated in the future counts at once, as a plan
    earliest = sa.func.min(sa.func.coalesce(at, sa.literal(AT_ONCE, UtcTime)))
    touched = sa.select(sa.literal(feed.subject_kind), name, earliest, sa.literal(corrected))
    insert = bulk.upsert(db, subjects).from_select(
        ["kind", "name", "due_at", "corrected"], touched.where(condition).group_by(name)
    )
    new = insert.excluded
    merged = {
        "due_at": sa.case((subjects.c.due_at < new.due_at, subjects.c.due_at), else_=new.due_at),
        "corrected": sa.or_(subjects.c.corrected, new.corrected),
    }
    db.execute(insert.on_conflict_do_update(index_elements=["name", "kind"], set_=merged))
    if feed.subject_kind == "class":
        # New peers change what every member's own rate is judged against.
        members = subjects.c.class_name.in_(sa.select(name).where(condition))
        db.execute(subjects.update().where(members).values(awaits_class=True))


def mark_feed_due(db: sa.Connection, feed: FeedState) -> None:
    """For a feed that joins or leaves the configuration with its records already stored."""
    usable = sa.and_(records.c.feed_id == feed.id, records.c.problem.is_(None))
    mark_due(db, feed, records.c.subject, records.c.at, usable, corrected=True)


def mark_classes_due(db: sa.Connection, names: Collection[str]) -> None:
    if names:
        insert = bulk.upsert(db, subjects).on_conflict_do_update(
            index_elements=["name", "kind"], set_={"due_at": AT_ONCE}
        )
        rows = [{"kind": "class", "name": name, "due_at": AT_ONCE} for name in sorted(names)]
        db.execute(insert, rows)


def mark_all_due(db: sa.Connection) -> None:
    db.execute(subjects.update().where(subjects.c.present).values(due_at=AT_ONCE))


def due_ids(
    db: sa.Connection, kind: SubjectKind, cycle: Cycle, refresh: timedelta, *, former: bool = False
) -> list[int]:
    """With `former`, the former holders of tags; without, all the others."""
    stale = sa.or_(
        subjects.c.analysed_at <= cycle.as_of - refresh, subjects.c.analysed_with != cycle.method
    )
    due = sa.or_(subjects.c.due_at <= cycle.as_of, sa.and_(subjects.c.present, stale))
    query = sa.select(subjects.c.id).where(subjects.c.kind == kind, due).order_by(subjects.c.id)
    return list(
        db.scalars(query.where(subjects.c.tag.is_not(None) if former else subjects.c.tag.is_(None)))
    )


def resting_classes(db: sa.Connection, cycle: Cycle, rest: timedelta) -> set[int]:
    """Large ones that were analysed within that time, and have changed little since."""
    group, member = subjects.c, subjects.alias().c
    lately = (group.analysed_at > cycle.as_of - rest, group.analysed_with == cycle.method)
    failures = sa.func.sum(member.failures)
    query = (
        sa.select(group.id)
        .where(group.kind == "class", group.due_at == AT_ONCE, ~group.corrected, *lately)
        .where(member.class_name == group.name, member.present)
        .group_by(group.id, group.failures)
        .having(failures + sa.func.count() >= LARGE_CLASS)
        .having(sa.func.abs(failures - group.failures) < FEW_FAILURES)
    )
    return set(db.scalars(query))


def earliest_change(db: sa.Connection, cycle: Cycle) -> datetime | None:
    """The time of the earliest record of any asset that is still to be analysed anew."""
    assets = sa.select(sa.func.min(subjects.c.due_at)).where(subjects.c.kind == "asset")
    outdated = sa.select(subjects.c.id).where(
        subjects.c.present, subjects.c.analysed_with != cycle.method
    )
    if db.scalar(outdated.limit(1)) is not None:
        return AT_ONCE
    at: datetime | None = db.scalar(assets.where(subjects.c.due_at <= cycle.as_of))
    return at


def awaited_classes(db: sa.Connection) -> list[int]:
    waiting = sa.select(subjects.c.class_name).where(subjects.c.awaits_class)
    owing = (subjects.c.kind == "class", subjects.c.name.in_(waiting))
    return list(db.scalars(sa.select(subjects.c.id).where(*owing).order_by(subjects.c.id)))


def subjects_by_id(db: sa.Connection, ids: Sequence[int]) -> list[SubjectState]:
    return select_subjects(db, bulk.among(db, subjects.c.id, ids))


def asset_names(db: sa.Connection) -> dict[int, str]:
    query = sa.select(subjects.c.id, subjects.c.name)
    rows = db.execute(query.where(subjects.c.kind == "asset", subjects.c.present))
    return {id: name for id, name in rows}  # noqa: C416


def waiting_without_class(db: sa.Connection, least: int) -> list[int]:
    """The waiting assets that have failed, and have no class of at least so many."""
    asset = subjects.c
    waiting = (asset.awaits_class, asset.failures > 0)
    large = (
        sa.select(asset.class_name)
        .join(histories, histories.c.subject_id == asset.id)
        .where(asset.class_name.in_(sa.select(asset.class_name).where(*waiting).correlate(None)))
        .group_by(asset.class_name)
        .having(sa.func.count() >= least)
        .correlate(None)
    )
    alone = sa.or_(asset.class_name.is_(None), asset.class_name.not_in(large))
    return list(db.scalars(sa.select(asset.id).where(*waiting, alone).order_by(asset.id)))


def update_subjects(db: sa.Connection, changes: dict[int, dict[str, object]]) -> None:
    """Each subject's new values by its id. All give the same columns."""
    bulk.update(db, subjects, changes)


def mark_members_done(db: sa.Connection, ids: Collection[int], *, classless: bool = False) -> None:
    """With `classless`, those that have a class go on waiting for it."""
    done = subjects.update().values(awaits_class=False, judgement_due=True)
    if classless:
        done = done.where(subjects.c.class_name.is_(None))
    db.execute(done.where(bulk.among(db, subjects.c.id, ids)))


def replace_exclusions(
    db: sa.Connection, excluded: dict[int, list[tuple[StoredRecord, str, str]]]
) -> None:
    """Each subject's merged and rejected records, with the outcome and the reason."""
    if not excluded:
        return
    db.execute(exclusions.delete().where(bulk.among(db, exclusions.c.subject_id, excluded)))
    rows = (
        (subject_id, record.feed_id, record.key, record.copy, outcome, reason)
        for subject_id, entries in excluded.items()
        for record, outcome, reason in entries
    )
    bulk.copy(db, exclusions, rows)

"""Who bears which tag, and what people have attached to an asset by its name."""

from collections.abc import Collection, Sequence
from datetime import datetime

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.subjects import AT_ONCE, SubjectState, select_subjects
from monitor.store.tables import (
    alerts,
    entered_actions,
    mutes,
    records,
    subjects,
    told_verdicts,
)


def former_holders(db: sa.Connection, tags: Collection[str]) -> list[SubjectState]:
    return select_subjects(db, bulk.among(db, subjects.c.tag, tags)) if tags else []


def mark_former_holders_due(db: sa.Connection, tag: str, names: Collection[str]) -> None:
    """`names` join those that are known already."""
    for name in sorted(names):
        insert = bulk.upsert(db, subjects).values(kind="asset", name=name, tag=tag)
        db.execute(insert.on_conflict_do_nothing())
    db.execute(subjects.update().where(subjects.c.tag == tag).values(due_at=AT_ONCE))


def corrected_with_attachments(db: sa.Connection, as_of: datetime) -> list[SubjectState]:
    """The assets that have just lost or changed records, and have something to take along."""
    tags = subjects.alias()
    corrected = sa.select(tags.c.name).where(tags.c.corrected, tags.c.due_at <= as_of)
    alerted = sa.select(alerts.c.subject).where(alerts.c.subject_kind == "asset")
    acted_on = (sa.select(table.c.asset) for table in (entered_actions, told_verdicts))
    muted = sa.select(mutes.c.subject).where(mutes.c.subject_kind == "asset")
    return select_subjects(
        db,
        subjects.c.kind == "asset",
        subjects.c.name.in_(sa.union(alerted, muted, *acted_on)),
        sa.func.coalesce(subjects.c.tag, subjects.c.name).in_(corrected),
    )


def due_assets(db: sa.Connection, names: Collection[str], as_of: datetime) -> list[SubjectState]:
    due = (subjects.c.kind == "asset", subjects.c.due_at <= as_of)
    return [
        state
        for some in bulk.batched(names, 5000)
        for state in select_subjects(db, subjects.c.name.in_(some), *due)
    ]


def new_assets(db: sa.Connection, as_of: datetime) -> list[SubjectState]:
    """Those that had no records at their last analysis, if they had one."""
    due = (subjects.c.kind == "asset", subjects.c.due_at <= as_of)
    return select_subjects(db, ~subjects.c.present, *due)


def times_of(db: sa.Connection, tag: str, feed_ids: Collection[int]) -> set[datetime]:
    query = sa.select(records.c.feed_id, records.c.at).where(records.c.subject == tag)
    return {at for feed_id, at in db.execute(query) if at and feed_id in feed_ids}


def tags_at(
    db: sa.Connection, times: Sequence[datetime], feed_ids: Collection[int]
) -> dict[str, set[datetime]]:
    """Each tag's records among those of these moments."""
    row = records.c
    query = sa.select(row.subject, row.at).where(row.feed_id.in_(feed_ids), row.at.in_(times))
    found: dict[str, set[datetime]] = {}
    for tag, at in db.execute(query):
        found.setdefault(tag, set()).add(at)
    return found

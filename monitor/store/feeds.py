"""What the store knows of each feed: where its pull stands, and how healthy it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from monitor.domain.records import FEEDS, FeedName, SubjectKind
from monitor.store.tables import exclusions, feeds, records

Health = Literal["ok", "broken", "shrunk", "silent"]


@dataclass(frozen=True)
class FeedState:
    id: int
    source: str
    name: FeedName
    active: bool
    """False once the configuration no longer names it; its records are kept but not used."""
    definition: str | None
    """A digest of the query and of the settings that it was last read with."""
    mark: str | None
    fingerprint: str | None
    doubted_fingerprint: str | None
    """Files that looked half written. Found unchanged at the next look, they are believed."""
    doubted_at: datetime | None
    last_keys: list[str] | None
    pulled_at: datetime | None
    reconciled_at: datetime | None
    newest_at: datetime | None
    judged_newest_at: datetime | None
    rows: int
    filtered: int
    baselined: bool
    health: Health
    problem: str | None
    warnings: list[str] | None
    attempts: int
    """Failed pulls since the last good one."""
    retry_at: datetime | None
    confirmed: bool
    """The user has agreed to the deletion that is being held."""
    missing: int
    """The rows of that deletion."""
    doubts: list[str] | None = None
    """What its records cannot settle. None until they are looked over."""

    @property
    def title(self) -> str:
        return f"{self.source}.{self.name}"

    @property
    def cautions(self) -> list[str]:
        """All that a reader should know of it."""
        return list(dict.fromkeys([*(self.doubts or ()), *(self.warnings or ())]))

    @property
    def subject_kind(self) -> SubjectKind:
        return FEEDS[self.name].subject_kind


@dataclass(frozen=True)
class RowCounts:
    """What became of a feed's rows. `read` is the sum of the others."""

    read: int
    used: int
    merged: int
    rejected: int
    waiting: int
    filtered: int


def list_feeds(db: sa.Connection, *, inactive_too: bool = False) -> list[FeedState]:
    rows = db.execute(feeds.select().order_by(feeds.c.id))
    return [FeedState(**row._asdict()) for row in rows if row.active or inactive_too]


def add_feed(db: sa.Connection, source: str, name: FeedName) -> None:
    db.execute(feeds.insert().values(source=source, name=name, active=True))


def update_feed(db: sa.Connection, feed: FeedState, **values: object) -> None:
    db.execute(feeds.update().where(feeds.c.id == feed.id).values(**values))


def newest_record(db: sa.Connection, feed: FeedState, until: datetime) -> datetime | None:
    query = sa.select(records.c.at).where(records.c.feed_id == feed.id, records.c.at <= until)
    at: datetime | None = db.scalar(query.order_by(records.c.at.desc()).limit(1))
    return at


def latest_subjects(db: sa.Connection, feed: FeedState, until: datetime) -> list[str]:
    """Whom the feed's last hundred records are about."""
    query = sa.select(records.c.subject).where(records.c.feed_id == feed.id, records.c.at <= until)
    return sorted(set(db.scalars(query.order_by(records.c.at.desc()).limit(100))))


def usable_bodies(db: sa.Connection, feed: FeedState) -> Iterator[str]:
    query = sa.select(records.c.body).where(
        records.c.feed_id == feed.id, records.c.problem.is_(None)
    )
    yield from db.scalars(query, execution_options={"yield_per": 5000})


def count_unusable(db: sa.Connection, feed: FeedState) -> int:
    return _count(db, records.c.feed_id == feed.id, records.c.problem.is_not(None))


def row_counts(db: sa.Connection, feed: FeedState, as_of: datetime) -> RowCounts:
    """`as_of` is the last cycle's: records dated after it are still waiting."""
    by_outcome = (
        sa.select(exclusions.c.outcome, sa.func.count())
        .where(exclusions.c.feed_id == feed.id)
        .group_by(exclusions.c.outcome)
    )
    excluded = {outcome: count for outcome, count in db.execute(by_outcome)}  # noqa: C416
    merged = excluded.get("merged", 0)
    rejected = excluded.get("rejected", 0) + count_unusable(db, feed)
    waiting = _count(db, records.c.feed_id == feed.id, records.c.at > as_of)
    used = feed.rows - merged - rejected - waiting
    return RowCounts(feed.rows + feed.filtered, used, merged, rejected, waiting, feed.filtered)


def _count(db: sa.Connection, *conditions: sa.ColumnElement[bool]) -> int:
    return db.execute(sa.select(sa.func.count()).where(*conditions)).scalar_one()

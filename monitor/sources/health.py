"""Notices a feed that still answers but has lost most of its rows or fallen silent."""

from datetime import datetime, timedelta

import msgspec

from monitor.config import Config
from monitor.domain.records import Asset
from monitor.domain.units import DAY
from monitor.store import Connection
from monitor.store.feeds import (
    FeedState,
    count_unusable,
    latest_subjects,
    list_feeds,
    newest_record,
    update_feed,
)
from monitor.store.staging import StagedScan
from monitor.store.subjects import load_records

_LEAST_LOSS = 10
_RHYTHMIC_FEEDS = ("failures", "sales", "claims")
_FEWEST_PAUSES, _MOST_PAUSES = 10, 100


def shrinkage(
    db: Connection, feed: FeedState, staged: StagedScan, *, replaces_all: bool
) -> str | None:
    """The problem, if the scan would leave under half of the usable rows that the store holds."""
    held = feed.rows - count_unusable(db, feed)
    left = staged.usable if replaces_all else held - staged.count_spoiled()
    lost = held - left
    emptied = held > 1 and not left
    if not emptied and (lost < _LEAST_LOSS or 2 * lost <= held):
        return None
    return (
        f"it gives {left:,} usable rows where it had {held:,}. Nothing was deleted; "
        f"if the rows are meant to go, run 'monitor confirm {feed.source}'"
    )


def check_rhythms(db: Connection, config: Config, as_of: datetime) -> None:
    feeds = list_feeds(db)
    registers = {feed.id for feed in feeds if feed.name == "assets"}
    for feed in feeds:
        newest = newest_record(db, feed, as_of)
        update_feed(db, feed, newest_at=newest)
        if feed.health not in ("ok", "silent") or feed.name not in _RHYTHMIC_FEEDS:
            continue
        problem = newest and _silence(db, feed, newest, as_of, config)
        if problem and feed.name == "failures" and _all_retired(db, feed, registers, as_of):
            problem = None
        update_feed(db, feed, health="silent" if problem else "ok", problem=problem)


def _silence(
    db: Connection, feed: FeedState, newest: datetime, as_of: datetime, config: Config
) -> str | None:
    quiet = as_of - newest
    allowed = config.sources[feed.source].silent_after
    if allowed is None and quiet > timedelta(days=3):
        allowed = _usual_limit(db, feed, newest)
    if allowed is None or quiet <= allowed:
        return None
    days = f"{allowed.total_seconds() / DAY:.2g}" if allowed.days < 10 else f"{allowed.days:,}"
    last_day = newest.astimezone(config.timezone).date()
    return f"no record is dated after {last_day}, and a pause of over {days} days is not normal"


def _all_retired(db: Connection, feed: FeedState, registers: set[int], as_of: datetime) -> bool:
    """The assets that failed last have all left service, which explains the quiet."""
    entries = load_records(db, latest_subjects(db, feed, as_of), registers)
    dates = (
        [msgspec.json.decode(row.body, type=Asset).retired for row in rows]
        for rows in entries.values()
    )
    return all(any(date and date <= as_of for date in asset) for asset in dates)


def _usual_limit(db: Connection, feed: FeedState, newest: datetime) -> timedelta | None:
    """A multiple of the longest recent pause. None while there are too few to know the rhythm.

    Pauses are measured in steps of a day or more, so that a busy feed's weekends are among them.
    With these multiples, a feed of random failures falls falsely silent less than once in 100.
    """
    pauses: list[timedelta] = []
    step = timedelta(days=1)
    while len(pauses) < _MOST_PAUSES and (earlier := newest_record(db, feed, newest - step)):
        pauses.append(newest - earlier)
        newest = earlier
    if len(pauses) < _FEWEST_PAUSES:
        return None
    return max(pauses) * (3 if len(pauses) >= 30 else 4)

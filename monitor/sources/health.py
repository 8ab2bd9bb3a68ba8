"""Notices a feed that still answers but has fallen silent."""

from datetime import datetime
from functools import partial

import msgspec

from monitor.config import Config
from monitor.domain.records import Asset
from monitor.domain.units import DAY
from monitor.sources.habit import LEAST_SILENCE, allowed_quiet
from monitor.store import Connection
from monitor.store.feeds import FeedState, latest_subjects, list_feeds, newest_record, update_feed
from monitor.store.intakes import list_intakes
from monitor.store.records import load_records, unbundled

_RHYTHMIC_FEEDS = ("failures", "sales", "claims")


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
    if allowed is None and quiet > LEAST_SILENCE:
        allowed = allowed_quiet(
            newest, quiet, partial(newest_record, db, feed), list_intakes(db, feed)
        )
    if allowed is None or quiet <= allowed:
        return None
    days = f"{allowed.total_seconds() / DAY:.2g}" if allowed.days < 10 else f"{allowed.days:,}"
    last_day = newest.astimezone(config.timezone).date()
    return f"no record is dated after {last_day}, and a pause of over {days} days is not normal"


def _all_retired(db: Connection, feed: FeedState, registers: set[int], as_of: datetime) -> bool:
    """The assets that failed last have all left service, which explains the quiet."""
    entries = load_records(db, latest_subjects(db, feed, as_of), registers)
    dates = (
        [msgspec.json.decode(row.body, type=Asset).retired for row in unbundled(rows)]
        for rows in entries.values()
    )
    return all(any(date and date <= as_of for date in asset) for asset in dates)

"""Looks over the stored records for doubts, which reports and `status` then show with the feeds."""

import logging

import msgspec

from monitor.config import Config
from monitor.domain.records import FEEDS
from monitor.sources.doubts import Doubts
from monitor.store import Connection, Store
from monitor.store.cycles import Cycle, get_mark, set_mark
from monitor.store.feeds import FeedState, list_feeds, update_feed, usable_bodies
from monitor.store.subjects import earliest_change

log = logging.getLogger(__name__)

_MARK = "review"
_FEW_ROWS, _MANY_ROWS = 5000, 50_000
"""A store of more is looked over only once in `schedule.reconcile`. The second holds while there
is a doubt, so that whoever corrects the records sees it go."""


def review(store: Store, config: Config, cycle: Cycle) -> list[str]:
    """The doubts that are new."""
    doubts = Doubts(config, cycle.as_of)
    with store.reading() as db:
        feeds = [feed for feed in list_feeds(db) if feed.name in ("assets", "failures")]
        if not _is_due(db, feeds, config, cycle):
            return []
        for feed in feeds:
            decode = msgspec.json.Decoder(FEEDS[feed.name].record).decode
            for body in usable_bodies(db, feed):
                doubts.add(feed.source, decode(body))
    try:
        found, new = doubts.found(), []
    except (ArithmeticError, ValueError):
        log.exception("the records could not be looked over for doubts")
        return []
    told_with = {feed.source: feed for feed in sorted(feeds, key=lambda f: f.name == "failures")}
    with store.writing() as db:
        for feed in feeds:
            own = [doubt for source, doubt in found if told_with[source] is feed]
            new += [f"{feed.title}: {doubt}" for doubt in own if doubt not in (feed.doubts or ())]
            update_feed(db, feed, doubts=own)
        set_mark(db, _MARK, cycle.as_of)
    return new


def _is_due(db: Connection, feeds: list[FeedState], config: Config, cycle: Cycle) -> bool:
    last = get_mark(db, _MARK)
    overdue = last is None or cycle.as_of - last >= config.schedule.reconcile
    if overdue or any(feed.doubts is None for feed in feeds):
        return bool(feeds)
    most = _MANY_ROWS if any(feed.doubts for feed in feeds) else _FEW_ROWS
    return sum(feed.rows for feed in feeds) <= most and bool(earliest_change(db, cycle))

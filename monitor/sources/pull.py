"""The pull step: brings the store's copy of each feed up to date, all or nothing."""

import hashlib
import json
import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from monitor import __version__
from monitor.backoff import Backoff
from monitor.config import Config
from monitor.config.sources import Source
from monitor.domain.records import FEEDS
from monitor.errors import SourceError, StoreBusyError, StoreError
from monitor.progress import Progress
from monitor.secrets import redact
from monitor.sources.health import check_rhythms
from monitor.sources.keys import stored_row
from monitor.sources.losses import Movement
from monitor.sources.reader import open_feed
from monitor.sources.scan import Scan
from monitor.store import Connection, Store
from monitor.store.cycles import Cycle
from monitor.store.feeds import FeedState, add_feed, list_feeds, update_feed
from monitor.store.staging import Changes, Row, StagedScan
from monitor.store.subjects import mark_feed_due

log = logging.getLogger(__name__)

_BACKOFF = Backoff(timedelta(seconds=2), timedelta(hours=1))
_LONGEST_DOUBT = timedelta(hours=12)
_NOT_PART_OF_DEFINITION = {"timeout", "overlap", "silent_after", "url", *FEEDS}
_HEALTHY: dict[str, str | None] = {"health": "ok", "problem": None}


def pull(
    store: Store, config: Config, cycle: Cycle, progress: Progress, *, full: bool, back_off: bool
) -> Changes:
    """Read every feed. One that fails is marked so, and the others go on."""
    with store.writing() as db:
        _follow_configuration(db, config)
        feeds = list_feeds(db)
    changes, retagging = Changes(), set[str]()
    for feed in feeds:
        if back_off and feed.retry_at and feed.retry_at > datetime.now(UTC):
            continue
        try:
            resumed = replace(feed, mark=None) if feed.source in retagging else feed
            pulled = _pull_feed(store, config, cycle, resumed, progress, full)
            changes += pulled
            # A new tag seldom touches the `updated_at` of the records that it renames.
            if feed.name == "assets" and (pulled.deleted or pulled.changed):
                retagging.add(feed.source)
        except (StoreError, StoreBusyError):
            raise
        except Exception as error:
            if not isinstance(error, SourceError):
                log.exception("reading %s failed", feed.title)
            wait = _BACKOFF.after(feed.attempts)
            retry = {"attempts": feed.attempts + 1, "retry_at": datetime.now(UTC) + wait}
            with store.writing() as db:
                update_feed(db, feed, health="broken", problem=redact(str(error)), **retry)
    with store.writing() as db:
        check_rhythms(db, config, cycle.as_of)
    return changes


def _follow_configuration(db: Connection, config: Config) -> None:
    configured = [(name, feed) for name, source in config.sources.items() for feed in source.feeds]
    known = {(feed.source, feed.name): feed for feed in list_feeds(db, inactive_too=True)}
    for key in configured:
        if key not in known:
            add_feed(db, *key)
    for key, feed in known.items():
        if feed.active != (key in configured):
            update_feed(db, feed, active=not feed.active, definition=None, baselined=False)
            mark_feed_due(db, feed)


def _pull_feed(
    store: Store,
    config: Config,
    cycle: Cycle,
    feed: FeedState,
    progress: Progress,
    full: bool,
) -> Changes:
    source = config.sources[feed.source]
    definition = _definition(source, feed, config)
    afresh = full or definition != feed.definition
    overdue = (
        not feed.reconciled_at or cycle.as_of - feed.reconciled_at >= config.schedule.reconcile
    )
    mark = None if afresh or overdue else feed.mark
    with (
        open_feed(source, FEEDS[feed.name], config.timezone, mark) as scan,
        store.writing(lazily=True) as db,
    ):
        health = _HEALTHY
        changes = Changes()
        if afresh or scan.fingerprint is None or scan.fingerprint != feed.fingerprint:
            staged = StagedScan(db, feed, _rows(scan, feed, progress))
            changes, health = _take(db, staged, scan, feed, source, cycle)
        done = {"definition": definition, "pulled_at": cycle.as_of, "attempts": 0, "retry_at": None}
        update_feed(db, feed, **done, **health, doubts=None if afresh else feed.doubts)
    return changes


def _take(
    db: Connection, staged: StagedScan, scan: Scan, feed: FeedState, source: Source, cycle: Cycle
) -> tuple[Changes, dict[str, str | None]]:
    """Apply as much of the scan as can be believed."""
    follows = scan.whole and source.deletions == "follow"
    movement = Movement(db, feed, staged, cycle, deletes=follows)
    shrunk = movement.objection()
    doubted = follows and not feed.confirmed and _may_be_cut(staged, scan, feed, cycle)
    believed = not (shrunk or doubted or scan.cut_short)
    # Rows that share an id replace each other unless all of them are read together.
    resumable = believed and not staged.repeats_ids and (staged.usable or not staged.rows)
    changes = staged.apply(cycle.id, edits=not shrunk, deletions=follows and believed)
    movement.note(loss_taken=believed)
    doubt = ["it may be half written, so deletions wait for the next cycle"] if doubted else []
    update_feed(
        db,
        feed,
        mark=scan.mark if resumable else None,
        fingerprint=scan.fingerprint if resumable else None,
        doubted_fingerprint=scan.fingerprint if doubted else None,
        doubted_at=(feed.doubted_at or cycle.as_of) if doubted else None,
        # What a whole scan counted is not replaced by the few rows of a partial one.
        warnings=(None if scan.whole else feed.warnings) or scan.warnings + doubt,
    )
    if believed:
        update_feed(
            db, feed, last_keys=[stored_row(row, FEEDS[feed.name]).key for row in scan.last_rows]
        )
    if believed and scan.whole:
        update_feed(
            db, feed, reconciled_at=cycle.as_of, filtered=scan.filtered, confirmed=False, missing=0
        )

    if scan.cut_short:
        return changes, {"health": "broken", "problem": f"{scan.cut_short}; nothing was deleted"}
    if shrunk and (feed.missing or not doubted):
        update_feed(db, feed, missing=movement.lost, confirmed=False)
        return changes, {"health": "shrunk", "problem": shrunk}
    if staged.rows and scan.whole and not staged.usable:
        problem = f"none of its {staged.rows:,} rows can be used; 'monitor rejects' says why"
        return changes, {"health": "broken", "problem": problem}
    return changes, _HEALTHY


def _may_be_cut(staged: StagedScan, scan: Scan, feed: FeedState, cycle: Cycle) -> bool:
    """Files that lost their last row may have been cut between two lines, until a second look."""
    unchanged = scan.fingerprint == feed.doubted_fingerprint
    if unchanged or (feed.doubted_at and cycle.as_of - feed.doubted_at >= _LONGEST_DOUBT):
        return False
    return staged.rows < feed.rows and not staged.has_all(feed.last_keys or ())


def _definition(source: Source, feed: FeedState, config: Config) -> str:
    """Changes when the same source could give other rows, and then the feed is read whole."""
    reading = source.model_dump(exclude=_NOT_PART_OF_DEFINITION, exclude_defaults=True)
    database = source.url and (source.url.host, source.url.port, source.url.database)
    parts = [reading, database, source.feeds[feed.name], config.timezone]
    parts += [__version__, *FEEDS[feed.name].columns]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _rows(scan: Scan, feed: FeedState, progress: Progress) -> Iterator[Row]:
    kind = FEEDS[feed.name]
    for count, row in enumerate(scan.rows):
        if count % 10_000 == 0:
            progress(f"reading {feed.title}", count, None)
        yield stored_row(row, kind)

"""The pull step: brings the store's copy of each feed up to date, all or nothing."""

import hashlib
import json
import logging
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import msgspec

from monitor.config import Config
from monitor.config.sources import Source
from monitor.errors import SourceError
from monitor.progress import Progress
from monitor.records import FEEDS, Asset, Feed, Peer, Record, Unusable
from monitor.secrets import redact
from monitor.sources.health import check_rhythms, shrinkage
from monitor.sources.reader import open_feed
from monitor.sources.scan import Scan
from monitor.store import Connection, Store
from monitor.store.cycles import Cycle
from monitor.store.feeds import FeedState, add_feed, list_feeds, update_feed
from monitor.store.staging import ID_PREFIX, Changes, Row, StagedScan
from monitor.store.subjects import mark_feed_due

log = logging.getLogger(__name__)

_FIRST_RETRY = timedelta(seconds=2)
_LONGEST_RETRY = timedelta(hours=1)
_NOT_PART_OF_DEFINITION = {"timeout", "overlap", "silent_after", "url", *FEEDS}
_HEALTHY: dict[str, str | None] = {"health": "ok", "problem": None}
_encode = msgspec.json.Encoder().encode


def pull(
    store: Store, config: Config, cycle: Cycle, progress: Progress, *, full: bool, back_off: bool
) -> Changes:
    """Read every feed. One that fails is marked so, and the others go on."""
    with store.writing() as db:
        _follow_configuration(db, config)
        feeds = list_feeds(db)
    changes = Changes()
    for feed in feeds:
        if back_off and feed.retry_at and feed.retry_at > datetime.now(UTC):
            continue
        try:
            changes += _pull_feed(store, config, cycle, feed, progress, full)
        except SourceError as error:
            wait = min(_FIRST_RETRY * 2 ** min(feed.attempts, 20), _LONGEST_RETRY)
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
    store: Store, config: Config, cycle: Cycle, feed: FeedState, progress: Progress, full: bool
) -> Changes:
    source = config.sources[feed.source]
    definition = _definition(source, feed, config)
    afresh = full or definition != feed.definition or feed.health == "shrunk"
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
        update_feed(db, feed, **done, **health)
    return changes


def _take(
    db: Connection, staged: StagedScan, scan: Scan, feed: FeedState, source: Source, cycle: Cycle
) -> tuple[Changes, dict[str, str | None]]:
    """Apply as much of the scan as can be believed."""
    follows = scan.whole and source.deletions == "follow"
    shrunk = shrinkage(db, feed, staged) if follows and not feed.confirmed else None
    # Files that lost their last row may have been cut between two lines: wait for a second look.
    doubted = (
        follows
        and staged.rows < feed.rows
        and not feed.confirmed
        and scan.fingerprint != feed.doubted_fingerprint
        and not staged.has_all(feed.last_keys or ())
    )
    believed = not (shrunk or doubted or scan.cut_short)
    changes = staged.apply(cycle.id, edits=not shrunk, deletions=follows and believed)
    update_feed(db, feed, warnings=scan.warnings, fingerprint=None, doubted_fingerprint=None)
    if believed:
        keys = [_row(row, FEEDS[feed.name]).key for row in scan.last_rows]
        update_feed(db, feed, mark=scan.mark, fingerprint=scan.fingerprint, last_keys=keys)
    if believed and scan.whole:
        update_feed(db, feed, reconciled_at=cycle.as_of, filtered=scan.filtered, confirmed=False)
    if doubted:
        update_feed(db, feed, doubted_fingerprint=scan.fingerprint)
        log.warning("%s may be half written; deletions wait for the next cycle", feed.title)

    if scan.cut_short:
        return changes, {"health": "broken", "problem": f"{scan.cut_short}; nothing was deleted"}
    if shrunk and not doubted:
        return changes, {"health": "shrunk", "problem": shrunk}
    if staged.rows and scan.whole and not staged.usable:
        update_feed(db, feed, mark=None, fingerprint=None)
        problem = f"none of its {staged.rows:,} rows can be used; 'monitor rejects' says why"
        return changes, {"health": "broken", "problem": problem}
    return changes, _HEALTHY


def _definition(source: Source, feed: FeedState, config: Config) -> str:
    """Changes when the same source could give other rows, and then the feed is read whole."""
    reading = source.model_dump(exclude=_NOT_PART_OF_DEFINITION, exclude_defaults=True)
    database = source.url and (source.url.host, source.url.port, source.url.database)
    parts = [reading, database, source.feeds[feed.name], config.timezone]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _rows(scan: Scan, feed: FeedState, progress: Progress) -> Iterator[Row]:
    kind = FEEDS[feed.name]
    for count, row in enumerate(scan.rows):
        if count % 10_000 == 0:
            progress(f"reading {feed.title}", count, None)
        yield _row(row, kind)


def _row(row: Record | Unusable, feed: Feed) -> Row:
    if isinstance(row, Unusable):
        body = _encode(row.values | ({"id": row.id} if row.id else {}))
        problem = f"{row.reason} ({row.origin})" if row.origin else row.reason
        return Row(_key(row, body), row.subject, None, body.decode(), problem)
    body = _encode(row)
    at = getattr(row, feed.time_field) if feed.time_field else None
    return Row(_key(row, body), getattr(row, feed.subject_field), at, body.decode(), None)


def _key(row: Record | Unusable, body: bytes) -> str:
    """What stays the same when the row is edited: its id, its name, or failing those nothing."""
    if row.id is not None:
        return ID_PREFIX + row.id
    if isinstance(row, Asset):
        return "@" + row.asset
    if isinstance(row, Peer):
        return "@" + _encode([row.asset_class, row.name]).decode()
    return "=" + hashlib.blake2b(body, digest_size=10).hexdigest()

"""Streams a query's rows: all of them, or those that changed since a mark."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import chain
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import URL

from monitor.config.sources import Source
from monitor.domain.records import Feed, Record, Unusable
from monitor.sources.conversion import BATCH_ROWS, Converter, Row
from monitor.sources.database.marks import Mark
from monitor.sources.database.query import single_query
from monitor.sources.database.sessions import NoTableError, QueryError, Session, open_session
from monitor.sources.layout import Layout
from monitor.sources.planned import Tally
from monitor.sources.scan import Scan
from monitor.sources.values.parser import Reading
from monitor.sources.values.times import TimeParser


def now() -> datetime:
    return datetime.now(UTC)


@contextmanager
def scan_query(
    source: Source, url: URL, feed: Feed, zone: ZoneInfo, mark_text: str | None
) -> Iterator[Scan]:
    with ExitStack() as stack:
        start = partial(_started, stack, source, url, feed, zone, Mark.parse(mark_text))
        try:
            scan = start(source.feeds[feed.name])
        except NoTableError as error:
            if feed.name not in source.fallback:
                raise
            stack.close()
            scan = start(source.fallback[feed.name])
            scan.assume(f"the fallback query is used: {error}")
        yield scan


def _started(
    stack: ExitStack,
    source: Source,
    url: URL,
    feed: Feed,
    zone: ZoneInfo,
    mark: Mark | None,
    sql: str,
) -> Scan:
    query, seconds = single_query(sql, url.get_backend_name()), source.timeout.total_seconds()
    reader = _Reader(source, feed, zone, mark)
    session = stack.enter_context(open_session(url, seconds))
    if mark is not None:
        try:
            reader.start(session, reader.changes(session, query, mark), whole=False)
        except NoTableError:
            raise
        except QueryError as error:
            # Some queries cannot stand in brackets; a real fault will show again below.
            stack.close()
            session, mark = stack.enter_context(open_session(url, seconds)), None
            reader.scan.warn(f"the query is read whole, since filtering it failed: {error}")
    if mark is None:
        reader.start(session, query, whole=True)
    return reader.scan


class _Reader:
    def __init__(self, source: Source, feed: Feed, zone: ZoneInfo, mark: Mark | None) -> None:
        self._source, self._feed, self._zone, self._mark = source, feed, zone, mark
        self._started = now()
        self._batch: list[Row] = []
        self._inferred = False
        self.scan = scan = Scan(rows=iter(()))
        self._reading = Reading(source, zone, ".", scan.assume, scan.warn)

    def changes(self, session: Session, query: str, mark: Mark) -> str:
        since = mark.since(self._source.overlap, self._zone)
        stamps = TimeParser("updated_at", self._reading, lambda: iter([()]), required=False)

        def is_recent(cell: Any) -> bool:
            """As a moment, or else as a reading of the wall clock, which steps back in autumn."""
            (moment,) = stamps.convert([cell]).values
            if moment is None or moment >= since:
                return True
            return bool(moment.astimezone(self._zone).replace(tzinfo=since.tzinfo) >= since)

        condition = session.recent(f"feed.{session.quoted(mark.column)}", since, is_recent)
        return f"SELECT * FROM (\n{query}\n) feed WHERE {condition}"

    def start(self, session: Session, query: str, *, whole: bool) -> None:
        self._layout = layout = Layout.find(session.execute(query), self._source, self._feed)
        self.scan.whole, self.scan.columns = whole, layout.named()
        offset = (self._started.astimezone(self._zone).utcoffset() or timedelta()).total_seconds()
        advice = [session.advice(places[0], offset) for places in layout.positions.values()]
        for sentence in filter(None, [*layout.near_misses(self._source, self._feed), *advice]):
            self.scan.warn(sentence)
        self.scan.rows = chain.from_iterable(self._batches(session, self._stamp_column(session)))

    def _stamp_column(self, session: Session) -> str | None:
        """The heading of `updated_at`, if the next scan can rely on it."""
        positions = self._layout.positions
        if "id" not in positions or "updated_at" not in positions:
            return None
        place, *joined = positions["updated_at"]
        if joined or not session.can_compare(place):
            self.scan.warn("updated_at is not of a date or time type, so the feed is read whole")
            return None
        return self._layout.headings[place]

    def _batches(self, session: Session, stamp: str | None) -> Iterator[list[Record | Unusable]]:
        converter = Converter(self._feed, self._layout, self._reading, self._survey, self.scan.lost)
        newest: list[datetime] = []
        tallied = self._feed.name == "failures" and self.scan.whole
        tally = Tally(self._layout.headings, self._layout.unread() if tallied else [])
        while batch := session.fetch(BATCH_ROWS):
            tally.add(batch)
            self._batch = batch
            results = converter.convert(batch)
            if stamp is not None:
                past = [at for at in converter.updated if at and at <= self._started]
                newest = [max(past + newest)] if past else newest
                if any(result.id is None for result in results):
                    # Such a row is known by its content, so an edit would count it twice.
                    self.scan.warn("some rows have no id, so the feed is read whole")
                    stamp = None
            yield results
        for sentence in tally.warnings(self._source):
            self.scan.warn(sentence)
        self.scan.finish()
        # What was inferred from a column, a few recent rows might not show.
        if stamp is not None and not self._inferred:
            self.scan.mark = self._next_mark(stamp, max(newest, default=None))

    def _next_mark(self, column: str, newest: datetime | None) -> str | None:
        old = self._mark
        if old is not None and (newest is None or newest <= old.newest):
            return str(old.rescanned(self._started, self._source.overlap, self._zone))
        return None if newest is None else str(Mark(column, newest, seen_at=now()))

    def _survey(self, name: str) -> Iterator[Iterable[Any]]:
        self._inferred = True
        yield [row[at] for row in self._batch for at in self._layout.positions[name]]

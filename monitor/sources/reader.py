"""Opens any feed for reading."""

from contextlib import AbstractContextManager, nullcontext
from zoneinfo import ZoneInfo

from monitor.config.sources import Source
from monitor.domain.records import Feed
from monitor.sources.database.feed import scan_query
from monitor.sources.files.feed import scan_files
from monitor.sources.scan import Scan


def open_feed(
    source: Source, feed: Feed, zone: ZoneInfo, mark: str | None = None
) -> AbstractContextManager[Scan]:
    """One scan of the feed; nothing stays open once the block is left.

    `zone` is that of naive times unless the source names its own. With the `mark` of an earlier
    scan, a query gives only its recent changes. Whatever stops the feed, on opening or among
    the rows, is a `SourceError` that holds no secret.
    """
    zone = source.timezone or zone
    if source.url is not None:
        return scan_query(source, source.url, feed, zone, mark)
    return nullcontext(scan_files(source, feed, zone))

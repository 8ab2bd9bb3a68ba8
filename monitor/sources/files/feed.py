"""Reads the files that a feed's name or glob matches."""

import glob
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from monitor.config.base import suggestion
from monitor.config.sources import Source
from monitor.domain.records import Feed, Record, Unusable
from monitor.errors import SourceError
from monitor.secrets import redact
from monitor.sources.files.overlap import Overlaps
from monitor.sources.files.table import Result, Table
from monitor.sources.scan import Scan
from monitor.sources.values.parser import shown

MOST_BYTES = 250_000_000
MOST_FILES = 10_000


def scan_files(source: Source, feed: Feed, zone: ZoneInfo) -> Scan:
    """Hashes the files at once, but parses them only when the rows are asked for."""
    folder = _Folder(source, feed, zone)
    folder.scan.rows = _once_each(folder.rows()) if feed.name in source.distinct else folder.rows()
    return folder.scan


def _once_each(rows: Iterator[Record | Unusable]) -> Iterator[Record | Unusable]:
    seen = set()
    for row in rows:
        content = tuple(row.values.items()) if isinstance(row, Unusable) else row
        if content not in seen:
            seen.add(content)
            yield row


def read_file(path: Path) -> bytes:
    size = path.stat().st_size
    if size > MOST_BYTES:
        raise SourceError(
            f"the file has {size // 10**6:,} MB and the limit is {MOST_BYTES // 10**6} MB; "
            "split it, or load it into a database"
        )
    if not size:
        raise SourceError("the file is empty")
    return path.read_bytes()


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Starts the message of whatever stops the feed with the file that it happened in."""
    try:
        yield
    except (SourceError, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SourceError(redact(shown(f"{file}: {cause}", 2000))) from None


class _Folder:
    def __init__(self, source: Source, feed: Feed, zone: ZoneInfo) -> None:
        self._source, self._feed, self._zone = source, feed, zone
        self._folder = source.path or Path()
        with naming(str(self._folder)):
            names = _matches(self._folder, source.feeds[feed.name])
        self._digests = {}
        for name in names:
            with naming(name):
                self._digests[name] = hashlib.sha256(read_file(self._folder / name)).hexdigest()
        fingerprint = hashlib.sha256(ascii(self._digests).encode()).hexdigest()
        self.scan = Scan(rows=iter(()), fingerprint=fingerprint)

    def rows(self) -> Iterator[Record | Unusable]:
        overlaps = Overlaps(self._feed, self.scan)
        for name in reversed(self._digests):
            with naming(name):
                if len(self._digests) == 1:
                    yield from (result.row for result in self._results(name))
                else:
                    yield from overlaps.new_rows(shown(name), self._results(name))
        self.scan.finish()
        if self.scan.filtered and not self.scan.last_rows:
            self.scan.warn(f"'keep' and 'drop' leave out all {self.scan.filtered:,} rows")

    def _results(self, name: str) -> Iterator[Result]:
        content = read_file(self._folder / name)
        if hashlib.sha256(content).hexdigest() != self._digests[name]:
            self.scan.cut_short = f"{shown(name)} changed while it was being read"
        table = Table(shown(name), content, self._source, self._feed)
        last = None
        for last in table.read(self.scan, self._zone, partial(self._others, name)):
            yield last
        if last is not None:
            self.scan.last_rows.append(last.row)

    def _others(self, name: str) -> Iterator[Table]:
        for other in reversed(self._digests):
            if other != name:
                with suppress(SourceError, OSError):  # It is reported when its own turn comes.
                    yield Table(other, read_file(self._folder / other), self._source, self._feed)


def _matches(folder: Path, pattern: str) -> list[str]:
    """File names in natural order, so that `week-9` comes before `week-10`."""
    if not folder.is_dir():
        raise SourceError("'path' must name a folder, and there is no such folder")
    if (folder / pattern).is_file():
        return [pattern]
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
    # Excel keeps a lock file named ~$... beside an open workbook.
    names = [n for n in found if (folder / n).is_file() and not Path(n).name.startswith("~$")]
    if not names:
        hint = suggestion(pattern, [path.name for path in folder.iterdir()])
        raise SourceError(f"no file matches {pattern!r}{hint}")
    if len(names) > MOST_FILES:
        raise SourceError(f"{pattern!r} matches more than {MOST_FILES:,} files")
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))

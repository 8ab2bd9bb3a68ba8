"""Leaves out the rows of an export that a later export repeats."""

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from monitor.domain.records import Feed, Record, Unusable
from monitor.errors import SourceError
from monitor.sources.files.table import Result
from monitor.sources.scan import Scan
from monitor.sources.values.text import text_of

_FEW = 5


class _Export(NamedTuple):
    name: str
    span: tuple[datetime, datetime] | None
    subjects: set[str]
    digests: "array[int]"


class Overlaps:
    """Takes a feed's files from the latest to the earliest."""

    def __init__(self, feed: Feed, scan: Scan) -> None:
        self._feed, self._scan = feed, scan
        self._identified: dict[str, int | None] = {}
        self._later: list[_Export] = []

    def new_rows(self, name: str, results: Iterable[Result]) -> Iterator[Record | Unusable]:
        own: dict[str, int | None] = {}
        unidentified: list[tuple[Record | Unusable, int]] = []
        repeated = differing = 0
        for row, cells in results:
            key = row.id or (getattr(row, "asset", None) if self._feed.name == "assets" else None)
            if key is None:
                unidentified.append((row, hash(tuple(filter(None, map(text_of, cells))))))
            elif key in self._identified:
                gists = {self._identified[key], self._gist(row)}
                repeated, differing = repeated + 1, differing + (len(gists - {None}) > 1)
            else:
                own[key] = self._gist(row)
                yield row
        if differing >= _FEW and differing * 2 > repeated:
            raise SourceError(
                f"{differing} of its ids stand for other rows in a later file; if each file "
                f'numbers its rows anew, set columns.{self._feed.name}.id = ""'
            )
        if differing:
            self._scan.warn(f"{differing} rows of {name} are replaced by a later file's, by id")
        self._identified |= own
        self._scan.filtered += repeated
        yield from self._not_repeated(name, unidentified)

    def _gist(self, row: Record | Unusable) -> int | None:
        if isinstance(row, Unusable):
            return None
        return hash((getattr(row, self._feed.subject_field), self._time(row)))

    def _time(self, row: Record | Unusable) -> datetime | None:
        return getattr(row, self._feed.time_field or "", None)

    def _not_repeated(
        self, name: str, rows: list[tuple[Record | Unusable, int]]
    ) -> list[Record | Unusable]:
        """Equal rows are repeats only if the two files mostly agree on the days that both cover.

        Two shops can each sell one unit on a day, and both sales count.
        """
        subject = self._feed.subject_field
        dated = [(getattr(row, subject), at) for row, _ in rows if (at := self._time(row))]
        times = [at for _, at in dated]
        span = (min(times), max(times)) if times else None
        repeats: Counter[int] = Counter()
        own = Counter(digest for _, digest in rows)
        for later in self._later:
            both = len(rows)
            if span and later.span:
                first, last = later.span
                near = dated if span[0] <= last and first <= span[1] else []
                both = sum(first <= at <= last and who in later.subjects for who, at in near)
            shared = own & Counter(later.digests) if both else Counter()
            agreed = shared.total() * 2 > both
            if agreed:
                repeats |= shared
            doubtful = both - shared.total() if agreed else both
            if doubtful > 0 and "quantity" in self._feed.optional:
                self._scan.warn(
                    f"{name} and {later.name} cover the same days, and {doubtful} rows that are "
                    "not plain repeats count as well; an id column would tell them apart"
                )
        digests = array("q", (digest for _, digest in rows))
        self._later.append(_Export(name, span, {who for who, _ in dated}, digests))
        kept = []
        for row, digest in rows:
            if repeats[digest]:
                repeats[digest] -= 1
                self._scan.filtered += 1
            else:
                kept.append(row)
        return kept

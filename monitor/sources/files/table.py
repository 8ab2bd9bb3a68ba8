"""One file read as a feed: its header, the rows that are data, and those that are wanted."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, takewhile
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from monitor.config.sources import Source
from monitor.domain.records import Feed, Flaw, Record, Unusable
from monitor.errors import SourceError
from monitor.sources.conversion import BATCH_ROWS, Converter
from monitor.sources.files.delimited import text_grid
from monitor.sources.files.filters import RowFilter
from monitor.sources.files.grid import MOST_COLUMNS, TOTAL, Grid, Line
from monitor.sources.files.nevada import find_chart
from monitor.sources.files.workbook import is_workbook, workbook_grid
from monitor.sources.layout import Layout, wanted_headings
from monitor.sources.planned import Tally
from monitor.sources.scan import Scan
from monitor.sources.values.parser import Reading
from monitor.sources.values.text import UNDECODED, text_of
from monitor.sources.values.times import TimeParser

_BARE_DATE = re.compile(r"\d{4}\D\d\d\D\d\d|\d\d?\D\d\d?\D\d{4}")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_LETTER = re.compile(r"[^\W\d]")
_PROSE = re.compile(r"[^\W\d]{2}:? \w")
_FILLER = " \t\r\n\0\x1a\xa0-=_`"
_CUT = Flaw(
    "the file", "", "ends in the middle of this row; if the row is whole, end it with a line break"
)

_Shaped = tuple[Line, Flaw | None]


class Result(NamedTuple):
    row: Record | Unusable
    cells: list[Any]


def read_grid(content: bytes, source: Source, feed: Feed, headings: list[str]) -> Grid:
    """`headings` are those to look for: they tell the header from a title, and the delimiter."""
    if is_workbook(content):
        return workbook_grid(content, source.sheet_of(feed.name), feed.name, headings)
    return text_grid(content, source, headings)


class Table:
    def __init__(self, name: str, content: bytes, source: Source, feed: Feed) -> None:
        self.name, self._source, self._feed = name, source, feed
        keep, drop = source.keep.get(feed.name, {}), source.drop.get(feed.name, {})
        sought = wanted_headings(source, feed).items()
        wanted = [each for name, parts in sought for each in parts if name not in feed.details]
        filters = [heading for heading in (*keep, *drop) if heading not in source.optional]
        self._grid = grid = read_grid(content, source, feed, [*wanted, *filters])
        self._warnings: list[str] = []
        if feed.name in ("sales", "claims") and (chart := find_chart(grid, source)):
            if not source.columns.get(feed.name):
                self._grid = grid = chart.grid(feed.name, grid.place)
            elif feed.name == "claims":
                remove = "--claims" if source.by_flags else "columns.claims"
                self._warnings.append(
                    f"{name} looks like a Nevada chart, whose totals are not the claims of their "
                    f"row's date; without {remove}, its cells are read"
                )
        if len(grid.header) > MOST_COLUMNS:
            raise SourceError(f"the header has more than {MOST_COLUMNS:,} columns")
        try:
            self.layout = Layout.find(grid.header, source, feed)
            self._lacking = [each for each in (*keep, *drop) if self.layout.lacks(each, source)]
            keep, drop = (
                {
                    heading: values
                    for heading, values in rules.items()
                    if heading not in self._lacking
                }
                for rules in (keep, drop)
            )
            self._filter = RowFilter(self.layout, keep, drop)
        except SourceError:
            self._refuse_undecoded(grid.header)
            raise
        positions = self.layout.positions
        self._read = [
            at for name in positions if name not in feed.details for at in positions[name]
        ]
        self._dated = feed.time_field in positions
        self._telling = positions.get(feed.time_field or "") or tuple(self._read)
        self._read += self._filter.places
        self._width = max(
            (at + 1 for at, text in enumerate(self.layout.headings) if text), default=0
        )

    def cells_of(self, name: str) -> Iterator[Any]:
        places = self.layout.positions.get(name, ())
        for line in self._grid.lines():
            if not line.broken and not any(map(text_of, line.cells[len(self._grid.header) :])):
                yield from (line.cells[at] for at in places if at < len(line.cells))

    def read(
        self, scan: Scan, zone: ZoneInfo, others: Callable[[], Iterator["Table"]]
    ) -> Iterator[Result]:
        def survey(name: str) -> Iterator[Iterable[Any]]:
            yield self.cells_of(name)
            yield from (other.cells_of(name) for other in others())

        source, grid = self._source, self._grid
        reading = Reading(source, zone, grid.usual_decimal, scan.assume, scan.warn)
        converter = Converter(self._feed, self.layout, reading, survey, scan.lost)
        scan.columns |= self.layout.named()
        for heading in self._lacking:
            scan.assume(f"there is no column {heading!r}, so no row is left out by it")
        for sentence in grid.assumptions:
            scan.assume(sentence)
        for sentence in (
            *grid.warnings,
            *self._warnings,
            *self.layout.near_misses(source, self._feed),
        ):
            scan.warn(sentence)
        if grid.unended_header:
            scan.cut_short = f"{self.name} ends in its header"
        lines = self._wanted_lines(scan, converter)
        tallied = self.layout.unread() if self._feed.name == "failures" else []
        tally = Tally(self.layout.distinct_headings, tallied)
        while batch := list(islice(lines, BATCH_ROWS)):
            tally.add([line.cells for line, fault in batch if not fault])
            yield from self._converted(batch, converter)
        for sentence in (*self._filter.misses(), *tally.warnings(source)):
            scan.warn(sentence)

    def _converted(self, batch: list[_Shaped], converter: Converter) -> Iterator[Result]:
        sound = [line for line, fault in batch if not fault]
        rows = iter(
            converter.convert([line.cells for line in sound], lambda at: self._at(sound[at]))
        )
        for line, fault in batch:
            row = converter.refuse(line.cells, fault, self._at(line)) if fault else next(rows)
            yield Result(row, line.cells)

    def _at(self, line: Line) -> str:
        return f"{self.name} {self._grid.place} {line.number}"

    def _wanted_lines(self, scan: Scan, converter: Converter) -> Iterator[_Shaped]:
        """Rows of data at the header's width, each with what is wrong with its shape."""
        full = len(self._grid.header)
        for line in self._grid.lines():
            cells, fault = line.cells, None
            if line.unended and self._is_cut(line, converter):
                fault, scan.cut_short = _CUT, f"{self.name} ends in the middle of a row"
            elif len(cells) > full and any(map(text_of, cells[full:])):
                width = f"has {len(cells)} cells under a header of {self._width};"
                fault = Flaw("the row", width, "a separator in a value needs quotes")
            if len(cells) < full:
                cells += [""] * (full - len(cells))
            if fault != _CUT and self._is_furniture(cells, scan):
                continue
            if not fault:
                self._refuse_undecoded(cells[at] for at in self._read)
            if fault or self._filter.passes(cells):
                yield line, fault
            else:
                scan.filtered += 1

    def _is_furniture(self, cells: list[Any], scan: Scan) -> bool:
        """An empty row, a rule, a repeated header or a total."""
        first = next((c for c in cells if not isinstance(c, str) or c.strip(_FILLER)), None)
        if not isinstance(first, str):
            return first is None
        if all(text_of(cells[at]) == self.layout.headings[at] for at in self._read):
            return bool(self._read)
        if not TOTAL.fullmatch(first.strip()):
            return False
        # An asset or a product may well be called Total, but then its row says more than sums.
        others = [text_of(cells[at]) for at in self._telling if cells[at] is not first]
        is_total = not any(others if self._dated else map(_LETTER.search, others))
        if is_total:
            scan.assume(f"rows that start with {first.strip()!r} are totals, not data")
        return is_total

    def _is_cut(self, last: Line, converter: Converter) -> bool:
        """Whether a last row with no line end is shorter than the rows above say it should be."""
        if not "".join(last.cells).strip(_FILLER) or TOTAL.fullmatch(last.cells[0].strip()):
            return False
        if last.broken:
            return True
        end, widths, lengths = len(last.cells) - 1, {self._width}, set[int]()
        above, after_gap, prose = "", False, False
        for line in takewhile(lambda line: not line.unended, self._grid.lines()):
            after_gap = not any(line.cells)
            if len(line.cells) >= min(2, self._width):
                prose = prose or bool(_PROSE.search(line.cells[0]))
                widths.add(len(line.cells))
                above = "".join(line.cells[end : end + 1]).strip()
                lengths.add(len(above))
        if len(last.cells) < min(widths):
            # Or a footer, such as "End of report", which is rejected like any other bad row.
            return not (_PROSE.search(last.cells[0]) and (after_gap or not prose))
        times = [name for name, each in converter.parsers.items() if isinstance(each, TimeParser)]
        if not any(end in self.layout.positions.get(name, ()) for name in times):
            return False
        text = last.cells[end].strip()
        if _BARE_DATE.fullmatch(text) or (_SERIAL.fullmatch(text) and _SERIAL.fullmatch(above)):
            return False  # Days may stand among times, and serial numbers have any length.
        return len(lengths - {0}) == 1 and len(text) < min(lengths)

    def _refuse_undecoded(self, cells: Iterable[Any]) -> None:
        if self._grid.undecoded and UNDECODED.search("".join(cells)):
            raise SourceError(self._grid.undecoded()) from None

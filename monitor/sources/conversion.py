"""Turns batches of rows into records, a column at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import repeat
from typing import Any, get_args

from monitor.domain.records import Feed, Flaw, Kind, Record, SubjectKind, Unusable
from monitor.errors import SourceError
from monitor.sources.layout import Layout
from monitor.sources.scan import Reasons
from monitor.sources.values.amounts import AmountParser
from monitor.sources.values.durations import DurationParser
from monitor.sources.values.numbers import NumberParser, QuantityParser
from monitor.sources.values.parser import Converted, Parser, Reading, shown
from monitor.sources.values.text import (
    IdentifierParser,
    IdParser,
    ModeParser,
    NameParser,
    TagParser,
    TextParser,
    text_of,
)
from monitor.sources.values.times import ExactTimeParser, OldTimeParser, TimeParser

BATCH_ROWS = 5000

Row = Sequence[Any]
SurveyOf = Callable[[str], Iterator[Iterable[Any]]]
"""From the name of a feed's column to its survey, which holds the cells of all its parts."""

_PARSERS: dict[Kind, type[Parser]] = {
    "identifier": IdentifierParser,
    "name": NameParser,
    "tag": TagParser,
    "id": IdParser,
    "text": TextParser,
    "mode": ModeParser,
    "time": TimeParser,
    "old time": OldTimeParser,
    "exact time": ExactTimeParser,
    "number": NumberParser,
    "quantity": QuantityParser,
    "amount": AmountParser,
    "duration": DurationParser,
}


def _past_midnight(start: datetime | None, end: datetime | None) -> datetime | None:
    """With one date for both, an end before the start is on the next day."""
    return end + timedelta(days=1) if start and end and end < start else end


class Converter:
    """Reads the rows of one table. `updated` holds the last batch's `updated_at` times."""

    def __init__(
        self, feed: Feed, layout: Layout, reading: Reading, survey: SurveyOf, lost: Reasons
    ) -> None:
        self._lost = lost
        self._feed, self._layout, self._reading = feed, layout, reading
        self._constants = reading.source.constants.get(feed.name, {})
        headings = layout.named() | {name: name for name in self._constants}
        self.parsers = {
            name: _PARSERS[column.kind](
                reading.source.title_of(name, headings[name]),
                reading,
                partial(self._survey, survey, name),
                required=name in feed.required,
                heading=headings[name],
            )
            for name, column in feed.columns.items()
            if name in headings
        }
        self.updated: list[Any] = []
        start, end = (layout.positions.get(name, ()) for name in ("failed_at", "restored_at"))
        self._ends_on_its_day = len(start) in (2, 4) and start[:-1] == end[:-1]

    def convert(
        self, rows: Sequence[Row], origin: Callable[[int], str] | None = None
    ) -> list[Record | Unusable]:
        """One result for each row; `origin` says where the row at an index is to be found."""
        cells = {name: self._cells(name, rows) for name in self.parsers}
        values: dict[str, list[Any]] = {}
        fatal: dict[int, Flaw] = {}
        lost: list[tuple[int, Flaw]] = []
        for name in list(self.parsers):
            values[name], flaws = self._values(name, cells[name])
            if name == "updated_at":
                continue  # It changes no number, so a bad one is only not used.
            if self._feed.fields[name].default is None:
                lost += flaws.items()
            else:
                fatal = flaws | fatal
        if isinstance(failed := self.parsers.get("failed_at"), TimeParser) and failed.days:
            values["date_only"] = [cell in failed.days for cell in cells["failed_at"]]
        if self._ends_on_its_day:
            values["restored_at"] = list(
                map(_past_midnight, values["failed_at"], values["restored_at"])
            )
        if prefix := self._reading.source.prefix:
            for name in values.keys() & get_args(SubjectKind):
                values[name] = [value and prefix + value for value in values[name]]
        self.updated = values.get("updated_at", [])
        results = self._records(values)
        for at, flaw in lost:
            if at not in fatal:
                self._lost.add(
                    flaw, origin(at) if origin else (id := results[at].id) and f"id {id}"
                )
        for at, flaw in fatal.items():
            results[at] = Unusable(
                flaw,
                values={name: shown(cells[name][at]) for name in cells if name != "updated_at"},
                id=results[at].id,
                subject=getattr(results[at], self._feed.subject_field),
                origin=origin(at) if origin else None,
            )
        return results

    def refuse(self, row: Row, flaw: Flaw, origin: str) -> Unusable:
        """A row whose cells may be out of place, so that only what identifies it is shown."""
        names = [name for name in ("id", *self._feed.required) if name in self.parsers]
        values = {name: shown(self._cells(name, [row])[0]) for name in names}
        return Unusable(flaw, values, origin=origin)

    def _values(self, name: str, cells: list[Any]) -> Converted:
        parser, column = self.parsers[name], self._feed.columns[name]
        try:
            values, flaws = parser.convert(cells)
        except SourceError as error:
            if not column.detail:
                raise
            self._reading.warn(f"a column is left out: {error}")
            del self.parsers[name]
            return Converted([None] * len(cells), {})
        if column.limit:
            for at, value in enumerate(values):
                if value is not None and not column.limit.allows(value):
                    flaws[at] = Flaw(parser.title, f"{value:g}", column.limit.complaint)
                    values[at] = None if self._feed.fields[name].default is None else value
        return Converted(values, flaws)

    def _cells(self, name: str, rows: Sequence[Row]) -> list[Any]:
        if name in self._constants:
            return [self._constants[name]] * len(rows)
        first, *others = places = self._layout.positions[name]
        if others:
            return [tuple(row[at] for at in places) for row in rows]
        if (spare := self._layout.spares.get(name)) is not None:
            # A field of digits is empty when it holds only zeros.
            return [row[first if text_of(row[first]).strip("0") else spare] for row in rows]
        return [row[first] for row in rows]

    def _survey(self, survey: SurveyOf, name: str) -> Iterator[Iterable[Any]]:
        return iter([[self._constants[name]]]) if name in self._constants else survey(name)

    def _records(self, values: dict[str, list[Any]]) -> list[Record | Unusable]:
        columns: list[Iterable[Any]] = []
        for name, field in self._feed.fields.items():
            if name == "id":
                continue
            column = values.get(name)
            if column and not field.required and field.default is not None and None in column:
                self._reading.warn(f"an empty {field.name} counts as {field.default:g}")
                column = [field.default if value is None else value for value in column]
            columns.append(repeat(field.default) if column is None else column)
        make: Callable[..., Record] = self._feed.record
        if "id" not in values:
            return list(map(make, *columns))
        rows = zip(values["id"], zip(*columns, strict=False), strict=True)
        return [make(*row, id=row_id) for row_id, row in rows]

"""Turns batches of rows into records, a column at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any

import msgspec

from monitor.config.sources import Source
from monitor.domain.records import Feed, Record, Unusable
from monitor.sources.layout import Layout
from monitor.sources.values.column import Column, Reading, shown
from monitor.sources.values.numbers import NumberColumn, QuantityColumn
from monitor.sources.values.text import IdentifierColumn, ModeColumn, TextColumn
from monitor.sources.values.times import FailureTimeColumn, TimeColumn

BATCH_ROWS = 5000

Row = Sequence[Any]
SurveyOf = Callable[[str], Iterator[Iterable[Any]]]
"""From the name of a feed's column to its survey, which holds the cells of all its parts."""

_TIMES = ("in_service", "observed_from", "retired", "restored_at", "updated_at")
_KINDS: dict[str, type[Column]] = {
    **dict.fromkeys(("id", "asset", "product", "class", "serial"), IdentifierColumn),
    **dict.fromkeys((*_TIMES, "sold_at", "claimed_at", "withdrawn_at"), TimeColumn),
    **dict.fromkeys(("meter", "failures", "hours", "weight"), NumberColumn),
    "failed_at": FailureTimeColumn,
    "quantity": QuantityColumn,
    "mode": ModeColumn,
    "name": TextColumn,
}

_Rule = tuple[str, Callable[[float], bool], str]
_RULES: dict[str, list[_Rule]] = {
    "failures": [("meter", lambda value: value < 0, "is negative")],
    "claims": [("quantity", lambda value: value < 0, "is negative")],
    "withdrawals": [("quantity", lambda value: value < 0, "is negative")],
    "peers": [
        ("failures", lambda value: value < 0, "is negative"),
        ("hours", lambda value: value <= 0, "is not above zero"),
        ("weight", lambda value: not 0 <= value <= 1, "is not between 0 and 1"),
    ],
}


class Converter:
    """Reads the rows of one table. `updated` holds the last batch's `updated_at` times."""

    def __init__(
        self, source: Source, feed: Feed, layout: Layout, reading: Reading, survey: SurveyOf
    ) -> None:
        self._feed, self._layout, self._reading = feed, layout, reading
        self._constants = source.constants.get(feed.name, {})
        self._fields = [
            field for field in msgspec.structs.fields(feed.record) if field.name != "id"
        ]
        self.columns: dict[str, Column] = {}
        for name in feed.columns:
            if name in layout.positions or name in self._constants:
                kind = IdentifierColumn if (feed.name, name) == ("peers", "name") else _KINDS[name]
                cells = partial(self._survey, survey, name)
                self.columns[name] = kind(name, reading, cells, required=name in feed.required)
        self.updated: list[Any] = []

    def convert(
        self, rows: Sequence[Row], origin: Callable[[int], str] | None = None
    ) -> list[Record | Unusable]:
        """One result for each row; `origin` says where the row at an index is to be found."""
        cells = {name: self._cells(name, rows) for name in self.columns}
        values: dict[str, list[Any]] = {}
        problems: dict[int, str] = {}
        for name, column in self.columns.items():
            values[name], bad = column.convert(cells[name])
            if name != "updated_at":  # It changes no number, so a bad one is only not used.
                problems = bad | problems
        for name, is_bad, reason in _RULES.get(self._feed.name, ()):
            for at, value in enumerate(values.get(name, ())):
                if value is not None and is_bad(value):
                    problems.setdefault(at, f"{name} {value:g} {reason}")
        if isinstance(failed := self.columns.get("failed_at"), TimeColumn) and failed.days:
            values["date_only"] = [cell in failed.days for cell in cells["failed_at"]]
        self.updated = values.get("updated_at", [])
        results = self._records(values)
        subjects = values["class" if self._feed.name == "peers" else self._feed.subject_field]
        for at, reason in problems.items():
            results[at] = Unusable(
                reason=reason,
                values={name: shown(cells[name][at]) for name in cells if name != "updated_at"},
                id=results[at].id,
                subject=subjects[at],
                origin=origin(at) if origin else None,
            )
        return results

    def refuse(self, row: Row, reason: str, origin: str) -> Unusable:
        """A row whose cells may be out of place, so that only what identifies it is shown."""
        names = [name for name in ("id", *self._feed.required) if name in self.columns]
        values = {name: shown(self._cells(name, [row])[0]) for name in names}
        return Unusable(reason=reason, values=values, origin=origin)

    def _cells(self, name: str, rows: Sequence[Row]) -> list[Any]:
        if name in self._constants:
            return [self._constants[name]] * len(rows)
        first, *others = places = self._layout.positions[name]
        if others:
            return [tuple(row[at] for at in places) for row in rows]
        return [row[first] for row in rows]

    def _survey(self, survey: SurveyOf, name: str) -> Iterator[Iterable[Any]]:
        return iter([[self._constants[name]]]) if name in self._constants else survey(name)

    def _records(self, values: dict[str, list[Any]]) -> list[Record | Unusable]:
        columns: list[Iterable[Any]] = []
        for field in self._fields:
            column = values.get(field.encode_name)
            if column and not field.required and field.default is not None and None in column:
                self._reading.warn(f"an empty {field.name} counts as {field.default:g}")
                column = [field.default if value is None else value for value in column]
            columns.append(repeat(field.default) if column is None else column)
        make: Callable[..., Record] = self._feed.record
        if "id" not in values:
            return list(map(make, *columns))
        rows = zip(values["id"], zip(*columns, strict=False), strict=True)
        return [make(*row, id=row_id) for row_id, row in rows]

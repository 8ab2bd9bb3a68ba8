"""The fleet table: what a request asks of it, and its rows as a page, JSON and CSV."""

import io
import math
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, get_args

from werkzeug.exceptions import BadRequest

from monitor.config.base import start_of
from monitor.domain.records import SubjectKind
from monitor.domain.watch_list import MEASURES, Prices
from monitor.store import Connection
from monitor.store.fleet import FleetRow, count_fleet, rank_fleet
from monitor.store.fleet_query import LOWER_IS_WORSE, Attention, Column, Filter, Sort
from monitor.text.csv import write_csv
from monitor.web import arguments
from monitor.web.site import current_prices, site

_RANGES: dict[str, tuple[Column, float]] = {
    "failures_90": ("failures_90", 1),
    "mtbf_days": ("mtbf", 24),
    "availability_percent": ("availability", 0.01),
    "outlook": ("outlook", 1),
}
"""By the arguments' stem: the column, and the argument's unit in the stored one."""
_RETIRED: dict[str, Any] = {"true": True, "1": True, "false": False, "0": False, "only": "only"}
_CSV_COLUMNS = (
    *("kind", "name", "label", "class_name", "in_service", "retired_at", "last_failure_at"),
    *("failures", "failures_90", "mtbf", "mtbf_unit", "availability"),
    *(f"expected_{measure}" for measure in reversed(MEASURES)),
    *("alerts", "acknowledged", "severity", "why"),
)


@dataclass(frozen=True)
class FleetTable:
    db: Connection
    only: Filter
    sort: Sort | None
    prices: Prices

    @staticmethod
    def asked(db: Connection, *, retired: bool | None = None) -> "FleetTable":
        """`retired` is what holds unless the request says otherwise."""
        only = Filter(
            (arguments.text("q") or "").strip() or None,
            arguments.subject_kind(),
            arguments.text("class"),
            _RETIRED.get(arguments.choice("retired", tuple(_RETIRED)), retired),
            attention=arguments.choice("alert", get_args(Attention)),
            least=_ends("min"),
            most=_ends("max"),
        )
        return FleetTable(db, only, _sort(), current_prices(db))

    def rows(self, limit: int | None = None, offset: int = 0) -> list[FleetRow]:
        ranked = partial(rank_fleet, self.db, self.only, prices=self.prices, sort=self.sort)
        return ranked(limit=limit, offset=offset)

    def counts(self) -> dict[SubjectKind, int]:
        return count_fleet(self.db, self.only)

    def context(self) -> dict[str, object]:
        asked = {"only": self.only, "sort": self.sort, "prices": self.prices}
        return asked | {"page": arguments.page_of(self.rows), "counts": self.counts()}

    def as_json(self, row: FleetRow) -> dict[str, Any]:
        card = row.card
        told = {name: value for name, value in vars(row).items() if name != "card"}
        return told | {
            "expected": row.expected and asdict(row.expected),
            "why": row.why(self.prices, site().config.reports.currency),
            "retired_at": card.retired_at,
            "last_failure_at": card.last_failure_at,
            "failures_90": None if row.kind == "product" else len(card.recent),
            "mtbf": card.mtbf,
            "mtbf_unit": (card.meter_unit or "hour") if card.mtbf else None,
            "availability": card.availability,
        }

    def as_csv(self) -> bytes:
        file = io.StringIO()
        write_csv(file, _CSV_COLUMNS, map(self._cells, self.rows()))
        # Without the mark, Excel reads UTF-8 as the local code page.
        return file.getvalue().encode("utf-8-sig")

    def _cells(self, row: FleetRow) -> list[object]:
        values = self.as_json(row)
        for measure in MEASURES:
            expected = getattr(row.expected, measure, None)
            values[f"expected_{measure}"] = expected and expected.value
        return [_for_a_spreadsheet(values[name]) for name in _CSV_COLUMNS]


def _for_a_spreadsheet(value: object) -> object:
    if isinstance(value, datetime):
        return value.astimezone(site().config.timezone).date()
    return round(value, 6) if isinstance(value, float) else value


def _sort() -> Sort | None:
    """Without an `order`, the worst come first."""
    column = arguments.choice("sort", get_args(Column))
    order = arguments.choice("order", ("asc", "desc"))
    if column is None:
        return None
    return Sort(column, order == "desc" if order else column not in LOWER_IS_WORSE | {"name"})


def _ends(end: str) -> dict[Column, float | datetime]:
    """The `min` or the `max` of each range that is asked for. Both are within it."""
    ends: dict[Column, float | datetime] = {}
    for stem, (column, unit) in _RANGES.items():
        if (given := _number(f"{stem}_{end}")) is not None:
            ends[column] = given * unit
    if day := arguments.day(f"last_failure_{end}"):
        length = timedelta(days=1, microseconds=-1) if end == "max" else timedelta()
        ends["last_failure"] = start_of(day, site().config.timezone) + length
    return ends


def _number(name: str) -> float | None:
    if (given := arguments.text(name)) is None:
        return None
    try:
        if math.isfinite(value := float(given)) and abs(value) < 1e15:
            return value
    except ValueError:
        pass
    raise BadRequest(f"'{name}' is a number such as 2.5.")

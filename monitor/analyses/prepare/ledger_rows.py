"""One feed's records of a product as columns, so that a million of them are sorted out quickly."""

from datetime import datetime
from operator import attrgetter
from typing import Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.prepare.periods import Calendar
from monitor.domain.records import Claim, Exclusion, Sale, Withdrawal
from monitor.stats.common import Floats, Ints

_Record = TypeVar("_Record", Sale, Claim, Withdrawal)
_Mask = NDArray[np.bool_]


class Rows(Generic[_Record]):
    def __init__(
        self, records: list[_Record], time_field: str, exclusions: list[Exclusion]
    ) -> None:
        self.records: list[_Record] = records
        self._time_of, self._exclusions = attrgetter(time_field), exclusions
        count = len(records)
        self.stamps = np.fromiter(
            map(datetime.timestamp, map(self._time_of, records)), float, count
        )
        self.quantities = np.fromiter(map(attrgetter("quantity"), records), float, count)
        self.kept = np.ones(count, bool)
        self.periods: Ints = np.zeros(count, np.int64)
        self.cohorts: Ints = np.zeros(count, np.int64)
        self.dated = np.zeros(count, bool)
        """Whether the row has a `sold_at`, and so a cohort."""
        self.repeats = np.zeros(count, bool)

    def times(self, field: str) -> Floats:
        """A column's stamps, NaN where it is empty."""
        values = map(attrgetter(field), self.records)
        return np.array([np.nan if at is None else at.timestamp() for at in values], float)

    def numbers(self, field: str) -> Floats:
        """NaN where it is empty."""
        return np.array(list(map(attrgetter(field), self.records)), float)

    def any_has(self, field: str) -> bool:
        return any(map(attrgetter(field), self.records))

    def reject(
        self, rows: _Mask, reason: str, outcome: Literal["merged", "rejected"] = "rejected"
    ) -> None:
        """Exclude those of the rows that are still kept: each gets only its first reason."""
        places = np.flatnonzero(rows & self.kept)
        self._exclusions.extend(
            Exclusion(self.records[p], outcome, reason) for p in places.tolist()
        )
        self.kept[places] = False

    def place(self, edges: Floats) -> None:
        """Find each row's period from the periods' starts; -1 is before the first."""
        self.periods = np.searchsorted(edges, self.stamps, side="right") - 1

    def place_with_sale(self, edges: Floats, calendar: Calendar, verb: str) -> None:
        """Find each row's cohort as well, and reject rows that come too early."""
        self.place(edges)
        sold = self.times("sold_at")
        self.dated = ~np.isnan(sold)
        self.cohorts = np.searchsorted(edges, sold, side="right") - 1
        self.reject(self.periods < 0, f"{verb} before any sale")
        early = sold > self.stamps
        # A date without a time stands for midnight, so the same day is not too early.
        for place in np.flatnonzero(early).tolist():
            record = self.records[place]
            days = filter(None, (self._time_of(record), record.sold_at))
            early[place] = len(set(map(calendar.day_of, days))) > 1
        self.reject(early, f"{verb} before its own sale")
        self.reject(
            self.dated & (self.cohorts < 0), "its sold_at is before the first recorded sale"
        )

    def merge_repeats(self: "Rows[Claim]") -> None:
        """Keep the first claim of each serial."""
        first: dict[str, int] = {}
        for place in np.flatnonzero(self.kept & (self.quantities > 0)).tolist():
            serial = self.records[place].unit
            if serial and (other := first.setdefault(serial, place)) != place:
                first[serial], later = sorted((other, place), key=self._seniority)
                self.repeats[later] = True
        self.reject(self.repeats, "a repeat claim: only the first of a serial is counted", "merged")

    def _seniority(self, place: int) -> tuple[float, int, float, str, str]:
        """Ties are settled by the rows' content, never by their order."""
        record = self.records[place]
        return (
            self.stamps[place],
            self.cohorts[place],
            record.quantity,
            record.id or "",
            repr(record),
        )


def totals(cells: Ints, quantities: Floats, size: int) -> Floats:
    """Add up by cell. Fractions go in order of size, so that row order cannot change a digit."""
    if (quantities % 1).any():
        order = np.argsort(quantities)
        cells, quantities = cells[order], quantities[order]
    return np.bincount(cells, quantities, size).astype(float)

"""Claims one by one, with what totals leave out: when each became known, its lot and its part."""

from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats, Ints
from monitor.stats.warranty.counts import WarrantyCounts

UNKNOWN = -1
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class LotSales:
    """The units of each lot that were sold in each period. Lots are numbered from 0."""

    lot: Ints
    cohort: Ints
    units: Floats

    @property
    def are_sale_periods(self) -> bool:
        """Nearly all units are in lots that are nearly all of one period's sales, and no more."""
        lots, periods = (np.bincount(each, self.units)[each] for each in (self.lot, self.cohort))
        same = self.units >= _NEARLY_ALL * np.maximum(lots, periods)
        return bool(self.units[same].sum() >= _NEARLY_ALL * self.units.sum())


@dataclass(frozen=True)
class ClaimDetail:
    """The claims of a `WarrantyCounts`. Every array has an entry for each row of claims."""

    period: Ints
    quantity: Floats
    cohort: Ints
    """The period of sale. Like `lot` and `part`, it may be `UNKNOWN`."""
    arrival: Ints
    """The period by whose end the claim was known. It may be one that has not ended."""
    lot: Ints
    part: Ints
    lots: LotSales | None = None
    timed_from: int | None = 0
    """The first period whose arrivals were seen. None if they never were: claims may then be
    late without its showing."""

    @classmethod
    def of(cls, counts: WarrantyCounts) -> "ClaimDetail":
        """Claims that were all reported at once, with no lots or parts."""
        table = np.column_stack([counts.unaged, counts.aged])
        period, column = np.nonzero(table)
        cohort, unknown = period + 1 - column, np.full(len(period), UNKNOWN)
        cohort[column == 0] = UNKNOWN
        return cls(period, table[period, column], cohort, period, unknown, unknown)


def tabulate(shape: tuple[int, ...], places: tuple[Ints, ...], quantities: Floats) -> Floats:
    """Add up quantities by cell. Places outside the table are left out."""
    inside = np.ones(len(quantities), bool)
    for place, size in zip(places, shape, strict=True):
        inside &= (place >= 0) & (place < size)
    cells = np.ravel_multi_index(tuple(place[inside] for place in places), shape)
    return np.bincount(cells, quantities[inside], int(np.prod(shape))).astype(float).reshape(shape)

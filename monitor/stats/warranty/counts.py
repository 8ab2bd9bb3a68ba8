"""A product's sales, claims and withdrawals by period, and the units that they leave at risk."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.stats.common import Floats, Ints, NotEstimableError
from monitor.stats.warranty.kernels import follow_cohorts

MAX_PERIODS = 2000


@dataclass(frozen=True)
class Year:
    """How periods lie in the calendar year, so that seasons can be learnt."""

    periods: float = 12.0
    phase: float = 0.0
    """The share of the year that has passed when period 0 begins."""

    def waves(self, periods: Ints) -> Floats:
        """Two harmonics of the year at the middle of each period, `[period, 4]`."""
        turn = 2 * np.pi * (self.phase + (periods + 0.5) / self.periods)
        return np.column_stack([np.cos(turn), np.sin(turn), np.cos(2 * turn), np.sin(2 * turn)])


@dataclass(frozen=True)
class WarrantyCounts:
    """Made by `WarrantyCounts.of`. Its tables are indexed `[calendar period, age]`.

    A unit is at age 0 in the period of its sale, and is withdrawn at the end of a period.
    """

    sales: Floats
    unaged: Floats
    """Each period's claims whose age is unknown."""
    aged: Floats
    withdrawn: Floats
    length: int | None = None
    attrition: float = 0.0
    first_observed: int = 0
    year: Year | None = None
    """Without it there are no seasons."""
    arrived: Floats | None = None
    """The share of each period's claims that has been reported so far; without it, all."""

    @classmethod
    def of(
        cls,
        sales: ArrayLike,
        claims: ArrayLike | None = None,
        *,
        nevada: ArrayLike | None = None,
        withdrawals: ArrayLike | None = None,
        length: int | None = None,
        attrition: float = 0.0,
        first_observed: int = 0,
        year: Year | None = None,
    ) -> "WarrantyCounts":
        """Check and arrange the counts, which may be fractional.

        `sales` has an entry for every period. `claims` are first failures of unknown age, by
        period. `nevada` (further claims, of known age) and `withdrawals` are indexed
        `[sale period, age]`; cells in the future or past the cover are ignored. The cover is
        ages 0 to `length - 1`. `attrition` is the share of working units that leave unrecorded
        at the end of each period. Claims before period `first_observed` were not recorded.
        """
        sold = _checked("sales", sales, 1)
        periods = len(sold)
        if periods > MAX_PERIODS:
            raise NotEstimableError(
                f"{periods:,} periods are more than the {MAX_PERIODS:,} allowed"
            )
        unaged = np.zeros(periods) if claims is None else _checked("claims", claims, 1)
        if len(unaged) != periods:
            raise ValueError("sales and claims must cover the same periods")
        if (length is not None and length < 1) or not 0 <= attrition < 1 or first_observed < 0:
            raise ValueError("need length >= 1, 0 <= attrition < 1 and first_observed >= 0")
        shape = (periods, max(1, min(periods, length or periods)))
        aged = _by_period("nevada", nevada, shape)
        withdrawn = _by_period("withdrawals", withdrawals, shape)
        return cls(sold, unaged, aged, withdrawn, length, float(attrition), first_observed, year)

    def with_claims(self, unaged: Floats, aged: Floats) -> "WarrantyCounts":
        """The same units with other claims."""
        other = replace(self, unaged=unaged, aged=aged)
        vars(other)["in_cover"] = self.in_cover  # Resamples would each work it out again.
        return other

    @property
    def periods(self) -> int:
        return len(self.sales)

    @cached_property
    def claims(self) -> Floats:
        """All claims of each period."""
        return np.asarray(self.unaged + self.aged.sum(axis=1))

    @cached_property
    def observed(self) -> NDArray[np.bool_]:
        return np.arange(self.periods) >= self.first_observed

    @cached_property
    def reported(self) -> Floats:
        """The share of each period's claims that is on record."""
        return self.observed * (np.ones(self.periods) if self.arrived is None else self.arrived)

    def waves(self, periods: Ints) -> Floats:
        return np.zeros((len(periods), 0)) if self.year is None else self.year.waves(periods)

    @property
    def cover_in_reach(self) -> int | None:
        """The cover, unless it is too long to forecast to its end."""
        return self.length if self.length and self.length <= MAX_PERIODS else None

    @property
    def periods_a_year(self) -> int:
        return round((self.year or Year()).periods)

    @cached_property
    def working(self) -> Floats:
        """Units at risk, with claims of unknown age shared by units alone: it needs no hazard."""
        whole = replace(self, first_observed=0, arrived=None)
        return np.maximum(whole.at_risk(np.full(self.aged.shape[1], 1e-12)), 1e-6 * self.in_cover)

    @cached_property
    def in_cover(self) -> Floats:
        """Units sold and not withdrawn, `[period, age]`, whether or not they have failed."""
        units = np.zeros(self.aged.shape)
        units[:, 0] = self.sales
        for age in range(1, self.aged.shape[1]):
            left = units[:-1, age - 1] * (1 - self.attrition) - self.withdrawn[:-1, age - 1]
            units[1:, age] = np.where(left > 1e-9 * units[:-1, age - 1], left, 0.0)
        return units

    @property
    def ages(self) -> int:
        """How many ages, from 0, some unit has reached under cover."""
        return int(np.count_nonzero(self.in_cover.any(axis=0)))

    def at_risk(self, hazard: Floats) -> Floats:
        """Units still working, `[period, age]`, with claims of unknown age shared by `hazard`."""
        expected, working = np.zeros(self.aged.shape), np.zeros(self.aged.shape)
        follow_cohorts(hazard, *self.arrays, expected, working)
        return working

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats, Floats, float, Floats]:
        """The counts in the order in which the kernels take them."""
        return self.sales, self.unaged, self.aged, self.withdrawn, self.attrition, self.reported

    def require_claims(self) -> None:
        """Refuse counts from which no hazard can be estimated."""
        sold, claimed = self.sales.sum(), self.claims[self.observed].sum()
        if sold == 0:
            raise NotEstimableError("no units have been sold")
        if claimed == 0:
            raise NotEstimableError(f"no claims yet on {sold:,.0f} units sold")
        if claimed > sold:
            raise NotEstimableError(
                f"more claims ({claimed:,.0f}) than units sold ({sold:,.0f}): some sales are "
                "missing, or repeat claims are counted for want of a serial"
            )
        if self.unaged[~self.in_cover.any(axis=1)].any() or self.aged[self.in_cover == 0].any():
            raise NotEstimableError("some claims fall where no unit was under cover")


def by_cohort(table: Floats) -> Floats:
    """A table `[period, age]` as `[sale period, age]`, with zeros for the future."""
    periods, ages = table.shape
    rows = np.add.outer(np.arange(periods), np.arange(ages))
    return np.where(rows < periods, table[np.minimum(rows, periods - 1), np.arange(ages)], 0.0)


def by_band(table: Floats, starts: Ints) -> Floats:
    """Add up the last axis over the bands of ages that begin at `starts`."""
    return np.ascontiguousarray(np.add.reduceat(table, starts, axis=-1))


def _checked(name: str, values: ArrayLike, dimensions: int) -> Floats:
    array = np.array(values, dtype=float)
    if array.ndim != dimensions:
        raise ValueError(f"{name} must have {dimensions} dimension(s), not {array.ndim}")
    if not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative")
    return array


def _by_period(name: str, by_cohort: ArrayLike | None, shape: tuple[int, int]) -> Floats:
    table = np.zeros(shape)
    if by_cohort is not None:
        cells = _checked(name, by_cohort, 2)
        if len(cells) > shape[0]:
            raise ValueError(f"{name} has more sale periods than sales has")
        for age in range(min(shape[1], cells.shape[1])):
            column = cells[: shape[0] - age, age]
            table[age : age + len(column), age] = column
    return table

"""A class's failures on the calendar, and how they look from any moment backwards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.changepoint.seasons import seasonal_factors
from monitor.stats.common import MONTH_SECONDS, Floats, Ints
from monitor.stats.ragged import Ragged

DAY = 86400.0
YEAR = 12 * MONTH_SECONDS

AGES = np.array([0, 7, 16, 30, 55, 91, 140, 210, 300, 420, 600, 850, 1200, 1800, 2700, 4400]) * DAY
"""Where each stretch of the past begins, counted backwards. The last stretch has no end."""

_ENOUGH_TO_TELL = 15
_REPEAT_SHARE = 0.02
_USUAL_DISPERSION, _ITS_WEIGHT = 1.3, 5.0
_MOST_SQUARE = 7.0


@dataclass(frozen=True)
class ClassRecords:
    """Asset `i` is watched over `(starts[i], ends[i]]`. Times are seconds since 1970.

    An asset in service has an infinite end, or that of its planned retirement.
    """

    stamps: Floats
    """Every failure, asset by asset and in order within each."""
    owners: Ints
    starts: Floats
    ends: Floats
    weights: Floats
    """How many assets each stands for, in a sample."""

    @classmethod
    def of(cls, stamps: Sequence[Floats], starts: ArrayLike, ends: ArrayLike) -> "ClassRecords":
        """From one sorted array of failures for each asset."""
        size = len(stamps)
        failures = Ragged.of(stamps)
        return cls(
            failures.values,
            failures.owners,
            np.full(size, starts, float),
            np.full(size, ends, float),
            np.ones(size),
        )

    def until(self, moment: float) -> "ClassRecords":
        """Without the failures after that moment."""
        known = self.stamps <= moment
        return replace(self, stamps=self.stamps[known], owners=self.owners[known])

    def as_recorded(self, now: float) -> "ClassRecords":
        """Without a long silence at the start: assets are often older than the records."""
        stamps = np.sort(self.stamps)
        strays = len(stamps) // 100
        if len(stamps) < _ENOUGH_TO_TELL or now - stamps[strays] < YEAR:
            return self
        begin = stamps[strays] - (now - stamps[strays]) / len(stamps)
        years = self.weights @ self.years_by(np.array([begin, now]), Season())
        if len(stamps) * years[0] < _ENOUGH_TO_TELL * (strays + 1) * (years[1] - years[0]):
            return self
        kept, starts = self.stamps > begin, np.maximum(self.starts, begin)
        return replace(self, stamps=self.stamps[kept], owners=self.owners[kept], starts=starts)

    def sample(self, failed: int, spared: int) -> "ClassRecords":
        """At most so many of the assets that have failed and of the others, evenly picked."""
        counts = np.bincount(self.owners, minlength=len(self.starts))
        weights = np.zeros(len(counts))
        for places, most in (
            (np.flatnonzero(counts), failed),
            (np.flatnonzero(counts == 0), spared),
        ):
            if size := min(len(places), most):
                ranked = places[np.argsort(counts[places], kind="stable")]
                step = len(places) / size
                weights[ranked[((np.arange(size) + 0.5) * step).astype(int)]] = step
        kept = weights > 0
        theirs = kept[self.owners]
        owners = (np.cumsum(kept) - 1)[self.owners[theirs]]
        return ClassRecords(
            self.stamps[theirs], owners, self.starts[kept], self.ends[kept], weights[kept]
        )

    @cached_property
    def novelty(self) -> Floats:
        """Each failure's worth as news: under 1 where it follows the last within hours."""
        first = np.searchsorted(self.owners, self.owners)
        before = np.arange(len(self.stamps)) - first
        gaps = np.diff(self.stamps, prepend=0.0)
        usual = (self.stamps - self.starts[self.owners]) / (before + 1)
        soon = np.clip(_REPEAT_SHARE * usual, 1.0, DAY)
        return np.asarray(np.where(before > 0, np.minimum(gaps / soon, 1.0), 1.0))

    def counts_by(self, moments: Floats, worth: Floats | None = None) -> Floats:
        """Each asset's failures up to each moment. The assets are the first axis."""
        edges, places = np.unique(moments, return_inverse=True)
        cells = self.owners * (len(edges) + 1) + np.searchsorted(edges, self.stamps)
        table = np.bincount(cells, worth, len(self.starts) * (len(edges) + 1))
        so_far = table.reshape(len(self.starts), -1).cumsum(1, float)
        return np.asarray(so_far[:, places.reshape(moments.shape)])

    def years_by(self, moments: Floats, season: "Season") -> Floats:
        """Each asset's time under watch up to each moment, on the season's clock."""
        shape = (-1,) + (1,) * moments.ndim
        starts = season.years(self.starts).reshape(shape)
        ends = season.years(np.minimum(self.ends, moments.max())).reshape(shape)
        return np.asarray(np.maximum(np.minimum(season.years(moments), ends) - starts, 0.0))

    def dispersion(self, now: float, season: "Season") -> float:
        """Variance over mean of an asset's counts, from the differences between its half-years."""
        span = now - self.stamps.min(initial=now)
        step = min(max(span / 16, 7 * DAY), YEAR / 2)
        edges = now - step * np.arange(min(span // step, 24), -1, -1)
        counts, years = np.diff(self.counts_by(edges)), np.diff(self.years_by(edges, season))
        pairs = np.minimum(years[:, 1:], years[:, :-1]) > 0
        totals = (counts[:, 1:] + counts[:, :-1])[pairs]
        shares = years[:, 1:][pairs] / (years[:, 1:] + years[:, :-1])[pairs]
        chance = totals * shares * (1 - shares)
        squares = (counts[:, 1:][pairs] - totals * shares) ** 2 / np.maximum(chance, 1e-12)
        weights, found = np.minimum(chance, 1.0), _USUAL_DISPERSION
        # A change of rate is one huge difference, which must not pass for scatter.
        for _ in range(3):
            found = float(weights @ np.minimum(squares, _MOST_SQUARE * found))
            found = (found + _ITS_WEIGHT * _USUAL_DISPERSION) / float(weights.sum() + _ITS_WEIGHT)
        return max(found, 0.5)


@dataclass(frozen=True)
class Season:
    """A clock that runs faster in the months in which the class fails more."""

    factors: tuple[float, ...] = (1.0,) * 12

    @classmethod
    def of(cls, records: ClassRecords, now: float) -> "Season":
        stamps = np.sort(records.stamps)
        if len(stamps) == 0:
            return cls()
        starts, ends = np.minimum(records.starts, now), np.minimum(records.ends, now)
        knots = np.concatenate([starts, np.maximum(starts, ends)])
        order = np.argsort(knots, kind="stable")
        watched = np.cumsum(np.concatenate([records.weights, -records.weights])[order])
        exposure = np.append(0.0, np.cumsum(watched[:-1] * np.diff(knots[order])))
        factors = seasonal_factors(stamps, knots[order], exposure)
        return cls() if factors is None else cls(tuple(factors.tolist()))

    def years(self, stamps: ArrayLike) -> Floats:
        whole, part = np.divmod(np.asarray(stamps, float) / YEAR, 1.0)
        passed = np.append(0.0, np.cumsum(self.factors)) / 12
        return np.asarray(whole + np.interp(part * 12, np.arange(13), passed))


@dataclass(frozen=True)
class Past:
    """What was known at some origins. Arrays are (assets, origins, stretches), newest first."""

    failures: Floats
    novel: Floats
    """The failures, with quick repeats counted for less."""
    years: Floats
    weights: Floats

    @classmethod
    def of(cls, records: ClassRecords, origins: Floats, season: Season) -> "Past":
        edges = origins[:, None] - AGES

        def stretches(so_far: Floats) -> Floats:
            return np.asarray(np.maximum(-np.diff(so_far, append=0.0), 0.0))

        return cls(
            stretches(records.counts_by(edges)),
            stretches(records.counts_by(edges, records.novelty)),
            stretches(records.years_by(edges, season)),
            records.weights,
        )

    def total(self, values: Floats) -> Floats:
        """The class's sum of what each asset has."""
        return np.asarray(np.tensordot(self.weights, values, 1))

"""Watches each sale period or lot against the earlier ones at the same ages.

A batch's claims in a period are held against the claims of all other batches in that period, so
whatever touches them all cancels out: a season, a general rise, a slow month in the claims office.
Claims count in the period in which they became known, so lateness cancels as well.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.stats.common import Floats, Ints
from monitor.stats.warranty.counts import WarrantyCounts, by_cohort
from monitor.stats.warranty.curves import band_of
from monitor.stats.warranty.detail import UNKNOWN, ClaimDetail, LotSales, tabulate
from monitor.stats.warranty.suspects import ScopeKind

_NOISE = np.array([0.08, 0.16, 0.28, 0.5, 0.9])
"""How much sound batches may differ, as a coefficient of variation; the records choose."""
_NOISE_PRIOR = np.log([0.55, 0.27, 0.12, 0.045, 0.015])
_BAD_RATIOS = np.array([2.8, 8.0])
_BAD_PRIOR = np.log([0.85, 0.15])
_BAD_SPREAD = np.array([0.25, 0.6])
_LEAST_BATCHES = 3
"""An age is judged once this many batches have passed it."""
_PRIOR_CLAIMS = 0.5
_EARLY_YEARS, _LATER_SHARE = 0.5, 0.05
"""A warning is worth most while the units are young, so older ones get less of the budget."""


@dataclass(frozen=True)
class Batches:
    """A *piece* is the units of one batch that were sold in one period, in order of period."""

    kind: ScopeKind
    batch: Ints
    cohort: Ints
    units: Floats
    claims: Floats
    """`[piece, age]`, by the age at which a claim became known."""

    @classmethod
    def of_sale_periods(cls, counts: WarrantyCounts, detail: ClaimDetail) -> "Batches":
        places = detail.cohort, detail.arrival - detail.cohort
        cohorts = np.arange(counts.periods)
        claims = tabulate(counts.aged.shape, places, detail.quantity)
        return cls("sale period", cohorts, cohorts, counts.sales, claims)

    @classmethod
    def of_lots(cls, counts: WarrantyCounts, detail: ClaimDetail, lots: LotSales) -> "Batches":
        """A claim that names no sale of its lot is shared among those that were under cover."""
        periods, ages = counts.aged.shape
        order = np.lexsort((lots.lot, lots.cohort))
        lot, cohort, units = lots.lot[order], lots.cohort[order], lots.units[order]
        size = int(lot.max()) + 1
        keys, wanted = cohort * size + lot, detail.cohort * size + detail.lot
        piece = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        placed = (keys[piece] == wanted) & (detail.lot != UNKNOWN) & (detail.cohort != UNKNOWN)
        places = np.where(placed, piece, UNKNOWN), detail.arrival - detail.cohort
        claims = tabulate((len(lot), ages), places, detail.quantity)
        loose = ~placed & (detail.lot != UNKNOWN)
        if loose.any():
            span = periods + ages
            cells = (lot * span + cohort)[:, None] + np.arange(ages)
            distinct, cell = np.unique(cells.ravel(), return_inverse=True)
            wanted = (detail.lot * span + detail.arrival)[loose]
            found = np.searchsorted(distinct, wanted).clip(max=len(distinct) - 1)
            found[distinct[found] != wanted] = UNKNOWN
            told = tabulate(distinct.shape, (found,), detail.quantity[loose])
            per_unit = told / np.bincount(cell, units.repeat(ages))
            claims += units[:, None] * per_unit[cell].reshape(claims.shape)
        return cls("lot", lot, cohort, units, claims)


class BatchWatch:
    """Takes the periods in turn. Its tables are `[period, batch]`."""

    def __init__(self, counts: WarrantyCounts, batches: Batches) -> None:
        self.batches, self._counts = batches, counts
        ages, size = counts.aged.shape[1], int(batches.batch.max()) + 1
        left = by_cohort(counts.working) / np.maximum(counts.sales, 1e-100)[:, None]
        self._at_risk = left[batches.cohort] * batches.units[:, None]
        self._bands = band_of(np.arange(ages))
        self._exposure = np.zeros(self._at_risk.shape)
        """Units at risk, scaled by how busy their period was."""
        self._history = np.zeros((4, self._bands[-1] + 1))
        self._doubt = np.zeros((2, size))
        self._totals = np.zeros((2, size))
        self._sound = np.ones(size, bool)
        self._log_share = np.zeros(size)
        self.seen, self.due = np.zeros((2, counts.periods, size))
        self.in_cover = np.zeros(size, bool)
        self.support = np.full(size, -np.inf)
        """The log Bayes factor of each batch's being bad."""

    def step(self, period: int) -> None:
        batches, size = self.batches, len(self._sound)
        first, end = np.searchsorted(batches.cohort, [period - len(self._bands) + 1, period + 1])
        pieces = np.arange(first, end)
        ages, batch = period - batches.cohort[pieces], batches.batch[pieces]
        units, claims = self._at_risk[pieces, ages], batches.claims[pieces, ages]
        self.in_cover = np.bincount(batch, units, size) > 0
        sound = self._sound[batch] & (units > 0)
        if not self._counts.observed[period] or not claims[sound].any():
            return
        past_claims, past_exposure, past_squares, passed = self._history[:, self._bands[ages]]
        judged = (passed >= _LEAST_BATCHES) & (units > 0)
        due = units * self._hazard()[self._bands[ages]] * judged
        seen = np.bincount(batch, claims * judged, size)
        share = np.bincount(batch, due, size)
        # The others' claims say how busy the period was. With few of them, it was as usual.
        all_seen, all_due = seen @ self._sound + 1, share @ self._sound + 1
        others = all_seen - seen * self._sound
        busy = others / (all_due - share * self._sound)
        due *= busy[batch]
        self.seen[period], self.due[period] = seen, share * busy
        self._totals += seen, self.due[period]
        self._doubt[0] += np.bincount(batch, due**2 / (past_claims + _PRIOR_CLAIMS), size)
        self._doubt[0] += self.due[period] ** 2 / others
        overlap = past_squares / np.maximum(past_exposure, 1e-100) ** 2
        self._doubt[1] += np.bincount(batch, due * overlap, size)
        self._exposure[pieces, ages] = units * all_seen / all_due
        self._remember(pieces[sound], ages[sound], 1)
        # Each period's sales have the same budget, which its batches share by their units.
        weight = batches.units[pieces] / np.maximum(self._counts.sales[period - ages], 1e-100)
        weight *= np.where(ages > _EARLY_YEARS * self._counts.periods_a_year, _LATER_SHARE, 1.0)
        self._log_share = np.log(np.bincount(batch, weight, size).clip(1e-6, 1.0))
        self._weigh()

    def evidence(self, min_effect: float) -> Floats:
        """The log evidence against each batch that is still taken to be sound."""
        seen, due = self._totals
        chosen = self._sound & self.in_cover & (seen >= min_effect * due)
        return np.where(chosen, self.support + self._log_share, -np.inf)

    def set_aside(self, batch: int) -> None:
        """A bad batch is no part of the history that others are held against."""
        if self._sound[batch]:
            self._sound[batch] = False
            own = (self.batches.batch == batch)[:, None] & (self._exposure > 0)
            pieces, ages = np.nonzero(own)
            self._remember(pieces, ages, -1)

    def doubt(self, members: tuple[int, ...]) -> float:
        places = list(members)
        return float(self._doubt[0, places].sum() / max(self._totals[1, places].sum(), 0.5) ** 2)

    def units(self, members: tuple[int, ...]) -> Floats:
        """By period of sale."""
        batches = self.batches
        own = batches.units * np.isin(batches.batch, members)
        return np.bincount(batches.cohort, own, self._counts.periods).astype(float)

    def _remember(self, pieces: Ints, ages: Ints, sign: int) -> None:
        exposure, bands = self._exposure[pieces, ages], self._bands[ages]
        values = self.batches.claims[pieces, ages], exposure, exposure**2, None
        for row, value in zip(self._history, values, strict=True):
            row += sign * np.bincount(bands, value, len(row))
        np.maximum(self._history, 0.0, out=self._history)

    def _hazard(self) -> Floats:
        """By band of age. One with few claims leans on its neighbours."""
        claims, exposure = self._history[:2]
        near = [np.convolve(row, np.ones(5))[2:-2] for row in (claims, exposure)]
        prior = (near[0] + _PRIOR_CLAIMS) / np.maximum(near[1], 1e-100)
        return np.asarray((claims + _PRIOR_CLAIMS) / (exposure + _PRIOR_CLAIMS / prior))

    def _weigh(self) -> None:
        """Each batch's claims are negative binomial, about what was due or about a multiple."""
        judged = np.flatnonzero(self._totals[1] > 0)
        seen, due = self._totals[:, judged]
        error, overlap = self._doubt[0, judged] / due**2, self._doubt[1, judged] / due
        as_sound = log_chance(seen, due, _NOISE[:, None] ** 2 * (1 + overlap) + error)
        as_bad = log_chance(seen, _BAD_RATIOS[:, None] * due, _BAD_SPREAD[:, None] ** 2 + error)
        # Only the other batches say how much sound ones differ.
        own = as_sound * self._sound[judged]
        noise = (_NOISE_PRIOR + own.sum(axis=1))[:, None] - own
        self.support[judged] = (
            np.logaddexp.reduce(_BAD_PRIOR[:, None] + as_bad)
            - np.logaddexp.reduce(noise + as_sound)
            + np.logaddexp.reduce(noise)
        )


def log_chance(count: Floats, mean: Floats, variance: Floats) -> Floats:
    """Of a Poisson count whose mean has this squared coefficient of variation, less `log count!`"""
    shape, odds = 1 / variance, mean * variance
    ways = special.gammaln(count + shape) - special.gammaln(shape)
    return np.asarray(ways + count * np.log(odds) - (count + shape) * np.log1p(odds))

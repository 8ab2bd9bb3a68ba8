"""Watches each sale period or lot against the earlier ones at the same ages.

A batch's claims in a period are held against the claims of all other batches in that period, so
whatever touches them all cancels out: a season, a general rise, a slow month in the claims office.
Claims count in the period in which they became known, so lateness cancels as well.
"""

from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats, Ints
from monitor.stats.warranty.counts import WarrantyCounts, by_cohort
from monitor.stats.warranty.curves import band_of
from monitor.stats.warranty.detail import UNKNOWN, ClaimDetail, LotSales, tabulate
from monitor.stats.warranty.scope_kernels import hold_against_history, remember, weigh_batches
from monitor.stats.warranty.suspects import ScopeKind

_NOISES = np.array([[0.08, 0.25], [0.16, 0.25], [0.28, 0.3], [0.5, 0.17], [0.9, 0.03]])
"""How much sound batches may differ, as a coefficient of variation, with its prior weight."""
_FAULTS = np.array([[3.0, 0.18, 0.85], [8.0, 0.6, 0.15]])
"""A bad batch's ratio, the coefficient of variation of that, and its prior weight."""
_NOISE_RANGE, _NOISE_COSTS = (0.08, 0.33), (0.0, 3.5)
"""Unlike batches reach a given Bayes factor by chance more often. Asking more of them, in log
evidence, spares the other products a threshold that is set for the noisiest."""
_YEARS, _SHARES, _LATER_SHARE = (0.25, 0.5), (0.4, 1.0), 0.05
"""Of the budget, by age. The youngest units have few claims to show, and a warning about old ones
is worth less."""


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
        years = np.arange(1, ages + 1) / counts.periods_a_year
        self._by_age = np.interp(years, _YEARS, _SHARES, right=_LATER_SHARE)
        # Each period's sales have the same budget, which its batches share by their units.
        self._by_piece = batches.units / np.maximum(counts.sales[batches.cohort], 1e-100)
        self._share, self._noise = np.ones(size), np.zeros(size)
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
        seen, due, bands = self.seen[period], self.due[period], self._bands[ages]
        busy = hold_against_history(
            self._history, self._sound, batch, bands, units, claims, seen, due, self._doubt
        )
        self._totals += seen, due
        exposure = self._exposure[pieces, ages] = units * busy
        remember(self._history, bands[sound], claims[sound], exposure[sound], 1.0)
        self._share[:] = np.bincount(batch, self._by_piece[pieces] * self._by_age[ages], size)
        weigh_batches(
            self._totals, self._doubt, self._sound, _NOISES, _FAULTS, self.support, self._noise
        )

    def evidence(self, min_effect: float) -> Floats:
        """The log evidence against each batch that is still taken to be sound."""
        seen, due = self._totals
        chosen = self._sound & self.in_cover & (seen >= min_effect * due)
        cost = np.interp(self._noise, _NOISE_RANGE, _NOISE_COSTS)
        cost -= np.log(np.minimum(self._share + 1e-6, 1.0))
        return np.where(chosen, self.support - cost, -np.inf)

    def set_aside(self, batch: int) -> None:
        """A bad batch is no part of the history that others are held against."""
        if self._sound[batch]:
            self._sound[batch] = False
            own = (self.batches.batch == batch)[:, None] & (self._exposure > 0)
            bands = self._bands[np.nonzero(own)[1]]
            remember(self._history, bands, self.batches.claims[own], self._exposure[own], -1.0)

    def doubt(self, members: tuple[int, ...]) -> float:
        places = list(members)
        return float(self._doubt[0, places].sum() / max(self._totals[1, places].sum(), 0.5) ** 2)

    def units(self, members: tuple[int, ...]) -> Floats:
        """By period of sale."""
        batches = self.batches
        own = batches.units * np.isin(batches.batch, members)
        return np.bincount(batches.cohort, own, self._counts.periods).astype(float)

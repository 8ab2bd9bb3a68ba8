"""Watches each part's share of the claims against its earlier share at the same ages.

Parts wear out at different ages, so their shares drift as a fleet grows older. The comparison is
therefore made within each band of age, after Mantel and Haenszel. Claims count in the period in
which they became known.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from monitor.stats.common import Floats, Ints
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.curves import band_of, banded
from monitor.stats.warranty.detail import UNKNOWN, ClaimDetail, tabulate
from monitor.stats.warranty.looks import LEAST_PERIODS, MEMORY
from monitor.stats.warranty.scope_kernels import compare_parts
from monitor.stats.warranty.suspects import Suspect, is_back

_MOST_PARTS, _MOST_CELLS = 200, 4_000_000
_LEAST_CLAIMS = 5
_SPANS = np.array([1, 2, 3, 4, 6, 9, 12])
"""The periods back at which a change may have begun."""
_DRIFT = 0.12
"""How far a sound part's share may wander for good, as a coefficient of variation."""
_RATE_DEVIANCE = 9.0
_MEMORY_OF_UNKNOWN_AGES = 12
"""Without ages the drift cannot be taken out, so only recent periods are compared."""


class PartWatch:
    """Takes the periods in turn. Its tables are `[period, part, band]`, added up over time.

    The last band holds the claims of unknown age.
    """

    def __init__(self, counts: WarrantyCounts, detail: ClaimDetail) -> None:
        named = detail.part != UNKNOWN
        totals = np.bincount(detail.part[named], detail.quantity[named])
        units = np.column_stack([banded(counts.working), counts.working.sum(axis=1)])
        most = min(_MOST_PARTS, _MOST_CELLS // units.size)
        self._parts = np.argsort(-totals, kind="stable")[:most]
        self._parts = self._parts[totals[self._parts] >= _LEAST_CLAIMS]
        place = np.full(len(totals) + 1, UNKNOWN)
        place[self._parts] = np.arange(len(self._parts))
        periods, bands = units.shape
        age = np.minimum(detail.arrival - detail.cohort, counts.aged.shape[1] - 1)
        band = np.where(detail.cohort == UNKNOWN, bands - 1, band_of(age))
        cells = (detail.arrival, place[detail.part], band)
        claims = tabulate((periods, max(len(self._parts), 1), bands), cells, detail.quantity)
        every = tabulate(units.shape, (detail.arrival, band), detail.quantity * named)
        recorded = every.sum(axis=1) > 0
        self._claims, self._every = _running(claims), _running(every)
        self._units = _running(units * recorded[:, None])
        self._ready = recorded.cumsum() - recorded >= LEAST_PERIODS
        self._watched_from = np.zeros(claims.shape[1])
        self._scatter = np.zeros((2, claims.shape[1]))
        self._counts = counts
        self._dispersion = np.ones(claims.shape[:2])
        self._open: dict[int, int] = {}
        self.suspects: list[Suspect] = []

    def step(self, period: int, limit: float, min_effect: float) -> float:
        """Note the parts whose log evidence passes the limit, and give the greatest."""
        for part, place in list(self._open.items()):
            suspect = self.suspects[place] = self._followed(self.suspects[place], part, period)
            if is_back(suspect.seen[: period + 1], suspect.due[: period + 1], suspect.detected):
                self.suspects[place] = replace(suspect, resolved=period)
                self._watched_from[part] = period + 1
                del self._open[part]
        starts = period + 1 - _SPANS
        starts = starts[(starts > 0) & self._ready[np.maximum(starts, 0)]]
        if not len(starts):
            return -np.inf
        evidence = self._evidence(period, starts, min_effect)
        for part in np.flatnonzero(evidence.max(axis=0) > limit).tolist():
            start = int(starts[evidence[:, part].argmax()])
            found = Suspect.just_found("part", int(self._parts[part]), start, period)
            self._open[part], self._watched_from[part] = len(self.suspects), np.inf
            self.suspects.append(self._followed(found, part, period))
        return float(evidence.max())

    def _evidence(self, period: int, starts: Ints, min_effect: float) -> Floats:
        """`[start, part]`: minus the log of the chance of so many claims, shared among parts."""
        firsts = np.full((len(starts), self._every.shape[1]), max(period - MEMORY, 0))
        firsts[:, -1] = np.maximum(starts - _MEMORY_OF_UNKNOWN_AGES, 0)
        total, seen, due, due_by_units, variance = compare_parts(
            self._claims, self._every, self._units, starts, firsts, period + 1
        )
        variance = np.maximum(variance, 1e-9)
        binomial = np.maximum(due * (1 - due / (total + 1e-100)), 0)
        deviance = _deviance(seen, due, total) * binomial / variance
        deviance /= 1 + _DRIFT**2 * variance / self._dispersion[starts]
        self._learn_dispersion(period, deviance[0], due[0] >= 1)
        chosen = (seen > due) & (seen >= _LEAST_CLAIMS) & (starts[:, None] >= self._watched_from)
        chosen &= _deviance(seen, due_by_units, total) >= _RATE_DEVIANCE
        if not chosen.any():
            return np.full(chosen.shape, -np.inf)
        # A part's share also grows when another is put right, so its own rate must have risen.
        share, rate = _odds_ratio(seen, due, total), _odds_ratio(seen, due_by_units, total)
        chosen &= rate >= np.maximum(min_effect, share**0.5)
        parts = max(int((self._claims[period + 1].sum(axis=1) >= _LEAST_CLAIMS).sum()), 1)
        evidence = -special.log_ndtr(-np.sqrt((deviance / self._dispersion[starts]).clip(0)))
        return np.where(chosen, evidence - np.log(parts), -np.inf)

    def _learn_dispersion(self, period: int, deviance: Floats, telling: NDArray[np.bool_]) -> None:
        """How much more than chance each part's share varies from period to period."""
        telling &= self._watched_from <= period
        self._scatter[0] += telling * np.minimum(deviance, 9 * self._dispersion[period])
        self._scatter[1] += telling
        squares, count = self._scatter
        pooled = max((squares.sum() + 5) / (count.sum() + 5), 1.0)
        self._dispersion[period + 1 :] = np.maximum((squares + 12 * pooled) / (count + 12), pooled)

    def _in_cover(self, period: int) -> Floats:
        """By period of sale."""
        cover = self._counts.in_cover[period]
        return tabulate((self._counts.periods,), (period - np.arange(len(cover)),), cover)

    def _followed(self, suspect: Suspect, part: int, period: int) -> Suspect:
        """What was due follows from the other parts' claims, by the odds before the change."""
        start, first = suspect.start, max(suspect.start - MEMORY, 0)
        own = self._claims[start, part] - self._claims[first, part]
        others = self._every[start] - self._every[first] - own
        overall = (own.sum() + 0.5) / (others.sum() + 0.5)
        odds = (own + 10 * overall) / (others + 10)
        claims = np.diff(self._claims[start : period + 2, part], axis=0)
        seen, due = np.zeros((2, len(self._ready)))
        seen[start : period + 1] = claims.sum(axis=1)
        due[start : period + 1] = (np.diff(self._every[start : period + 2], axis=0) - claims) @ odds
        return replace(
            suspect, units=self._in_cover(period), seen=seen, due=due, doubt=1 / (own.sum() + 0.5)
        )


def _running(table: Floats) -> Floats:
    """Totals of the periods before each one."""
    return np.concatenate([np.zeros((1, *table.shape[1:])), table.cumsum(axis=0)])


def _deviance(seen: Floats, due: Floats, total: Floats) -> Floats:
    """Of `seen` among `total`, as a binomial count."""
    rest = special.kl_div(np.maximum(total - seen, 0), np.maximum(total - due, 0) + 1e-9)
    return np.asarray(2 * (special.kl_div(seen, due + 1e-9) + rest))


def _odds_ratio(seen: Floats, due: Floats, total: Floats) -> Floats:
    """With half a claim of history, so that a part that never failed before has one."""
    return np.asarray(
        seen * (np.maximum(total - due, 0) + 0.5) / (due * (total - seen + 0.5) + 1e-9)
    )

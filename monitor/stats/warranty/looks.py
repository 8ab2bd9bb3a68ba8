"""What a product's earlier periods forecast for the next ones, and how surprising those were.

A *look* is taken at the end of each period, and sees only the claims that were known by then.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.siblings import Siblings
from monitor.stats.common import Z95, Floats, Ints, NotEstimableError, poisson_rate
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.curves import (
    Curves,
    Evidence,
    Grid,
    band_of,
    banded,
    fit_curves,
)
from monitor.stats.warranty.delay import Delay, Reports
from monitor.stats.warranty.detail import UNKNOWN, ClaimDetail, tabulate
from monitor.stats.warranty.kernels import change_of_mix
from monitor.stats.warranty.predictive import Prediction

WINDOW = 12
"""The most periods over which evidence of one change is added up."""
MEMORY = 96
"""The most periods that a forecast is fitted to, which bounds the cost of a look."""
LEAST_PERIODS = 5
_LEAST_CLAIMS = 5
_ROUGHNESS = {0.3: 0.5, 2.5: 0.5}
_NOISE = {0.04: 0.2, 0.11: 0.3, 0.19: 0.3, 0.35: 0.18, 0.9: 0.02}
"""Noise is presumed until the records rule it out."""
_SEASONAL = 0.12
_UNLIKE_SALES = 0.15
"""Sale periods may differ by this, plus the noise. It matters when a few large ones take over."""
_STEADY_MIX = 0.04
"""Steady sales change the mix by up to this much, and the thresholds allow for that already."""
_TOLERANCE = 0.3
"""Each fit starts from the last, so a step of half a standard error lands close enough."""
_STALE = 0.1
"""A forecast is made again when the share of claims thought to be in has moved by this much."""


@dataclass(frozen=True)
class Outlook:
    """A forecast of the `WINDOW` periods from `start` on, fitted to those before."""

    start: int
    curves: Curves
    means: Floats
    covariance: Floats
    """Of the means, `[model, period, period]`."""
    delay: Delay
    due: Floats
    """The models' common forecast."""
    usual: Floats
    """The claims of each period if the rate per unit stayed as it had lately been."""


@dataclass(frozen=True)
class Comparison:
    """Several outlooks against the claims known at one look. Tables are `[outlook, period]`."""

    outlooks: Sequence[Outlook]
    seen: Floats
    shares: Floats
    """Of each period's claims that should be known; 0 for a period that is left out."""
    deviations: Floats

    def total(self, *, noisy: bool = True) -> Prediction:
        """Each outlook's forecast of all the claims that should be known."""
        weights = np.array([outlook.curves.weights for outlook in self.outlooks])
        means = np.array([outlook.means for outlook in self.outlooks]) * self.shares[:, None]
        covariance = np.array([outlook.covariance for outlook in self.outlooks])
        shares = self.shares[:, None, :, None]
        spread = ((covariance @ shares) * shares).sum(axis=(2, 3))
        spread += (means * self.deviations[:, None]).sum(axis=2) ** 2
        if noisy:
            spread += np.log1p(self.outlooks[0].curves.grid.noise ** 2) * (means**2).sum(axis=2)
        total = means.sum(axis=2)
        return Prediction(weights.T, total.T, (spread / np.maximum(total**2, 1e-200)).T)

    @property
    def due(self) -> Floats:
        return np.asarray((self.shares * [each.due for each in self.outlooks]).sum(axis=1))

    @property
    def usual(self) -> Floats:
        return np.asarray((self.shares * [each.usual for each in self.outlooks]).sum(axis=1))

    def levels(self) -> tuple[Interval, Interval]:
        """The first outlook's claims per period, as forecast and as seen, late ones included."""
        outlook, total, shares = self.outlooks[0], self.total(noisy=False), self.shares[0]
        whole = np.maximum(outlook.due, 1e-100)[shares > 0]
        periods = float(whole @ shares[shares > 0] / whole.mean())
        value = max(float(total.expected[0]), 1e-9)
        apart = np.log(np.maximum(total.median[:, 0], 1e-9) / value)
        deviation = np.sqrt(total.weights[:, 0] @ (total.variance[:, 0] + apart**2))
        value, margin = value / periods, float(np.exp(min(Z95 * deviation, 10.0)))
        forecast = Interval(value, value / margin, value * margin)
        return forecast, poisson_rate(float(self.seen[0].sum()), periods)


class Forecaster:
    """Fits each period's predecessors in turn. Nothing learnt later has any effect on a look."""

    def __init__(
        self, counts: WarrantyCounts, detail: ClaimDetail, siblings: Siblings | None
    ) -> None:
        self._counts, self._detail, self._reports = counts, detail, Reports(counts, detail)
        self._grid = Grid.of(_ROUGHNESS, _NOISE, _SEASONAL if counts.year else 0.0, siblings)
        self._working = np.pad(counts.working, ((0, WINDOW), (0, 0)))
        self._bands = band_of(np.arange(counts.aged.shape[1]))
        self._units = banded(self._working, counts.aged.shape[1] + WINDOW)
        self._aged = banded(counts.aged, counts.aged.shape[1] + WINDOW)
        self._waves = counts.waves(np.arange(counts.periods + WINDOW))
        self._latest: Curves | None = None
        # Recording may have begun part of the way through the period of the first claim.
        begun = np.arange(counts.periods) > np.argmax(counts.claims > 0)
        self.usable = begun & counts.observed & counts.in_cover.any(axis=1)
        self.levels: Ints = np.zeros(counts.periods, np.int64)
        self.move_to(0)

    def move_to(self, look: int) -> None:
        self.known, self.delay = self._reports.known(look), self._reports.delay(look)
        self._look = look
        self._shares, self._deviations = self.delay.after(np.arange(look, -1, -1))

    def outlook(self, start: int) -> Outlook | None:
        """None while the history before `start` is too thin to forecast from, or has no fit."""
        rows = np.flatnonzero(self.usable[:start])[-MEMORY:]
        if len(rows) < LEAST_PERIODS or self.known[rows].sum() < _LEAST_CLAIMS:
            return None
        evidence = Evidence(
            self._units[rows] * self._shares[rows, None],
            self.known[rows],
            self._aged_known()[rows],
            self.levels[rows] - self.levels[rows[0]],
            self._waves[rows],
        )
        ages = min(self._look + WINDOW, self._counts.length or self._look + WINDOW)
        try:
            curves = self._latest = fit_curves(evidence, self._grid, ages, self._latest, _TOLERANCE)
        except NotEstimableError:
            return None
        ahead = slice(start, start + WINDOW)
        units, waves = self._units[ahead, : len(curves.basis)], self._waves[ahead]
        claims = curves.expect(units, waves)
        covariance = claims.gradient @ curves.covariance @ claims.gradient.swapaxes(1, 2)
        covariance += self._of_unlike_sales(start, curves, claims.means)
        exposure = evidence.units.sum(axis=1) * np.exp(evidence.waves @ curves.season)
        rate = evidence.claims[-LEAST_PERIODS:].sum() / exposure[-LEAST_PERIODS:].sum()
        usual = rate * units.sum(axis=1) * np.exp(waves @ curves.season)
        return Outlook(
            start,
            curves,
            claims.means,
            covariance,
            self.delay,
            curves.weights @ claims.means,
            usual,
        )

    def renewed(self, outlook: Outlook) -> Outlook:
        if np.abs(outlook.delay.share - self.delay.share).max() < _STALE:
            return outlook
        return self.outlook(outlook.start) or outlook

    def compare(self, outlooks: Sequence[Outlook], last: int, first: int = 0) -> Comparison:
        """Over the periods from each one's start, or from `first`, to `last`."""
        periods = np.add.outer([outlook.start for outlook in outlooks], np.arange(WINDOW))
        counted, periods = (first <= periods) & (periods <= last), np.minimum(periods, last)
        seen, shares = self.known[periods] * counted, self._shares[periods] * counted
        return Comparison(outlooks, seen, shares, self._deviations[periods])

    def _of_unlike_sales(self, start: int, curves: Curves, means: Floats) -> Floats | float:
        """The covariance of the means that comes of new units not being like the old ones."""
        logit = curves.basis @ (curves.weights @ curves.coefficients)[: curves.basis.shape[1]]
        hazard = special.expit(logit).take(self._bands, mode="clip")
        working = self._working[start - LEAST_PERIODS : start + WINDOW]
        mix = change_of_mix(working, hazard, LEAST_PERIODS)
        if mix.max() <= _STEADY_MIX:
            return 0.0
        unusual = np.sqrt(1 - _STEADY_MIX / np.maximum(mix.diagonal(), _STEADY_MIX))
        scaled = means * unusual * (_UNLIKE_SALES + curves.grid.noise[:, None])
        return np.asarray(scaled[:, :, None] * scaled[:, None] * mix)

    def _aged_known(self) -> Floats:
        claims = self._detail
        late = (claims.arrival > self._look) & (claims.period <= self._look)
        late &= claims.cohort != UNKNOWN
        if not late.any():
            return self._aged
        places = claims.period[late], band_of(claims.period[late] - claims.cohort[late])
        return np.maximum(self._aged - tabulate(self._aged.shape, places, claims.quantity[late]), 0)

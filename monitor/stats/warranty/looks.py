"""What a product's earlier periods forecast for the next ones, and how surprising those were."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats, Ints
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.curves import Curves, Evidence, Grid, banded, fit_curves
from monitor.stats.warranty.predictive import Prediction

WINDOW = 12
"""The most periods over which evidence of one change is added up."""
MEMORY = 96
"""The most periods that a forecast is fitted to, which bounds the cost of a look."""
LEAST_PERIODS = 5
_LEAST_CLAIMS = 5
_GRID = Grid.of(
    roughness={0.3: 0.5, 2.5: 0.5},
    noise={0.02: 0.4, 0.08: 0.2, 0.15: 0.2, 0.28: 0.12, 0.55: 0.06, 1.2: 0.02},
)


@dataclass(frozen=True)
class Outlook:
    """Running totals of the periods from `start` on, against a forecast made before them."""

    start: int
    curves: Curves
    totals: Prediction
    expected: Floats
    seen: Floats
    above: Floats
    below: Floats
    """The chances of a total at least as high, and at least as low."""


class Forecaster:
    """Fits each period's predecessors in turn. No later period has any effect on a fit."""

    def __init__(self, counts: WarrantyCounts) -> None:
        self._counts = counts
        padding = ((0, 0), (0, WINDOW))
        # Sharing claims by units alone needs no hazard, which later periods would have shaped.
        working = replace(counts, first_observed=0).at_risk(np.full(counts.aged.shape[1], 1e-12))
        self._working = np.maximum(working, 1e-6 * counts.in_cover)
        self._units = banded(np.pad(self._working, padding))
        self._aged = banded(np.pad(counts.aged, padding))
        self._latest: Curves | None = None
        # Recording may have begun part of the way through the period of the first claim.
        begun = np.arange(counts.periods) > np.argmax(counts.claims > 0)
        self.usable = begun & counts.observed & counts.in_cover.any(axis=1)
        self.levels: Ints = np.zeros(counts.periods, np.int64)

    def outlook(self, start: int) -> Outlook | None:
        """None while the history before `start` is too thin to forecast from."""
        claims = self._counts.claims
        rows = np.flatnonzero(self.usable[:start])[-MEMORY:]
        if len(rows) < LEAST_PERIODS or claims[rows].sum() < _LEAST_CLAIMS:
            return None
        levels = self.levels[rows] - self.levels[rows[0]]
        evidence = Evidence(self._units[rows], claims[rows], self._aged[rows], levels)
        ages = min(start + WINDOW, self._counts.length or start + WINDOW)
        curves = self._latest = fit_curves(evidence, _GRID, ages, self._latest)
        ahead = slice(start, start + WINDOW)
        totals = curves.predict(self._units[ahead, : len(curves.basis)], running=True)
        seen = claims[ahead].cumsum()
        return Outlook(start, curves, totals, totals.expected, seen, *totals.tails(seen))

    def forecast(self, outlook: Outlook, last: int) -> Interval:
        """The mean claims per period that were forecast from its start to `last`."""
        units = self._units[outlook.start : last + 1, : len(outlook.curves.basis)]
        mean = outlook.curves.predict(units.mean(axis=0, keepdims=True), noisy=False)
        value = max(float(mean.expected[0]), 1e-9)
        apart = np.log(np.maximum(mean.median[:, 0], 1e-9) / value)
        margin = np.exp(
            min(Z95 * np.sqrt(mean.weights[:, 0] @ (mean.variance[:, 0] + apart**2)), 10.0)
        )
        return Interval(value, value / float(margin), value * float(margin))

    def cohorts_at_fault(self, outlook: Outlook, last: int, min_effect: float) -> tuple[int, ...]:
        """The sale periods whose claims of known age stand out, the largest excess first.

        None is named when all rose alike, since the cause is then not in when they were sold.
        """
        counts, curves = self._counts, outlook.curves
        ages = min(last + 1, counts.aged.shape[1])
        hazard = curves.hazard(ages) * np.exp(curves.log_levels[-1])
        seen, expected = np.zeros(last + 1), np.zeros(last + 1)
        for period in range(outlook.start, last + 1):
            reached = np.arange(min(period + 1, ages))
            aged = counts.aged[period, reached]
            share = aged.sum() / counts.claims[period] if aged.any() else 0.0
            seen[period - reached] += aged
            expected[period - reached] += share * self._working[period, reached] * hazard[reached]
        cohorts = np.flatnonzero(expected > 0)
        if not len(cohorts):
            return ()
        seen, expected = seen[cohorts], expected[cohorts]
        alike = expected * seen.sum() / expected.sum()
        deviance = 2 * special.kl_div(seen, alike).sum()
        if len(cohorts) > 1 and special.chdtrc(len(cohorts) - 1, deviance) > 0.01:
            return ()
        chance = special.gammainc(np.maximum(seen, 1e-9), min_effect * expected)
        order = np.argsort(expected - seen, kind="stable")
        return tuple(int(cohorts[k]) for k in order if chance[k] < 0.05 / len(cohorts))

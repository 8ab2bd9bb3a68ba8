"""The claims still to come: from the units sold, from some of them, or from further sales too."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Floats
from monitor.stats.warranty.blend import Blend
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.curves import band_of, banded
from monitor.stats.warranty.predictive import Band, Prediction

_SURGE_CHANCE = 0.6
"""That a rise which has only just begun will pass. It shrinks as the rise lasts."""
_SURGE_HALF_LIFE = 0.2
"""In years."""


@dataclass(frozen=True)
class PastForecast:
    """What the same method would have forecast for `periods` periods from `start` on."""

    start: int
    periods: int
    forecast: Interval
    claims: float


@dataclass(frozen=True)
class Forecast:
    counts: WarrantyCounts
    blend: Blend
    working: Floats
    """Units at risk so far, `[period, age]`."""
    strain: Floats
    """Each sale period's hazard as a multiple of the usual one."""
    ages: int
    """How many ages the blend has a hazard for."""
    shifted: int
    """The period in which the last level began."""

    def by_period(self, horizon: int, sales: Floats | None = None) -> tuple[Band, Interval]:
        """The claims of each coming period and of all, with any further `sales` by period."""
        units, sums = (
            self._units_ahead(horizon, sales),
            np.vstack([np.eye(horizon), np.ones(horizon)]),
        )
        further = 0.0 if sales is None else sales[1:].sum()
        most = np.append(units.sum(axis=1), units[0].sum() + further)
        band = Band.of(self._predict(units, self.counts.periods, self.strain, sums), most)
        return Band(band.value[:-1], band.lower[:-1], band.upper[:-1]), band[-1]

    def to_come(self, horizon: int, shares: Floats | None = None) -> Prediction:
        """The claims that are still to be reported, and those of `horizon` more periods.

        With `shares`, they are those of that share of each period's sales, at the usual hazard.
        """
        counts = self.counts
        missing = np.where(counts.observed, 1 - counts.reported, 0.0)
        first = int(np.argmax(missing > 0)) if missing.any() else counts.periods - 1
        past = np.pad(self.working[first:], ((0, 0), (0, self.ages - self.working.shape[1])))
        units = np.vstack([past * missing[first:, None], self._units_ahead(horizon)])
        factors = self.strain if shares is None else shares
        return self._predict(units, first, factors, np.ones((1, len(units))))

    def _predict(self, units: Floats, first: int, factors: Floats, sums: Floats) -> Prediction:
        """For the periods from `first` on, with `factors` for the periods of sale."""
        counts, periods = self.counts, first + np.arange(len(units))
        lead = np.maximum(periods + 1 - counts.periods, 0)
        rise, chance = self._passing_rise()
        faded = rise * (1 - 0.5 ** (lead / counts.periods_a_year / _SURGE_HALF_LIFE))
        units = banded(scaled_by_cohort(units, factors, first)) * np.exp(-chance * faded)[:, None]
        prediction = self.blend.predict(units, counts.waves(periods), sums)
        weights = sums * (units @ self.blend.hazard) + 1e-200
        weights /= weights.sum(axis=1, keepdims=True)
        doubt = chance * (1 - chance) * (weights @ faded) ** 2 + self._leaving_doubt(weights @ lead)
        return replace(prediction, variance=prediction.variance + doubt)

    def _passing_rise(self) -> tuple[float, float]:
        """The log of the last rise in level, and the chance that it is a surge that will pass."""
        levels = self.blend.curves.log_levels
        if len(levels) < 2:
            return 0.0, 0.0
        years = (self.counts.periods - self.shifted) / self.counts.periods_a_year
        rise = max(float(levels[-1] - max(levels[-2], levels[0])), 0.0)
        return rise, _SURGE_CHANCE * 0.5 ** (years / _SURGE_HALF_LIFE / 2)

    def _leaving_doubt(self, lead: Floats) -> Floats:
        """Withdrawals that come in lumps make the units of later periods uncertain."""
        units = self.counts.in_cover.sum(axis=1)
        shares = np.minimum(self.counts.withdrawn.sum(axis=1) / np.maximum(units, 1e-100), 1.0)
        mean = np.average(shares, weights=units)
        variance = np.average((shares - mean) ** 2, weights=units)
        return np.asarray(variance * (lead + lead**2 * (units**2).sum() / units.sum() ** 2))

    def _units_ahead(self, horizon: int, sales: Floats | None = None) -> Floats:
        """Units at risk in the coming periods, if each age's withdrawals go on as they have."""
        counts, working = self.counts, self.working
        hazard, seen = self.blend.hazard[band_of(np.arange(self.ages))], counts.ages
        # One withdrawal from the few oldest units must not become the fate of all the others.
        gone, units = counts.withdrawn[:, :seen].sum(axis=0), counts.in_cover[:, :seen].sum(axis=0)
        leaving = (gone + 0.2 * gone.mean()) / (units + 0.2 * units.mean())
        staying = np.pad(1 - np.minimum(leaving, 1), (0, self.ages - seen), mode="edge")
        staying *= (1 - hazard) * (1 - counts.attrition)
        known = working.shape[1]
        shares = working[-1] * hazard[:known]
        failed = counts.aged[-1] + counts.unaged[-1] * shares / max(shares.sum(), 1e-300)
        failed = failed + (1 - counts.reported[-1]) * shares
        left = np.zeros(self.ages)
        left[:known] = (working[-1] - failed) * (1 - counts.attrition) - counts.withdrawn[-1]
        units = np.zeros((horizon, self.ages))
        if sales is not None:
            units[:, 0] = sales
        for row in units:
            row[1:] = np.maximum(left[:-1], 0.0)
            left = row * staying
        return units


def scaled_by_cohort(units: Floats, factors: Floats, first: int = 0) -> Floats:
    """Multiply a table `[period - first, age]` by each sale period's factor; later ones have 1."""
    cohorts = first + np.subtract.outer(np.arange(len(units)), np.arange(units.shape[1]))
    return np.asarray(units * np.append(factors, 1.0)[cohorts.clip(0, len(factors))])

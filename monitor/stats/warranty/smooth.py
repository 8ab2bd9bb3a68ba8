"""The smooth hazard, for decisions, and the claims that it forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.siblings import Siblings, Traits
from monitor.stats.common import Z95, Floats, Ints, NotEstimableError
from monitor.stats.warranty.blend import Trial, blend_forecasts
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.curves import Curves, Evidence, Grid, banded, fit_curves
from monitor.stats.warranty.forecast import Forecast, PastForecast, scaled_by_cohort
from monitor.stats.warranty.predictive import Band, Prediction

_ROUGHNESS = {0.02: 0.7, 0.8: 0.05, 2.0: 0.2, 6.0: 0.05}
_NOISE = {0.005: 0.6, 0.05: 0.17, 0.09: 0.1, 0.15: 0.07, 0.25: 0.03, 0.45: 0.02, 0.9: 0.01}
_SEASONAL = 0.2


@dataclass(frozen=True)
class SmoothFit:
    hazard: Band
    reliability: Band
    fitted: Band
    """The claims expected on record for each past period, with the range that chance allows."""
    forecast: Band
    """The claims of each coming period from the units already sold, with prediction intervals."""
    forecast_total: Interval
    noise: float
    """The coefficient of variation of a period's claims beyond Poisson."""
    curves: Curves
    future: Forecast
    """For further questions about the claims to come."""
    past_forecasts: tuple[PastForecast, ...]

    @property
    def traits(self) -> Traits:
        """What this product can lend to its siblings."""
        ages = np.arange(1.0, max(len(self.hazard), 3))
        logit = self.curves.weights @ self.curves.logit(ages)[0]
        slope = float(np.polyfit(np.log(ages + 0.5), logit, 1)[0])
        return Traits(tuple(self.curves.shape.tolist()), slope, tuple(self.curves.season.tolist()))


def fit_smooth(
    counts: WarrantyCounts,
    horizon: int = 12,
    shifts: Sequence[int] = (),
    *,
    strain: Floats | None = None,
    siblings: Siblings | None = None,
) -> SmoothFit:
    """Fit the model of `curves.py` and forecast `horizon` periods, assuming no further sales.

    From each period in `shifts` on, claims have a level of their own. The hazard is then that of
    the first level, and the forecast goes on at the last. `strain` gives each sale period's hazard
    as a multiple of the usual one, for those that are known to be bad.
    """
    if horizon < 1:
        raise ValueError("the horizon must be at least one period")
    if not all(counts.first_observed < shift < counts.periods for shift in shifts):
        raise ValueError("a shift must fall after the first observed period and within the last")
    counts.require_claims()
    strain = np.ones(counts.periods) if strain is None else strain
    levels = np.searchsorted(sorted(set(shifts)), np.arange(counts.periods), side="right")
    ages = min(counts.periods + horizon, counts.length or counts.periods + horizon)
    reach = max(ages, counts.cover_in_reach or 0)
    rows = np.flatnonzero(counts.observed & counts.in_cover.any(axis=1))
    # In less than a year, a season of its own cannot be told from ageing.
    seasonal = _SEASONAL if counts.year and len(rows) >= counts.periods_a_year else 0.0
    grid = Grid.of(_ROUGHNESS, _NOISE, seasonal, siblings)
    evidence, curves, working = _settled(counts, grid, ages, rows, levels, strain)
    blend, trials = blend_forecasts(evidence, curves, ages, reach, counts.periods_a_year, rows)
    future = Forecast(counts, blend, working, strain, reach, max(shifts, default=0))
    shares = np.where(counts.observed, counts.reported, 1.0)
    past = banded(scaled_by_cohort(working, strain), ages) * shares[:, None]
    likely = curves.only(np.flatnonzero(curves.weights > 1e-4))
    fitted = likely.expect(past, counts.waves(np.arange(counts.periods)), levels).of_each()
    return SmoothFit(
        *_hazard_and_reliability(curves, counts.ages),
        Band.of(fitted, counts.in_cover.sum(axis=1)),
        *future.by_period(horizon),
        noise=float(curves.weights @ curves.grid.noise),
        curves=curves,
        future=future,
        past_forecasts=_past_forecasts(trials, rows),
    )


def _settled(
    counts: WarrantyCounts, grid: Grid, ages: int, rows: Ints, levels: Ints, strain: Floats
) -> tuple[Evidence, Curves, Floats]:
    """Alternate between the curve and the units that it leaves at risk."""
    aged, waves, curves = banded(counts.aged[rows], ages), counts.waves(rows), None
    working = counts.at_risk(np.full(ages, 1e-9))
    for _ in range(30):
        units = np.maximum(working, 1e-6 * counts.in_cover)
        if (counts.claims > units.sum(axis=1) + 1)[rows].any():
            raise NotEstimableError("a period has more claims than there were units left to fail")
        units = banded(scaled_by_cohort(units, strain)[rows], ages) * counts.reported[rows, None]
        evidence = Evidence(units, counts.claims[rows], aged, levels[rows], waves)
        curves = fit_curves(evidence, grid, ages, curves)
        previous, working = working, counts.at_risk(curves.hazard(ages))
        if np.abs(working - previous).sum() < 1e-3 * working.sum():
            return evidence, curves, working
    raise NotEstimableError("the smooth hazard did not settle")


def _past_forecasts(trials: list[Trial], rows: Ints) -> tuple[PastForecast, ...]:
    if not trials:
        return ()
    medians = np.array([[trial.blended.median[0, -1] for trial in trials]])
    variances = np.array([[trial.blended.variance[0, -1] * trial.inflation for trial in trials]])
    units = np.array([trial.units for trial in trials])
    upside = np.array([np.ravel(trial.blended.upside)[-1] for trial in trials])
    band = Band.of(Prediction(np.ones((1, 1)), medians, variances, upside), units)
    return tuple(
        PastForecast(int(rows[trial.origin]), len(trial.claims), band[place], trial.claims[-1])
        for place, trial in enumerate(trials)
    )


def _hazard_and_reliability(curves: Curves, ages: int) -> tuple[Band, Band]:
    logit, gradient = curves.logit(np.arange(float(ages)))
    hazard = special.expit(_mixed(curves, logit, curves.variance(gradient)))
    cumulative = np.logaddexp(0.0, logit).cumsum(axis=1) + 1e-100
    slopes = (special.expit(logit)[..., None] * gradient).cumsum(axis=1) / cumulative[..., None]
    logs = _mixed(curves, np.log(cumulative), curves.variance(slopes))
    # Reliability follows from the stored hazard, so that the two always agree.
    reliability = np.cumprod(1 - hazard[0])
    _, upper, lower = np.exp(-np.exp(np.minimum(logs, 10.0)))
    return Band(*hazard), Band(
        reliability, np.minimum(lower, reliability), np.maximum(upper, reliability)
    )


def _mixed(curves: Curves, values: Floats, variances: Floats) -> Floats:
    """The centre and bounds of the models' estimates, counting their disagreement."""
    centre = curves.weights @ values
    margin = Z95 * np.sqrt(curves.weights @ (variances + (values - centre) ** 2))
    return np.array([centre, centre - margin, centre + margin])

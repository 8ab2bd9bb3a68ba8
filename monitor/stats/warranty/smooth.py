"""The smooth hazard, for decisions, and the claims that it forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats, Ints, NotEstimableError
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.curves import Curves, Evidence, Grid, banded, fit_curves
from monitor.stats.warranty.predictive import Prediction

_GRID = Grid.of(
    roughness={0.02: 0.55, 0.8: 0.05, 2.0: 0.33, 6.0: 0.07},
    noise={0.005: 0.7, 0.05: 0.1, 0.09: 0.07, 0.15: 0.07, 0.25: 0.03, 0.45: 0.02, 0.9: 0.01},
)


@dataclass(frozen=True)
class Band:
    """A series of estimates with their 95% bounds."""

    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, prediction: Prediction, units: Floats) -> "Band":
        """Predicted claims, which cannot outnumber the `units` that might fail."""
        parts = prediction.expected, *prediction.bounds()
        return cls(*(np.minimum(part, units) for part in parts))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, place: int) -> Interval:
        return Interval(*(float(part[place]) for part in (self.value, self.lower, self.upper)))


@dataclass(frozen=True)
class SmoothFit:
    hazard: Band
    reliability: Band
    fitted: Band
    """The claims expected in each past period, with the range that chance allows."""
    forecast: Band
    """The claims of each coming period from the units already sold, with prediction intervals."""
    forecast_total: Interval
    noise: float
    """The coefficient of variation of a period's claims beyond Poisson."""
    curves: Curves


def fit_smooth(counts: WarrantyCounts, horizon: int = 12, shifts: Sequence[int] = ()) -> SmoothFit:
    """Fit the model of `curves.py` and forecast `horizon` periods, assuming no further sales.

    From each period in `shifts` on, claims have a level of their own. The hazard is then that of
    the first level, and the forecast goes on at the last.
    """
    if horizon < 1:
        raise ValueError("the horizon must be at least one period")
    if not all(counts.first_observed < shift < counts.periods for shift in shifts):
        raise ValueError("a shift must fall after the first observed period and within the last")
    counts.require_claims()
    levels = np.searchsorted(sorted(set(shifts)), np.arange(counts.periods), side="right")
    ages = min(counts.periods + horizon, counts.length or counts.periods + horizon)
    curves, hazard = _settled(counts, ages, levels)
    working = counts.at_risk(hazard)
    present = np.minimum(hazard * np.exp(curves.log_levels[-1]), 1.0)
    ahead = _units_ahead(counts, working, present, horizon)
    past = banded(np.pad(working, ((0, 0), (0, ages - working.shape[1]))))
    future, most = banded(ahead), ahead.sum(axis=1)
    return SmoothFit(
        *_hazard_and_reliability(curves, counts.ages),
        fitted=Band.of(curves.predict(past, levels), counts.in_cover.sum(axis=1)),
        forecast=Band.of(curves.predict(future), most),
        forecast_total=Band.of(curves.predict(future, running=True), most[:1])[-1],
        noise=float(curves.weights @ curves.grid.noise),
        curves=curves,
    )


def _settled(counts: WarrantyCounts, ages: int, levels: Ints) -> tuple[Curves, Floats]:
    """Alternate between the curve and the units that it leaves at risk."""
    rows = counts.observed & counts.in_cover.any(axis=1)
    padding = ((0, 0), (0, ages - counts.aged.shape[1]))
    aged, levels = banded(np.pad(counts.aged[rows], padding)), levels[rows]
    hazard, curves = np.full(ages, 1e-9), None
    working = counts.at_risk(hazard)
    for _ in range(30):
        units = np.maximum(working, 1e-6 * counts.in_cover)[rows]
        if (counts.claims[rows] > units.sum(axis=1) + 1).any():
            raise NotEstimableError("a period has more claims than there were units left to fail")
        evidence = Evidence(banded(np.pad(units, padding)), counts.claims[rows], aged, levels)
        curves = fit_curves(evidence, _GRID, ages, curves)
        hazard = curves.hazard(ages)
        previous, working = working, counts.at_risk(hazard)
        if np.abs(working - previous).sum() < 1e-3 * working.sum():
            return curves, hazard
    raise NotEstimableError("the smooth hazard did not settle")


def _units_ahead(counts: WarrantyCounts, working: Floats, hazard: Floats, horizon: int) -> Floats:
    """Units at risk in the coming periods, if each age's withdrawals go on as they have."""
    seen = counts.ages
    leaving = counts.withdrawn[:, :seen].sum(axis=0) / counts.in_cover[:, :seen].sum(axis=0)
    staying = np.pad(1 - np.minimum(leaving, 1), (0, len(hazard) - seen), mode="edge")
    staying *= (1 - hazard) * (1 - counts.attrition)
    known = working.shape[1]
    shares = working[-1] * hazard[:known]
    failed = counts.aged[-1] + counts.unaged[-1] * shares / max(shares.sum(), 1e-300)
    left = np.zeros(len(hazard))
    left[:known] = (working[-1] - failed) * (1 - counts.attrition) - counts.withdrawn[-1]
    units = np.zeros((horizon, len(hazard)))
    for row in units:
        row[1:] = np.maximum(left[:-1], 0.0)
        left = row * staying
    return units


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

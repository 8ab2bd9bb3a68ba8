"""A plain Weibull life by maximum likelihood, for comparison with other tools.

`R(t) = exp(-(t / scale) ** shape)`, in periods. A claim at age `a` is a failure between `a` and
`a + 1`, as if every unit were sold at the start of its period.
"""

from dataclasses import dataclass

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats, NotEstimableError
from monitor.stats.warranty.counts import WarrantyCounts

_SHAPES = 0.05, 20.0


@dataclass(frozen=True)
class WeibullFit:
    shape: Interval
    scale: Interval

    def hazard(self, ages: int) -> Floats:
        edges = (np.arange(ages + 1.0) / self.scale.value) ** self.shape.value
        return np.asarray(-np.expm1(-np.diff(edges)))


def fit_weibull(counts: WarrantyCounts) -> WeibullFit:
    """By Fisher scoring. The bounds allow for chance alone, as those of other tools do."""
    counts.require_claims()
    if counts.ages < 2:
        raise NotEstimableError("a Weibull shape needs units of two ages")
    rows = counts.observed & counts.in_cover.any(axis=1)
    units = (counts.working * counts.reported[:, None])[rows]
    aged, unaged, claims = counts.aged[rows], counts.unaged[rows], counts.claims[rows]
    known = np.divide(
        claims - unaged, claims, np.full(len(claims), aged.sum() / claims.sum()), where=claims > 0
    )
    by_age, claims_by_age = known @ units, aged.sum(axis=0)
    by_period = (1 - known)[:, None] * units
    # The logs of the shape, and of the cumulative hazard at the oldest age.
    oldest = counts.ages
    theta = np.log([1.0, oldest * claims.sum() / units.sum()])
    for _ in range(100):
        hazard, gradient = _hazard(theta, units.shape[1], oldest)
        means, slopes = np.maximum(by_period @ hazard, 1e-100), by_period @ gradient
        odds = np.maximum(hazard * (1 - hazard), 1e-100)
        score = (claims_by_age - by_age * hazard) / odds @ gradient + (unaged / means - 1) @ slopes
        information = (gradient.T * by_age / odds) @ gradient + (slopes.T / means) @ slopes
        if not np.linalg.cond(information) < 1e10:
            break
        step = np.linalg.solve(information, score)
        theta += step / max(np.abs(step).max(), 1.0)
        if not _SHAPES[0] < np.exp(theta[0]) < _SHAPES[1]:
            break
        if step @ score < 1e-10:
            return _with_bounds(theta, np.linalg.inv(information), oldest)
    raise NotEstimableError("the claims do not determine a Weibull shape")


def _hazard(theta: Floats, ages: int, oldest: int) -> tuple[Floats, Floats]:
    """At each age, with its gradient."""
    logs = np.exp(theta[0]) * np.log(np.arange(1, ages + 1) / oldest)
    cumulative = np.exp(theta[1] + logs)
    steps = np.diff([cumulative * logs, cumulative], prepend=0.0)
    return -np.expm1(-steps[1]), (steps * np.exp(-steps[1])).T


def _with_bounds(theta: Floats, covariance: Floats, oldest: int) -> WeibullFit:
    reach = -theta[1] / np.exp(theta[0])
    gradients = np.array([[1.0, 0.0], [-reach, -np.exp(-theta[0])]])
    margins = Z95 * np.sqrt(((gradients @ covariance) * gradients).sum(axis=1))
    logs = np.array([theta[0], np.log(oldest) + reach])[:, None] + np.outer(margins, [0, -1, 1])
    shape, scale = (Interval(*row) for row in np.exp(np.minimum(logs, 100.0)).tolist())
    return WeibullFit(shape, scale)

"""Method 2: the distribution fitted straight to each unit's failures per exposure."""

import math
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import NotEstimableError
from monitor.stats.prior.distribution import Family, check_family
from monitor.stats.prior.units import GammaFit, LognormalFit, checked_units


@overload
def fit_points(
    failures: ArrayLike, exposure: ArrayLike, family: Literal["gamma"], weights: ArrayLike = ...
) -> GammaFit: ...
@overload
def fit_points(
    failures: ArrayLike, exposure: ArrayLike, family: Literal["lognormal"], weights: ArrayLike = ...
) -> LognormalFit: ...
def fit_points(
    failures: ArrayLike, exposure: ArrayLike, family: Family, weights: ArrayLike | None = None
) -> GammaFit | LognormalFit:
    """Maximum likelihood on the points `failures / exposure`, as if they were the true rates.

    The bounds are for the distribution of those points, which Poisson noise makes wider than
    that of the rates. A unit of weight w counts as w units.
    """
    check_family(family)
    counts, times, shares = checked_units(failures, exposure, weights)
    counts, times, shares = counts[shares > 0], times[shares > 0], shares[shares > 0]
    units = float(shares.sum())
    if np.any(counts == 0):
        raise NotEstimableError("a unit has no failure")
    if units < 2:
        raise NotEstimableError("there are fewer than two units, counted by weight")
    logs = np.log(counts / times)
    mu = float(shares @ logs) / units
    sigma = math.sqrt(shares @ (logs - mu) ** 2 / units)
    if sigma < 1e-3:
        raise NotEstimableError("all units have the same rate")
    student = float(special.stdtrit(units - 1, 0.975))
    if family == "lognormal":
        margin = student * sigma / math.sqrt(units - 1)
        low, high = sigma * np.sqrt(units / special.chdtri(units - 1, [0.025, 0.975]))
        return LognormalFit(Interval(mu, mu - margin, mu + margin), Interval(sigma, low, high))
    log_mean = mu + math.log(shares @ np.exp(logs - mu) / units)
    return _gamma(math.exp(log_mean), log_mean - mu, units, student)


def _gamma(mean: float, log_gap: float, units: float, student: float) -> GammaFit:
    """From the log of the arithmetic over the geometric mean, which is nearly chi-square."""
    shape = _shape(log_gap)
    freedom = (units - 1) * (1 + (1 + 4.3 * shape) ** -2)
    pivots = special.chdtri(freedom, [0.975, 0.025]) / freedom * (units - 1) / units
    low, high = (_shape(log_gap / pivot) for pivot in pivots)
    margin = student / math.sqrt(shape * (units - 1))
    rate = shape / mean
    return GammaFit(
        Interval(shape, low, high),
        Interval(
            rate,
            rate * math.exp(-math.hypot(math.log(low / shape), margin)),
            rate * math.exp(math.hypot(math.log(high / shape), margin)),
        ),
    )


def _shape(log_gap: float) -> float:
    """Solves `log(a) - digamma(a) = log_gap`; the left side is nearly straight in `1 / a`."""
    shape = 0.5 / log_gap
    for _ in range(8):
        excess = math.log(shape) - special.digamma(shape) - log_gap
        shape = 1 / (1 / shape + excess / (shape - shape**2 * special.zeta(2, shape)))
    return float(shape)

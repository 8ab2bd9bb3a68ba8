"""The records of similar units, and the parameters fitted to them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.interval import Interval
from monitor.stats.common import Floats
from monitor.stats.prior.distribution import RateDistribution


@dataclass(frozen=True)
class GammaFit:
    """Density proportional to `x**(shape - 1) * exp(-rate * x)`; `rate` is in units of exposure."""

    shape: Interval
    rate: Interval
    at_bound: bool = False
    """The spread is the least or the most that the fit allows."""


@dataclass(frozen=True)
class LognormalFit:
    """The mean and the standard deviation of the failure rate's natural logarithm."""

    mu: Interval
    sigma: Interval
    at_bound: bool = False
    """The spread is the least or the most that the fit allows."""


def checked_units(
    failures: ArrayLike, exposure: ArrayLike, weights: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    """The three as arrays. A unit without exposure says nothing, so its weight becomes zero."""
    counts, times = np.array(failures, float), np.array(exposure, float)
    shares = np.ones_like(times) if weights is None else np.array(weights, float)
    if counts.ndim != 1 or not counts.shape == times.shape == shares.shape:
        raise ValueError("failures, exposure and weights must be lists of one length")
    if not all(np.all(np.isfinite(values) & (values >= 0)) for values in (counts, times, shares)):
        raise ValueError("failures, exposure and weights must be finite and not negative")
    if np.any(shares > 1):
        raise ValueError("a weight is a similarity from 0 to 1")
    if np.any((counts > 0) & (times == 0)):
        raise ValueError("a unit has failures but no exposure")
    return counts, times, shares * (times > 0)


def simulate_units(
    rates: RateDistribution, exposure: ArrayLike, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each unit's true rate, drawn from `rates`, and its count of failures."""
    times = np.asarray(exposure, float)
    drawn = rates.quantiles(generator.random(times.shape))
    return drawn, np.asarray(generator.poisson(drawn * times), float)

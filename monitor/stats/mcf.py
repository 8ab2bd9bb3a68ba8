"""The mean cumulative function: failures per system by age, with no model of the rate."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.stats.common import Z95, Floats, Ints, NotEstimableError
from monitor.stats.recurrences import Recurrences

__all__ = ["MeanCumulative", "mean_cumulative"]

_FEW, _MANY = 5, 30


@dataclass(frozen=True)
class MeanCumulative:
    """A step function, given at each distinct failure age."""

    ages: Floats
    at_risk: Ints
    mean: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats


def mean_cumulative(data: Recurrences) -> MeanCumulative:
    """Nelson-Aalen: the running sum of failures over the systems under observation.

    The standard error is Lawless and Nadeau's, which assumes only that systems are independent.
    The 95% bounds are pointwise, symmetric on the log scale, and widened below 30 systems.
    Ages at which no system was watched add nothing, so with late entry the curve counts from the
    youngest age observed.
    """
    if len(data.times) == 0:
        raise NotEstimableError("no failures")
    ages, steps, failures = np.unique(data.times, return_inverse=True, return_counts=True)
    entries = np.searchsorted(ages, data.starts, side="right")
    exits = np.searchsorted(ages, data.ends, side="right")
    size = len(ages) + 1
    at_risk = np.cumsum(np.bincount(entries, None, size) - np.bincount(exits, None, size))[:-1]
    mean = np.cumsum(failures / at_risk)
    poisson = failures / at_risk**2
    robust = _robust_variance(data, steps, entries, exits, at_risk, poisson)

    # A handful of systems, or identical ones, show too little spread to trust: at worst none.
    floor = np.cumsum(poisson * (at_risk < _FEW))
    model = np.cumsum(poisson)
    trusted = np.where(robust > 1e-9 * model, np.maximum(robust, floor), model)
    factor = np.exp(_critical_values(mean / model) * np.sqrt(trusted) / mean)
    error = np.sqrt(np.maximum(robust, 0.0))
    return MeanCumulative(ages, at_risk, mean, error, mean / factor, mean * factor)


def _robust_variance(
    data: Recurrences, steps: Ints, entries: Ints, exits: Ints, at_risk: Ints, shares: Floats
) -> Floats:
    """The sum of the systems' squared residuals after each step, without a systems x ages table.

    At a step, a failure adds `1 / at_risk` to its system's residual, and then every system at risk
    gives up `shares`. Residuals add up to zero, so those at risk mirror those that have left.
    """
    owed = np.concatenate([[0.0], np.cumsum(shares)])
    jumps = 1 / at_risk[steps]
    earned = data.sum_by_system(jumps)
    earlier = np.cumsum(jumps) - jumps - (np.cumsum(earned) - earned)[data.owners]
    residuals = earlier - (owed[steps] - owed[entries][data.owners])
    from_jumps = np.bincount(steps, jumps * (2 * residuals + jumps))
    final = earned - (owed[exits] - owed[entries])
    departed = np.cumsum(np.bincount(exits, final, len(owed)))[:-1]
    return np.cumsum(from_jumps + shares * (2 * departed - at_risk * shares))


def _critical_values(systems: Floats) -> Floats:
    """The normal point for many systems; Student's, with the variance unbiased, for fewer."""
    sizes = np.arange(_FEW, _MANY)
    table = np.append(special.stdtrit(sizes - 1, 0.975) * np.sqrt(sizes / (sizes - 1)), Z95)
    return np.asarray(table[np.clip(np.rint(systems), _FEW, _MANY).astype(np.int64) - _FEW])

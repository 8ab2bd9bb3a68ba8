"""Sums and means of what failures cost, in hours or money, with bounds that allow a heavy tail.

A sample from a heavy tail usually lacks the rare large amount that makes up much of the mean, and
its own spread does not show that. So the upper bound is taken as if one more failure had come, of
a size that a sample like this one could have missed. This is the gamma interval for a weighted sum
of Poisson counts (Fay and Feuer), which is the exact Poisson interval when all amounts are equal.

Amounts are arrays with NaN where a failure has none. Credits are negative.
"""

import math

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Floats, NotEstimableError

__all__ = ["mean_amount", "missed_amount", "total_amount"]

_USUAL_SIGMA, _ITS_WEIGHT = 1.6, 3.0


def total_amount(amounts: Floats, like: Floats | None = None) -> Interval:
    """The sum of the known amounts, and bounds for what such a period loses on average.

    The bounds allow for the failures that have no amount. `like` is a longer record of amounts,
    from which the tail is judged.
    """
    known = amounts[~np.isnan(amounts)]
    sample = _known(amounts if like is None else like)
    if len(amounts) and not len(known):
        raise NotEstimableError("no failure has an amount")
    total, scale = float(known.sum()), len(amounts) / len(known) if len(known) else 1.0
    # Failures without an amount add their number to the doubt, but no sizes.
    mean = total / max(len(known), 1)
    variance = scale**2 * float(((known - mean) ** 2).sum()) + len(amounts) * mean**2
    missed = scale * missed_amount(sample, len(known))
    lower, upper = _bounds(scale * total, variance, missed)
    return Interval(total, min(lower, total), max(upper, total))


def mean_amount(amounts: Floats) -> Interval:
    """The mean of the known amounts."""
    known = _known(amounts)
    size, total = len(known), float(known.sum())
    mean, missed = total / size, missed_amount(known, size)
    squares = float(((known - mean) ** 2).sum()) + mean**2
    lower = _quantile(total, squares, 0.025) / size if total > 0 else float(known.min())
    upper = _quantile(max(total, 0) + missed, squares + (missed - mean) ** 2, 0.975) / (size + 1)
    return Interval(mean, min(lower, mean), max(upper, mean))


def _known(amounts: Floats) -> Floats:
    known = amounts[~np.isnan(amounts)]
    if not len(known):
        raise NotEstimableError("no failure has an amount")
    return known


def missed_amount(sample: Floats, size: int) -> float:
    """An amount so rare that `size` failures could well lack it: one in `4 * size + 50`.

    It comes from a lognormal fit to the upper half, which small change and zeros cannot disturb.
    """
    logs = np.sort(np.log(sample[sample > 0]))
    if not len(logs):
        return 0.0
    # The median; np.median would cost more than all the rest.
    middle = (logs.item((len(logs) - 1) // 2) + logs.item(len(logs) // 2)) / 2
    squares = 2 * float((np.maximum(logs - middle, 0) ** 2).sum())
    sigma = math.sqrt((squares + _ITS_WEIGHT * _USUAL_SIGMA**2) / (len(logs) - 1 + _ITS_WEIGHT))
    reach = float(special.ndtri(1 - 1 / (4 * size + 50))) * math.sqrt(1 + 1 / len(logs))
    return math.exp(middle + sigma * reach)


def _bounds(total: float, variance: float, missed: float) -> tuple[float, float]:
    lower = _quantile(total, variance, 0.025) if total > 0 else total
    return lower, _quantile(max(total, 0) + missed, variance + missed**2, 0.975)


def _quantile(mean: float, variance: float, share: float) -> float:
    if mean <= 0 or variance <= 0:
        return mean
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean

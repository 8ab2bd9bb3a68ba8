"""One-look tests of a constant failure rate against a rising or falling one.

Every p-value is two-sided. Repeating these tests as failures arrive does not keep their level.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.recurrences import Recurrences

__all__ = ["TrendTest", "laplace", "lewis_robinson", "milhdbk", "total_time_on_test"]

_LEAST_FREEDOM = 3
_EQUAL_GAPS = 1e-6
"""A coefficient of variation below this is rounding."""


@dataclass(frozen=True)
class TrendTest:
    statistic: float
    p_value: float
    rising: bool
    """The direction in which the data lean, however weakly."""


def laplace(data: Recurrences) -> TrendTest:
    """`sum(t - (a + b)/2) / sqrt(sum((b - a)^2) / 12)` over failures `t` in windows `(a, b]`.

    Standard normal under a constant rate. For several systems this is the combined form, which
    lets each have a rate of its own.
    """
    elapsed, spans = _free_failures(data)
    return _normal_test(np.sum(elapsed - spans / 2) / math.sqrt(np.sum(spans**2) / 12))


def milhdbk(data: Recurrences) -> TrendTest:
    """MIL-HDBK-189: `2 sum(ln((b - a) / (t - a)))`, combined for several systems.

    Chi-square with two degrees of freedom a failure under a constant rate; small when it rises.
    """
    elapsed, spans = _free_failures(data)
    half, count = float(np.sum(np.log(spans / elapsed))), len(spans)
    tail = min(special.gammainc(count, half), special.gammaincc(count, half))
    return TrendTest(2 * half, min(1.0, 2 * float(tail)), rising=half < count)


def lewis_robinson(data: Recurrences) -> TrendTest:
    """The Laplace statistic over the gaps' coefficient of variation, for gaps of any distribution.

    With several systems, each one's share of the variance is scaled by its own squared coefficient.
    That is multiplied by `(n + 1) / n` for `n` gaps, or its bias would add up over short histories.
    Those still hide some variation, so the variance is at least the spread between the systems.
    """
    counts, owners = data.counts, data.owners
    if np.maximum(counts - 1, 0).sum() < _LEAST_FREEDOM:
        raise NotEstimableError("too few repeated failures to measure how the gaps vary")
    elapsed = data.times - data.starts[owners]
    gaps = np.where(np.diff(owners, prepend=-1), elapsed, np.diff(elapsed, prepend=0.0))
    shares = gaps * counts[owners] / data.sum_by_system(gaps)[owners]
    squared = data.sum_by_system((shares - 1) ** 2) / np.maximum(counts - 1, 1)
    if squared.max() < _EQUAL_GAPS**2:
        raise NotEstimableError("the gaps are all equal")
    if len(counts) > 1:
        squared = np.where(counts > 1, squared * (counts + 1) / np.maximum(counts, 1), 1.0)
    spans, free = data.ends - data.starts, ~data.closes_window
    sums = data.sum_by_system(np.where(free, elapsed - spans[owners] / 2, 0.0))
    variances = np.bincount(owners[free], minlength=len(counts)) * spans**2 / 12
    between = np.sum((sums - sums.sum() * variances / variances.sum()) ** 2)
    return _normal_test(sums.sum() / math.sqrt(max(np.sum(variances * squared), between)))


def total_time_on_test(data: Recurrences) -> Recurrences:
    """The systems as one, on a clock that runs from 0 to 1 with their pooled exposure.

    Its `times` against `k / N` are the scaled TTT plot. `laplace` and `milhdbk` of it are the
    TTT forms, which assume that all systems share one rate.
    """
    if len(data.times) == 0:
        raise NotEstimableError("no failures")
    knots = np.unique(np.concatenate([data.starts, data.ends]))
    entered = np.searchsorted(np.sort(data.starts), knots[:-1], side="right")
    left = np.searchsorted(np.sort(data.ends), knots[:-1], side="right")
    pooled = np.concatenate([[0.0], np.cumsum((entered - left) * np.diff(knots))])
    return Recurrences.single(np.interp(np.sort(data.times), knots, pooled / pooled[-1]), 1.0)


def _free_failures(data: Recurrences) -> tuple[Floats, Floats]:
    """Time into the window, and its length, for the failures that do not define a window."""
    free = ~data.closes_window
    if not free.any():
        raise NotEstimableError("no failure before the end of observation")
    owners = data.owners[free]
    return data.times[free] - data.starts[owners], (data.ends - data.starts)[owners]


def _normal_test(statistic: float) -> TrendTest:
    p_value = math.erfc(abs(statistic) / math.sqrt(2))
    return TrendTest(float(statistic), p_value, rising=bool(statistic > 0))

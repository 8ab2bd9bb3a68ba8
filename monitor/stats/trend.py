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

_LEAST_GAPS = 4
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
    """A Laplace test that holds for independent gaps of any distribution.

    For one system, the Laplace statistic over the gaps' coefficient of variation. For several,
    the systems' Laplace sums up to their last failures, over their exact standard deviation
    when each system's gaps are shuffled; that needs no long history of any one.
    """
    counts = np.maximum(data.counts, 1)
    if np.sum(counts - 1) < _LEAST_GAPS - 1:
        raise NotEstimableError("too few repeated failures to measure how the gaps vary")
    elapsed = data.times - data.starts[data.owners]
    gaps = np.where(np.diff(data.owners, prepend=-1), elapsed, np.diff(elapsed, prepend=0.0))
    means = data.sum_by_system(gaps) / counts
    squares = data.sum_by_system((gaps - means[data.owners]) ** 2)
    variation = math.sqrt(np.sum(squares) / np.sum((counts - 1) * means**2))
    if variation < _EQUAL_GAPS:
        raise NotEstimableError("the gaps are all equal")
    if len(counts) == 1:
        return _normal_test(laplace(data).statistic / variation)
    pairs = counts * (counts + 1.0)
    excess = np.sum(data.sum_by_system(elapsed) - means * pairs / 2)
    return _normal_test(excess / math.sqrt(np.sum(squares * pairs) / 12))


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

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
    """A Laplace test that holds for independent gaps of any distribution.

    For one system, the Laplace statistic over the gaps' coefficient of variation. For several,
    the systems' Laplace sums between their first and last failures, over the exact standard
    deviation of that total when each one's gaps are shuffled. No history need be long for that.
    """
    if len(data.counts) == 1:
        gaps = np.diff(data.times, prepend=data.starts[0])
        _require_spread(len(gaps) - 1, gaps - gaps.sum() / max(len(gaps), 1), gaps)
        return _normal_test(laplace(data).statistic * gaps.mean() / gaps.std(ddof=1))
    # The wait for a first failure is no whole gap if observation began between two failures.
    whole = np.diff(data.owners, prepend=-1) == 0
    gaps, owners = np.diff(data.times, prepend=0.0)[whole], data.owners[whole]
    counts = np.maximum(data.counts - 1, 0)
    deviations = gaps - np.bincount(owners, gaps)[owners] / counts[owners]
    _require_spread(int(np.maximum(counts - 1, 0).sum()), deviations, gaps)
    places = np.arange(len(gaps)) - (np.cumsum(counts) - counts)[owners]
    variance = np.sum(deviations**2 * (counts * (counts + 1.0))[owners]) / 12
    return _normal_test(-np.sum(places * deviations) / math.sqrt(variance))


def _require_spread(freedom: int, deviations: Floats, gaps: Floats) -> None:
    if freedom < _LEAST_FREEDOM:
        raise NotEstimableError("too few repeated failures to measure how the gaps vary")
    if np.sum(deviations**2) < _EQUAL_GAPS**2 * np.sum(gaps**2):
        raise NotEstimableError("the gaps are all equal")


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

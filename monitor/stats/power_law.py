"""The power-law (Crow-AMSAA) process: `(t / theta) ** beta` failures expected by age `t`."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats, NotEstimableError
from monitor.stats.recurrences import Recurrences

__all__ = ["PowerLaw", "fit_power_law", "simulate_power_law"]

_LEAST_FAILURES = 3
_LEAST_BETA, _MOST_BETA = 0.02, 50.0
_MOST_THETA_RATIO = 1e30
"""To the ages observed, either way."""
_LEAST_SYSTEMS_TO_COMPARE = 8
_NODES = (np.arange(200) + 0.5) / 200


@dataclass(frozen=True)
class PowerLaw:
    beta: Interval
    """Above 1 the rate rises with age; below 1 it falls."""
    theta: Interval
    """The age by which one failure is expected."""

    def expected(self, ages: ArrayLike) -> Floats:
        """Failures of one system from age 0."""
        return np.asarray((np.asarray(ages, float) / self.theta.value) ** self.beta.value)


def fit_power_law(data: Recurrences) -> PowerLaw:
    """Maximum likelihood, with one `beta` and `theta` for all the systems.

    For one system watched from age 0 the bounds of `beta` are the exact chi-square ones.
    Otherwise they come from the information, widened if the systems differ more than chance.
    """
    if len(data.times) < _LEAST_FAILURES:
        raise NotEstimableError(f"fewer than {_LEAST_FAILURES} failures")
    if len(data.counts) == 1 and data.starts[0] == 0:
        return _fit_from_new(data)
    return _fit_pooled(data)


def simulate_power_law(
    rng: np.random.Generator, beta: float, theta: float, end: float, start: float = 0.0
) -> Floats:
    """One system's failure ages in `(start, end]`."""
    if not (beta > 0 and theta > 0 and 0 <= start <= end):
        raise ValueError("beta and theta must be positive, and 0 <= start <= end")
    first, last = (start / theta) ** beta, (end / theta) ** beta
    expected = np.sort(rng.uniform(first, last, rng.poisson(last - first)))
    return np.asarray(theta * expected ** (1 / beta))


def _fit_from_new(data: Recurrences) -> PowerLaw:
    count, end = len(data.times), float(data.ends[0])
    log_sum = float(np.sum(np.log(end / data.times)))
    _refuse_unless(count / _MOST_BETA < log_sum < count / _LEAST_BETA)
    truncated = bool(data.closes_window[-1])
    return _with_bounds(
        beta=count / log_sum,
        beta_pivot=_Gamma(count - truncated, log_sum),
        count=count,
        count_pivot=_Gamma(count if truncated else count + 0.5, 1.0),
        age=end,
    )


def _fit_pooled(data: Recurrences) -> PowerLaw:
    count, oldest = len(data.times), float(data.ends.max())
    logs = np.log(data.times / oldest)
    windows = _Windows(data.starts / oldest, data.ends / oldest)
    beta = _solve_beta(windows, float(logs.mean()))
    weights, first, second = windows.moments(beta)
    total = weights.sum()
    mean = first.sum() / total
    information = count * (second.sum() / total - mean**2)

    # Each system's share of the two scores, whose spread shows how much the systems differ.
    watched = data.ends > data.starts
    beta_scores = data.sum_by_system(logs - mean) - count * (first - mean * weights) / total
    count_scores = data.counts - count * weights / total
    shape = beta**2 * information / _inflation(beta_scores[watched], information)
    if data.starts.any() and shape < 4:
        raise NotEstimableError("the range of ages is too narrow to show the shape")
    dispersion = _inflation(count_scores[watched], count)

    # Near the estimate, the systems are expected to fail as `size` new ones do up to `age`.
    log_age = mean + 1 / beta
    size = total * math.exp(-beta * log_age)
    return _with_bounds(
        beta=beta,
        beta_pivot=_Gamma(shape, shape / beta),
        count=count / size,
        count_pivot=_Gamma(count / dispersion + 0.5, size / dispersion),
        age=oldest * math.exp(log_age),
    )


class _Windows:
    def __init__(self, starts: Floats, ends: Floats) -> None:
        self._edges = np.stack([starts, ends])
        self._logs = np.log(np.where(self._edges > 0, self._edges, 1.0))

    def moments(self, beta: float) -> tuple[Floats, Floats, Floats]:
        """The integrals of 1, `ln t` and `(ln t)^2` against `d(t^beta)` over each window."""
        powers = self._edges**beta
        centred = self._logs - 1 / beta
        first, second = powers * centred, powers * (centred**2 + 1 / beta**2)
        return powers[1] - powers[0], first[1] - first[0], second[1] - second[0]


def _solve_beta(windows: _Windows, mean_log: float) -> float:
    """The `beta` at which the expected log age of a failure is the observed one.

    That expectation rises with `beta`, so Newton's steps can be kept inside a shrinking bracket.
    """
    low, high, beta = _LEAST_BETA / 2, _MOST_BETA * 2, 1.0
    for _ in range(100):
        total, first, second = (float(part.sum()) for part in windows.moments(beta))
        excess = first / total - mean_log
        low, high = (low, beta) if excess > 0 else (beta, high)
        step = excess / max(second / total - (first / total) ** 2, 1e-300)
        if min(abs(step), high - low) < 1e-11 * beta:
            break
        beta = beta - step if low < beta - step < high else math.sqrt(low * high)
    _refuse_unless(_LEAST_BETA < beta < _MOST_BETA)
    return beta


def _refuse_unless(plausible: bool) -> None:
    if not plausible:
        raise NotEstimableError("the failures bunch too much at the youngest or the oldest ages")


def _inflation(scores: Floats, information: float) -> float:
    """The sandwich variance over the model's, allowing for its own noise, and at least 1."""
    systems = len(scores)
    if systems < _LEAST_SYSTEMS_TO_COMPARE:
        return 1.0
    allowance = (special.stdtrit(systems - 1, 0.975) / Z95) ** 2 * systems / (systems - 1)
    return max(1.0, float(np.sum(scores**2) / information * allowance))


class _Gamma(NamedTuple):
    shape: float
    rate: float


def _with_bounds(
    *, beta: float, beta_pivot: _Gamma, count: float, count_pivot: _Gamma, age: float
) -> PowerLaw:
    """`count` failures are expected by `age`; its pivot and that of `beta` are independent."""
    _refuse_unless(abs(math.log(count)) / beta < math.log(_MOST_THETA_RATIO))
    low, high = special.gammaincinv(beta_pivot.shape, [0.025, 0.975]) / beta_pivot.rate
    ratios = np.array(_log_count_over_gamma(count_pivot, beta_pivot.shape))
    theta = age * math.exp(-math.log(count) / beta)
    with np.errstate(over="ignore", under="ignore"):
        latest, earliest = age * np.exp(-ratios * beta_pivot.rate)
    return PowerLaw(
        Interval(beta, float(low), float(high)),
        Interval(theta, min(theta, float(earliest)), max(theta, float(latest))),
    )


@lru_cache(maxsize=4096)
def _log_count_over_gamma(count: _Gamma, shape: float) -> tuple[float, float]:
    """The 2.5% and 97.5% points of `ln(count) / Gamma(shape)`, on a grid of equal chances."""
    log_counts = np.log(special.gammaincinv(count.shape, _NODES) / count.rate)
    ratios = np.outer(log_counts, 1 / np.maximum(special.gammaincinv(shape, _NODES), 1e-100))
    low, high = np.quantile(ratios, [0.025, 0.975])
    return float(low), float(high)

"""A searched partition with its uncertainty.

Bounds that took the changes' places as known would be too narrow. Each change gets a posterior
distribution between its neighbours (flat in time, Jeffreys' prior for the two rates), which gives
its own range and widens the bounds of the rates on either side.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats, Ints, poisson_rate

__all__ = ["Change", "Segmentation", "describe"]

_ACROSS_A_GAP = np.array([0, 1e-4, 1e-3, 0.005, 0.02, 0.06, 0.15, 0.3, 0.5])
_ACROSS_A_GAP = np.append(_ACROSS_A_GAP, 1 - _ACROSS_A_GAP[-2::-1])
"""Nodes crowd at a gap's ends, where the density is steepest if the rates differ greatly."""
_NEGLIGIBLE = 15.0


@dataclass(frozen=True)
class Change:
    after_gap: Interval
    """Failures before the change."""
    time: Interval
    """Exposure before the change. The estimate is the last failure at the old rate."""


@dataclass(frozen=True)
class Segmentation:
    changes: tuple[Change, ...]
    rates: tuple[Interval, ...]
    """One more than the changes. The last is 0 if its segment is only the open gap."""
    statistic: float
    """The greatest gain in `2 loglik` per change; above `2 ln n` there is a change."""
    p_value: float
    """Against a constant rate, allowing for the search. It holds for one look only."""


class _Drift(NamedTuple):
    """What a change's uncertain place does to the logarithm of a rate beside it."""

    mean: float = 0.0
    variance: float = 0.0


def describe(
    times: Floats, end: float, cuts: Ints, dispersion: float = 1.0
) -> tuple[tuple[Change, ...], tuple[Interval, ...]]:
    """The changes after the failures numbered `cuts`, and the rates around them.

    Counts vary `dispersion` times as much as Poisson counts do.
    """
    if len(cuts) == 0:
        truncated = bool(times[-1] == end)
        rate = poisson_rate(len(times) / dispersion, end / dispersion, failure_truncated=truncated)
        return (), (rate,)
    knots = np.concatenate([[0.0], times, [end]])
    places = [0, *map(int, cuts), len(times) + 1]
    located = [_locate(knots, *places[i : i + 3], dispersion) for i in range(len(cuts))]
    changes, at_ends, at_starts = zip(*located, strict=True)
    failures = np.diff(cuts, prepend=0, append=len(times)) / dispersion
    exposures = np.diff(knots[places]) / dispersion
    segments = zip(failures, exposures, (_Drift(), *at_starts), (*at_ends, _Drift()), strict=True)
    return changes, tuple(_rate(*segment) for segment in segments)


def _locate(
    knots: Floats, previous: int, cut: int, following: int, dispersion: float
) -> tuple[Change, _Drift, _Drift]:
    """The posterior of one change. Gap `k` runs from `knots[k]`, the `k`-th failure."""
    last = min(following, len(knots) - 2)
    start, end = knots[previous], knots[following]

    def sides(gap: Floats | Ints, time: Floats) -> list[tuple[Floats, Floats]]:
        """The shape, and the log exposure, of the posterior of the rate before and after."""
        tiny = 1e-15 * end
        return [
            ((gap - previous) / dispersion + 0.5, np.log(np.maximum(time - start, tiny))),
            ((last - gap) / dispersion + 0.5, np.log(np.maximum(end - time, tiny))),
        ]

    def log_density(gap: Ints, time: Floats) -> Floats:
        terms = [
            special.gammaln(shape) - shape * (log_exposure - math.log(dispersion))
            for shape, log_exposure in sides(gap, time)
        ]
        return np.asarray(terms[0] + terms[1])

    # The density is unbounded where a side has no exposure, so the change keeps clear of both.
    gaps = np.arange(previous + 1, max(last - 2, cut) + 1)
    margin = min(knots[cut] - start, end - knots[cut]) / 4
    lows = np.clip(knots[gaps], start + margin, end - margin)
    highs = np.clip(knots[gaps + 1], start + margin, end - margin)
    peaks = np.maximum(log_density(gaps, lows), log_density(gaps, highs))
    likely = np.flatnonzero(peaks > peaks.max() - _NEGLIGIBLE)
    gaps = gaps[likely, None]
    nodes = lows[likely, None] + (highs - lows)[likely, None] * _ACROSS_A_GAP
    middles = (nodes[:, 1:] + nodes[:, :-1]) / 2
    logs = log_density(gaps, middles)
    masses = np.exp(logs - logs.max()) * np.maximum(np.diff(nodes), 1e-300)
    masses /= masses.sum()

    below = np.cumsum(masses)
    cells = np.searchsorted(below, [0.025, 0.975])
    rows, columns = np.divmod(cells, masses.shape[1])
    overshoot = (below[cells] - [0.025, 0.975]) / masses[rows, columns]
    bounds = nodes[rows, columns + 1] - overshoot * np.diff(nodes)[rows, columns]
    change = Change(_around(cut, *gaps[rows, 0]), _around(knots[cut], *bounds))

    drifts = []
    fitted = sides(np.array(cut), np.array(knots[cut]))
    for (shape, log_exposure), (shape_at_cut, log_at_cut) in zip(
        sides(gaps, middles), fitted, strict=True
    ):
        shifts = np.log(shape / shape_at_cut) - (log_exposure - log_at_cut)
        mean = float(np.sum(masses * shifts))
        drifts.append(_Drift(mean, float(np.sum(masses * (shifts - mean) ** 2))))
    return change, drifts[0], drifts[1]


def _rate(failures: float, exposure: float, at_start: _Drift, at_end: _Drift) -> Interval:
    """Gamma bounds, moved and widened on the log scale by the changes at both ends."""
    if failures == 0:
        return poisson_rate(0, float(exposure))
    shape = failures + 0.5
    centre = shape / exposure * math.exp(at_start.mean + at_end.mean)
    spread = Z95 * math.sqrt(at_start.variance + at_end.variance)
    down, up = np.hypot(np.log(special.gammaincinv(shape, [0.025, 0.975]) / shape), spread)
    return _around(failures / exposure, centre * math.exp(-down), centre * math.exp(up))


def _around(value: float, lower: float, upper: float) -> Interval:
    return Interval(float(value), float(min(lower, value)), float(max(upper, value)))

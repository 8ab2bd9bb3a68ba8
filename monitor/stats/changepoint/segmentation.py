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
_FLAT = 500
"""A density that is spread over this many gaps hardly changes within one."""
_NEGLIGIBLE = 15.0
_TAILS = np.array([0.025, 0.975])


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
    spans = [
        _Span(knots, previous, cut, following, dispersion)
        for previous, cut, following in zip(places, places[1:], places[2:], strict=False)
    ]
    changes, at_ends, at_starts = zip(*map(_locate, spans), strict=True)
    failures = np.diff(cuts, prepend=0, append=len(times)) / dispersion
    exposures = np.diff(knots[places]) / dispersion
    segments = zip(failures, exposures, (_Drift(), *at_starts), (*at_ends, _Drift()), strict=True)
    return changes, tuple(_rate(*segment) for segment in segments)


@dataclass(frozen=True)
class _Span:
    """The two segments beside a change. Gap `k` runs from `knots[k]`, the `k`-th failure."""

    knots: Floats
    previous: int
    cut: int
    following: int
    dispersion: float

    @property
    def last_failure(self) -> int:
        return min(self.following, len(self.knots) - 2)

    def sides(self, gaps: Ints, times: Floats) -> list[tuple[Floats, Floats]]:
        """The gamma shape and log rate parameter of the failure rate before and after `times`."""
        start, end = self.knots[self.previous], self.knots[self.following]
        counts = (gaps - self.previous, self.last_failure - gaps)
        exposures = (times - start, end - times)
        return [
            (count / self.dispersion + 0.5, np.log(np.maximum(exposure, 1e-15 * end)))
            for count, exposure in zip(counts, exposures, strict=True)
        ]

    def log_density(self, gaps: Ints, times: Floats) -> Floats:
        before, after = (
            special.gammaln(shape) - shape * log_exposure
            for shape, log_exposure in self.sides(gaps, times)
        )
        return np.asarray(before + after)

    def likely_gaps(self) -> tuple[Ints, Floats, Floats]:
        """The gaps that hold all but a trace of the posterior, their starts and their lengths."""
        # The density is unbounded where a side has no exposure, so the change keeps clear of both.
        gaps = np.arange(self.previous + 1, max(self.last_failure - 2, self.cut) + 1)
        lows, highs, end = self.knots[gaps], self.knots[gaps + 1], self.knots[self.following]
        lengths = np.where(highs < end, highs - lows, (end - lows) / 2)
        lengths = np.where(lows > self.knots[self.previous], lengths, 0.0)
        # The density is convex in a gap: its middle gives too little mass, its ends too much.
        low, middle, high = self.log_density(gaps, lows + np.outer([0, 0.5, 1], lengths))
        with np.errstate(divide="ignore"):
            weights = np.log(lengths)
        likely = np.maximum(low, high) + weights > np.max(middle + weights) - _NEGLIGIBLE
        likely |= gaps == self.cut
        return gaps[likely], lows[likely], np.maximum(lengths[likely], 1e-15 * end)


def _locate(span: _Span) -> tuple[Change, _Drift, _Drift]:
    """A change's range, and what it does to the rates before and after."""
    likely, lows, lengths = span.likely_gaps()
    gaps = likely[:, None]
    widths = np.outer(lengths, np.diff(_ACROSS_A_GAP) if len(likely) < _FLAT else [1.0])
    edges = lows[:, None] + np.cumsum(widths, axis=1)
    middles = edges - widths / 2
    logs = span.log_density(gaps, middles)
    masses = np.exp(logs - logs.max()) * widths
    masses /= masses.sum()

    below = np.cumsum(masses)
    cells = np.searchsorted(below, _TAILS)
    overshoot = (below[cells] - _TAILS) / masses.flat[cells]
    time = span.knots[span.cut]
    change = Change(
        _around(span.cut, *likely[cells // masses.shape[1]]),
        _around(time, *(edges.flat[cells] - overshoot * widths.flat[cells])),
    )

    drifts = []
    fitted = span.sides(np.array(span.cut), np.array(time))
    for (shape, log_exposure), at_cut in zip(span.sides(gaps, middles), fitted, strict=True):
        shifts = np.log(shape / at_cut[0]) - (log_exposure - at_cut[1])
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
    down, up = np.hypot(np.log(special.gammaincinv(shape, _TAILS) / shape), spread)
    return _around(failures / exposure, centre * math.exp(-down), centre * math.exp(up))


def _around(value: float, lower: float, upper: float) -> Interval:
    return Interval(float(value), float(min(lower, value)), float(max(upper, value)))

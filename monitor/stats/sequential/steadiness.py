"""Whether an asset's earlier gaps look steady, or as if they switched between two rates.

For programs that use it: the rule for an asset weighs switching itself, among its laws of gaps.
"""

import math

import numpy as np

from monitor.stats.common import Floats, kernel

__all__ = ["MEMORY", "baseline_weights", "length_weights", "switching_evidence"]

MEMORY = 100
"""Gaps of a baseline that are examined for switching."""

_MOST_DOUBT = 4.0
_FASTER, _STAY = 4.0, 0.8
_SCATTERED_SHAPES = (0.7, 0.5)


def length_weights(count: int) -> Floats:
    """Row `k` weighs a short and a long run after `k` gaps. No length of baseline is favoured."""
    return np.ones((count, 2))


def baseline_weights(gaps: Floats) -> Floats:
    """`length_weights`, lowered in row `k` as far as `gaps[:k]` look like switching."""
    doubt = np.clip(2 * switching_evidence(gaps), 0.0, _MOST_DOUBT)
    return np.asarray(length_weights(len(gaps)) * np.exp(-doubt)[:, None])


@kernel
def switching_evidence(gaps: Floats) -> Floats:
    """Entry `k` is a log likelihood ratio on the last `MEMORY` of `gaps[:k]`.

    It sets exponential gaps that switch between two rates fourfold apart (stay probability 0.8,
    at the observed mean) against the best of independent Weibull gaps of shape 1, 0.7 and 0.5.
    """
    evidence = np.zeros(len(gaps))
    logs = np.empty(len(gaps))
    powers = np.empty((len(_SCATTERED_SHAPES), len(gaps)))
    for place in range(len(gaps)):
        logs[place] = math.log(gaps[place])
        for row, shape in enumerate(_SCATTERED_SHAPES):
            powers[row, place] = math.exp(shape * logs[place])

    slow_rate = (1 + 1 / _FASTER) / 2
    for end in range(1, len(gaps)):
        first = max(0, end - MEMORY)
        count = end - first
        total = log_total = 0.0
        for place in range(first, end):
            total += gaps[place]
            log_total += logs[place]
        mean = total / count

        slow = fast = 0.5
        for place in range(first, end):
            survival = math.exp(-slow_rate * gaps[place] / mean)
            moved = (1 - _STAY) * (fast - slow)
            slow = (slow + moved) * slow_rate * survival
            fast = (fast - moved) * slow_rate * _FASTER * survival**4

        scattered = 0.0
        for row, shape in enumerate(_SCATTERED_SHAPES):
            power_total = 0.0
            for place in range(first, end):
                power_total += powers[row, place]
            fit = count * math.log(shape * total / power_total) + (shape - 1) * log_total
            scattered = max(scattered, fit)
        evidence[end] = math.log(slow + fast) + count - scattered
    return evidence

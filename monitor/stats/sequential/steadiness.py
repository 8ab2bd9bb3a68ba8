"""How much credit the rank rule gives to a change after a given baseline.

No weight exceeds one, and the thresholds are calibrated without the doubt about switching, so
that doubt can only remove false alarms.
"""

import math

import numpy as np

from monitor.stats.common import Floats, kernel

__all__ = ["MEMORY", "baseline_weights", "length_weights", "switching_evidence"]

MEMORY = 100
"""Gaps of a baseline that are examined for switching."""

_SETTLED, _AMPLE, _LONG = 34, 42, 52
_LONG_WEIGHT = 0.15

# These three are in natural logs. They trade alarms on switching assets against delay.
_SHORT_RUN_SUSPICION = 0.75
_LONG_BASELINE_SUSPICION = 2.0
_MOST_DOUBT = 4.0

_FASTER, _STAY = 4.0, 0.8
_SCATTERED_SHAPES = (0.7, 0.5)


def length_weights(count: int) -> Floats:
    """Row `k` weighs a change after `k` gaps.

    Column 0 is for a short run at the new level, which switching could well produce, and column 1
    for a long one. A short baseline cannot show whether the asset is steady. A long one makes the
    same change plainer, so it needs less of the budget to be as quick.
    """
    lengths = np.arange(count)[:, None]
    fading = np.interp(lengths, (_AMPLE, _LONG), (0.0, math.log(_LONG_WEIGHT)))
    return np.asarray(np.minimum(lengths / _SETTLED, 1.0) ** (2.0, 0.5) * np.exp(fading))


def baseline_weights(gaps: Floats) -> Floats:
    """`length_weights`, lowered in row `k` as far as `gaps[:k]` look like switching."""
    suspicion = np.interp(np.arange(len(gaps)), (_AMPLE, _LONG), (0.0, _LONG_BASELINE_SUSPICION))
    log_odds = (switching_evidence(gaps) + suspicion)[:, None] + (_SHORT_RUN_SUSPICION, 0.0)
    return np.asarray(length_weights(len(gaps)) * np.exp(-np.clip(2 * log_odds, 0.0, _MOST_DOUBT)))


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

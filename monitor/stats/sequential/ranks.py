"""Shiryaev-Roberts on the likelihood of the gaps' ranks: the rule for one asset.

For a change after gap `k` that multiplies the hazard by `r`, the likelihood ratio is the
probability of the observed ordering of the gaps, times the number of orderings. The statistic is
its weighted sum over `k` and `r`. Every ordering of independent, identically distributed gaps is
equally likely, so its false alarms do not depend on their distribution.
"""

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Floats, Ints, kernel
from monitor.stats.sequential.shifts import Alarm, Watch, shifts_of
from monitor.stats.sequential.steadiness import MEMORY, baseline_weights, length_weights
from monitor.stats.sequential.thresholds import check_settings, thresholds

__all__ = ["highest_statistics", "watch_gaps"]

WINDOW = 320
"""Gaps that are ranked together. It bounds the work for each failure."""

RATIOS = np.array([1.5, 2.0, 3.0, 5.0])
RATIO_WEIGHTS = np.array([0.1, 0.25, 0.4, 0.25])

LAGS = np.r_[1:32, 32:64:2, 64:128:4, 128:193:8]
"""How many gaps ago a change may have come. Older changes are tried more sparsely."""

_LAGS_STOOD_FOR = np.gradient(LAGS)
_IS_LONG_RUN = (LAGS >= 45).astype(np.int64)
_POWERS = RATIOS[:, None] ** LAGS


def watch_gaps(gaps: ArrayLike, false_alarms: float = 0.02, min_effect: float = 1.0) -> Watch:
    """Replay the rule over the times between one asset's failures.

    `false_alarms` bounds the chance that independent, identically distributed gaps give a `worse`
    shift within 100 failures; `better` gets half. A shift is raised only while the rates on either
    side of its likeliest position differ by the factor `min_effect`.
    """
    check_settings(false_alarms, min_effect)
    gaps = np.ascontiguousarray(gaps, dtype=float)
    if gaps.ndim != 1 or not np.all(np.isfinite(gaps) & (gaps > 0)):
        raise ValueError("gaps must be a sequence of positive, finite numbers")
    limits = np.exp(thresholds("asset", false_alarms))
    keys, exposure = untied(gaps), np.concatenate([[0.0], np.cumsum(gaps)])
    weights = baseline_weights(gaps)
    statistics = np.zeros((len(gaps) + 1, 2))
    alarms: list[Alarm] = []
    start = seen = 0
    while True:
        seen, change, side = _scan(
            keys, exposure, weights, start, seen, limits, min_effect, statistics
        )
        if side < 0:
            break
        alarms.append(Alarm(worse=side == 0, change=change, seen=seen))
        start = change
        weights[start : start + MEMORY] = baseline_weights(gaps[start : start + MEMORY])
    worse, better = np.minimum(statistics[-1] / limits, 1.0).tolist()
    return Watch(shifts_of(alarms, np.arange(len(exposure), dtype=float), exposure), worse, better)


def highest_statistics(gaps: Floats) -> Floats:
    """The highest log statistic for `worse` and for `better`, with nothing to hold it back."""
    statistics = np.zeros((len(gaps) + 1, 2))
    weights = length_weights(len(gaps))
    never = np.full(2, np.inf)
    _scan(untied(gaps), np.zeros(len(gaps) + 1), weights, 0, 0, never, 1.0, statistics)
    return np.asarray(np.log(statistics.max(axis=0)))


def untied(gaps: Floats) -> Floats:
    """Equal gaps are put in an order that has no trend and that later gaps never alter."""
    golden_steps = np.arange(len(gaps)) * 0.6180339887498949 % 1.0
    return np.asarray(gaps * (1 + 1e-5 * golden_steps))


@kernel
def _scan(
    keys: Floats,
    exposure: Floats,
    weights: Floats,
    start: int,
    earliest: int,
    limits: Floats,
    min_effect: float,
    statistics: Floats,
) -> tuple[int, int, int]:
    """Look after each gap for a change at or after `earliest`, with a baseline from `start`.

    Fills `statistics` and stops at the first alarm. Returns the gaps seen, the gaps before the
    change and the side: 0 for worse, 1 for better, -1 for no alarm.
    """
    order = np.zeros(WINDOW + 1, np.int64)
    ratios = np.empty((2, len(LAGS)))
    size = 0
    for seen in range(start + 1, len(keys) + 1):
        size = _slide(order, size, keys, seen - 1)
        lags = 0
        while lags < len(LAGS) and seen - LAGS[lags] >= max(earliest, start + 1):
            lags += 1
        if lags == 0:
            continue
        _likelihood_ratios(order, size, seen, lags, ratios)
        for side in range(2):
            total, likeliest = 0.0, 0
            for place in range(lags):
                weight = weights[seen - LAGS[place], _IS_LONG_RUN[place]] * _LAGS_STOOD_FOR[place]
                total += weight * ratios[side, place]
                if ratios[side, place] > ratios[side, likeliest]:
                    likeliest = place
            statistics[seen, side] = total
            change, first = seen - LAGS[likeliest], seen - size
            before = (change - first) / (exposure[change] - exposure[first])
            after = (seen - change) / (exposure[seen] - exposure[change])
            effect = after / before if side == 0 else before / after
            if total >= limits[side] and effect >= min_effect:
                statistics[seen, 0] = statistics[seen, 1] = 0.0
                return seen, change, side
    return len(keys), 0, -1


@kernel
def _slide(order: Ints, size: int, keys: Floats, newest: int) -> int:
    """Keep the window's gaps in `order`, longest first, as one more arrives. Returns its size."""
    kept = 0
    for place in range(size):
        if order[place] > newest - WINDOW:
            order[kept] = order[place]
            kept += 1
    place = kept
    while place > 0 and keys[order[place - 1]] < keys[newest]:
        order[place] = order[place - 1]
        place -= 1
    order[place] = newest
    return kept + 1


@kernel
def _likelihood_ratios(order: Ints, size: int, seen: int, lags: int, ratios: Floats) -> None:
    """For each side and lag, the rank likelihood ratio averaged over `RATIOS`."""
    later = np.zeros(lags)
    rising, falling = np.ones((len(RATIOS), lags)), np.ones((len(RATIOS), lags))
    for place in range(size):
        age, share = seen - order[place], 1 / (place + 1)
        for lag in range(lags):
            later[lag] += 1.0 if age <= LAGS[lag] else 0.0
        # Each product gathers the mean hazard of the gaps that are at least as long as this one.
        for row in range(len(RATIOS)):
            rise, fall = (RATIOS[row] - 1) * share, (1 / RATIOS[row] - 1) * share
            for lag in range(lags):
                rising[row, lag] *= 1 + rise * later[lag]
                falling[row, lag] *= 1 + fall * later[lag]
    for lag in range(lags):
        ratios[0, lag] = ratios[1, lag] = 0.0
        for row in range(len(RATIOS)):
            ratios[0, lag] += RATIO_WEIGHTS[row] * _POWERS[row, lag] / rising[row, lag]
            ratios[1, lag] += RATIO_WEIGHTS[row] / (_POWERS[row, lag] * falling[row, lag])

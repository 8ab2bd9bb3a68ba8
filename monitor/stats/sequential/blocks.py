"""A class's failures in blocks, and the quasi-Poisson search for a change among them."""

import math

import numpy as np

from monitor.stats.common import Floats, Ints, kernel

__all__ = ["best_changes", "block_ends"]

_LEAST_FAILURES = 3
_LEAST_BLOCKS = 4
_MOST_PAIRS = 24


@kernel
def block_ends(times: Floats) -> Ints:
    """The place in `times` (days, in order) of the failure that closes each block.

    The first only opens the first block. After `n` failures a block takes `sqrt(n) / 3` of them,
    at least three, and lasts a day or a hundredth of the history so far. Ties stay together.
    """
    ends = np.zeros(len(times), np.int64)
    count = 0
    for place in range(len(times)):
        if place + 1 < len(times) and times[place + 1] == times[place]:
            continue
        if count > 0:
            last = ends[count - 1]
            if place - last < max(_LEAST_FAILURES, int(math.sqrt(last) / 3)):
                continue
            if times[place] - times[last] < min(1.0, (times[last] - times[0]) / 100):
                continue
        ends[count] = place
        count += 1
    return ends[:count]


@kernel
def best_changes(
    failures: Floats,
    exposure: Floats,
    saturated: Floats,
    starts: Ints,
    earliest: int,
    looks: tuple[int, int],
    limits: Floats,
    min_effect: float,
    best: Floats,
) -> int:
    """Look after each block in the range `looks`, and stop when a score reaches its limit.

    `failures`, `exposure` and `saturated` (the sum of `n log(n / exposure)`) are totals up to each
    position; `starts` says where the level in force at each position began. The score of a change
    is half its deviance over the dispersion, less the log of how many spans of its length the level
    holds. Returns the blocks seen, and leaves in `best` the score, position and dispersion of the
    best change for worse (row 0) and for better (row 1) at that look.
    """
    start = starts[-1]
    for seen in range(looks[0], looks[1]):
        best[0, 0] = best[1, 0] = -np.inf
        lag = _LEAST_BLOCKS
        while seen - lag >= max(earliest, start + _LEAST_BLOCKS):
            change = seen - lag
            before = (failures[change] - failures[start]) / (exposure[change] - exposure[start])
            after = (failures[seen] - failures[change]) / (exposure[seen] - exposure[change])
            side = 0 if after > before else 1
            gain = _deviance(failures, exposure, start, change, seen) / 2
            chances = math.log((seen - start) / lag)
            # Dispersion costs time and only lowers a score. The last look is kept as evidence.
            bar = best[side, 0] if seen == looks[1] - 1 else max(best[side, 0], limits[side])
            if gain - chances > bar and max(after / before, before / after) >= min_effect:
                dispersion = max(
                    1.0,
                    _scatter(failures, exposure, saturated, start, change),
                    _scatter(failures, exposure, saturated, change, seen),
                    _wander(failures, exposure, starts, change, lag),
                )
                # The further it is above one, the less surely it is known.
                dispersion *= min(math.sqrt(dispersion), 2.0)
                score = gain / dispersion - chances
                if score > best[side, 0]:
                    best[side, 0], best[side, 1], best[side, 2] = score, change, dispersion
            lag += 1 + lag // 8
        if best[0, 0] >= limits[0] or best[1, 0] >= limits[1]:
            return seen
    return looks[1] - 1


@kernel
def _fit(failures: Floats, exposure: Floats, begin: int, end: int) -> float:
    count = failures[end] - failures[begin]
    return float(count * math.log(count / (exposure[end] - exposure[begin])))


@kernel
def _deviance(failures: Floats, exposure: Floats, begin: int, middle: int, end: int) -> float:
    """Twice the Poisson log likelihood ratio of two rates against one."""
    apart = _fit(failures, exposure, begin, middle) + _fit(failures, exposure, middle, end)
    return 2 * (apart - _fit(failures, exposure, begin, end))


@kernel
def _scatter(failures: Floats, exposure: Floats, saturated: Floats, begin: int, end: int) -> float:
    """The dispersion of blocks about their own level: a lone burst or hole discounts itself."""
    lack_of_fit = saturated[end] - saturated[begin] - _fit(failures, exposure, begin, end)
    return float(2 * lack_of_fit / (end - begin - 1))


@kernel
def _wander(failures: Floats, exposure: Floats, starts: Ints, change: int, lag: int) -> float:
    """The dispersion between neighbouring earlier spans of `lag` blocks, or as long as will fit.

    It holds what moves slowly, such as weather. Pairs that straddle a known change are left out.
    """
    span = max(1, min(lag, change // 6))
    total, pairs, end = 0.0, 0, change
    while end >= 2 * span and pairs < _MOST_PAIRS:
        if starts[end - 1] <= end - 2 * span:
            total += _deviance(failures, exposure, end - 2 * span, end - span, end)
            pairs += 1
        end -= (span + 1) // 2
    return total / max(pairs, 1)

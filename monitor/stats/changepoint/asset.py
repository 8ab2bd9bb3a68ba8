"""Change points in one asset's gaps, by the Schwarz criterion of Hong and Bae (2009)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.changepoint.search import LEAST_BLOCKS, Blocks, failure_times
from monitor.stats.changepoint.segmentation import Segmentation, describe
from monitor.stats.changepoint.significance import p_value
from monitor.stats.common import Floats, NotEstimableError

__all__ = ["find_changes", "rank_p_value", "simulate_changes"]


def find_changes(gaps: ArrayLike, open_gap: float = 0.0) -> Segmentation:
    """The `R` changes that minimise `-2 loglik + (2R + 1) ln n` for `n` exponential gaps.

    A segment has at least three gaps. `open_gap`, the time since the last failure, is censored.
    """
    times, end = failure_times(gaps, open_gap)
    blocks = Blocks.of(times, end)
    _require_room(len(blocks))
    statistic, penalty = blocks.critical_penalty(), 2 * math.log(len(times))
    cuts = blocks.partition(penalty) if statistic > penalty else np.empty(0, np.int64)
    changes, rates = describe(times, end, blocks.failures[cuts].astype(np.int64))
    chance = p_value(statistic, len(blocks), open_ended=open_gap > 0)
    return Segmentation(changes, rates, statistic, chance)


def rank_p_value(gaps: ArrayLike) -> float:
    """The test of `find_changes` on the gaps' order alone, so for independent gaps of any shape.

    Each gap becomes its Nelson-Aalen cumulative hazard among the others, which is close to
    exponential. The test errs on the safe side in short histories.
    """
    times, _ = failure_times(gaps, 0.0)
    _require_room(len(times))
    lengths = np.asarray(gaps, float)
    order = np.argsort(lengths)
    # Gaps of whole days must stay tied in any unit of time, whatever rounding did to them.
    ranks = np.cumsum(np.diff(lengths[order], prepend=lengths[order[0]]) > 1e-12 * times[-1])
    tied = np.bincount(ranks)
    scores = np.empty(len(lengths))
    scores[order] = np.cumsum(tied / np.cumsum(tied[::-1])[::-1])[ranks]
    statistic = Blocks.of(*failure_times(scores, 0.0)).critical_penalty()
    return p_value(statistic, len(scores), open_ended=False)


def simulate_changes(
    rng: np.random.Generator, rates: Sequence[float], durations: Sequence[float]
) -> Floats:
    """Failure times of a Poisson process that keeps each rate for its duration."""
    if len(rates) != len(durations) or min(*rates, *durations) < 0:
        raise ValueError("give one duration for each rate, and none of either below zero")
    edges = np.cumsum([0.0, *durations])
    counts = rng.poisson(np.multiply(rates, durations))
    return np.sort(rng.uniform(np.repeat(edges[:-1], counts), np.repeat(edges[1:], counts)))


def _require_room(gaps: int) -> None:
    if gaps < 2 * LEAST_BLOCKS:
        raise NotEstimableError(f"fewer than {2 * LEAST_BLOCKS} gaps between failures")

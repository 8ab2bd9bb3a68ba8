"""Whether failures bunch more than a Poisson process does, measured so that steps do not count.

Only neighbours are compared, and a few steps spoil only a few comparisons.
"""

import math

import numpy as np

from monitor.stats.changepoint.search import Blocks
from monitor.stats.common import Ints

__all__ = ["dispersion_of"]

_LEAST_RUNS = 20
_KEPT = 0.8
_MEAN_OF_KEPT = 0.4377
"""Of a chi-square variable with one degree of freedom, below its 80% point."""
_NOISE = 1.8
"""The standard deviation of that mean's logarithm, times the root of the comparisons made."""


def dispersion_of(blocks: Blocks, cuts: Ints | None = None) -> float:
    """The variance of counts over their mean, at the time scale where it most clearly exceeds 1.

    Runs of 2, 4, 8, ... blocks are compared with the next run by their deviance, except across
    `cuts`. The result is exactly 1 unless some scale lies three standard errors above it.
    """
    dispersion, surest, run = 1.0, 0.0, 2
    while len(blocks) // run >= _LEAST_RUNS:
        failures, times = np.diff(blocks.failures[::run]), np.diff(blocks.times[::run])
        alone = failures * np.log(failures / times)
        pairs = failures[1:] + failures[:-1]
        deviances = 2 * (alone[1:] + alone[:-1] - pairs * np.log(pairs / (times[1:] + times[:-1])))
        if cuts is not None:
            starts = run * np.arange(len(deviances))
            inside = np.searchsorted(cuts, starts + 2 * run) - np.searchsorted(cuts, starts + 1)
            deviances = deviances[inside == 0]
        if len(deviances) < _LEAST_RUNS // 2:
            break
        kept = np.sort(deviances)[: round(_KEPT * len(deviances))]
        # Bartlett's correction: the deviance of few failures runs above its chi-square.
        estimate = float(kept.mean() / _MEAN_OF_KEPT / (1 + 0.25 / failures.mean()))
        assured = math.log(max(estimate, 1.0)) - 3 * _NOISE / math.sqrt(len(deviances))
        if assured > surest:
            dispersion, surest = estimate, assured
        run *= 2
    return dispersion

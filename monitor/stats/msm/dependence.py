"""Whether one gap's state says anything about the next. If not, the model is a plain mixture."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.stats.common import NotEstimableError
from monitor.stats.msm.fitting import LEAST_GAPS, SwitchingFit
from monitor.stats.msm.gaps import TIE, checked_gaps

_BLOCK, _LEAST_BLOCKS = 25, 6


@dataclass(frozen=True)
class Independence:
    z: float
    """Positive when short gaps come in spells, negative when short and long ones alternate."""
    p: float
    """Two-sided."""


def independence(gaps: ArrayLike) -> Independence:
    """The serial correlation of the gaps' ranks, against its mean and variance over all orders.

    With two states the correlation is proportional to `stay[0] + stay[1] - 1`, which is zero
    exactly when transitions are independent. The level holds for any distribution of gaps.
    Long, mild spells hardly correlate neighbours, so from 150 gaps blocks of 25 are also compared
    (Kruskal-Wallis), and the smaller p-value is doubled.
    """
    values = checked_gaps(gaps)
    count = len(values)
    if count < LEAST_GAPS[2]:
        raise NotEstimableError(f"a test of independence needs {LEAST_GAPS[2]} gaps")
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values * (1 - TIE)) + ordered.searchsorted(values * (1 + TIE))
    scores = ranks / count - ranks.mean() / count
    squares, fourths = float(scores @ scores), float(np.sum(scores**4))
    # Two neighbouring pairs are the same pair, share one gap, or share none.
    same = (squares**2 - fourths) / count
    touching = 2 * (2 * fourths - squares**2) * (count - 2) / (count * (count - 1) * (count - 2))
    apart = (3 * squares**2 - 6 * fourths) / (count * (count - 1))
    mean = -squares / count
    variance = same + touching + apart - mean**2
    if squares < 1e-12 or variance <= 0:
        raise NotEstimableError("the gaps are all equal, so their order says nothing")
    z = (float(scores[:-1] @ scores[1:]) - mean) / math.sqrt(variance)
    p, blocks = math.erfc(abs(z) / math.sqrt(2)), count // _BLOCK
    if blocks < _LEAST_BLOCKS:
        return Independence(z, p)
    block_of = np.arange(count) * blocks // count
    between = np.sum(np.bincount(block_of, scores) ** 2 / np.bincount(block_of))
    block_p = float(special.chdtrc(blocks - 1, between * (count - 1) / squares))
    if block_p < p:
        z, p = -float(special.ndtri(max(block_p, 1e-300) / 2)), block_p
    return Independence(z, min(2 * p, 1.0))


def wald_independence_p(fit: SwitchingFit) -> float:
    """The p-value of the test of Baek, Lim and Lie, which treats the states as observed."""
    states = fit.model.states
    if states < 2:
        raise ValueError("transitions need at least two states")
    chances = fit.model.transitions[:, :-1]
    weights = (fit.moves.sum(axis=1)[:, None] + 1e-100) / np.maximum(chances, 1e-12)
    pooled = (weights * chances).sum(axis=0) / weights.sum(axis=0)
    return float(special.chdtrc((states - 1) ** 2, np.sum(weights * (chances - pooled) ** 2)))

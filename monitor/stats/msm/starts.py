"""Where EM starts. The likelihood has many maxima, and each kind has a start aimed at it.

Starts are packed models in units of the mean gap. None is random, so a fit needs no seed.
"""

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.msm.gaps import GapSeries
from monitor.stats.msm.kernels import INITIAL, MOVES, RATES

# A split turns one state into two: the multiples of its rate, their chances of staying, and the
# chance that the slower comes first.
_Split = tuple[float, float, float, float, float]

_FIRST_SPLITS: list[_Split] = [
    (0.6, 3.0, 0.5, 0.5, 0.5),  # a mixture
    (0.7, 1.5, 0.03, 0.03, 0.99),  # alternation, in either phase
    (0.7, 1.5, 0.03, 0.03, 0.01),
    (0.7, 1.5, 0.98, 0.98, 0.99),  # one lasting change, either way
    (0.7, 1.5, 0.98, 0.98, 0.01),
    (0.6, 2.5, 0.85, 0.85, 0.5),  # spells
    (0.9, 5.0, 0.95, 0.7, 0.5),  # rare bursts
    (0.9, 12.0, 0.88, 0.05, 0.5),  # lone short gaps
    (0.35, 1.3, 0.1, 0.85, 0.5),  # lone long gaps
    (0.3, 1.1, 0.6, 0.99, 0.99),  # an odd beginning, slow or fast
    (0.95, 8.0, 0.99, 0.5, 0.01),
]
_LATER_SPLITS: list[_Split] = [
    (0.6, 2.5, 0.5, 0.5, 0.5),
    (0.6, 1.7, 0.95, 0.95, 0.5),
    (0.6, 1.7, 0.05, 0.05, 0.5),
]


def starts_from(history: GapSeries, smaller: Floats, states: int) -> Floats:
    """Starts for `states` states, made by splitting the states of the best fit with one fewer.

    The last is that fit itself, so the likelihood cannot fall when a state is added.
    """
    splits = _FIRST_SPLITS if states == 2 else _LATER_SPLITS
    fastest = int(smaller[RATES].argmax())
    spike = 1 / (float(history.gaps[:-1].min()) * smaller[RATES, fastest])
    plans = [(state, *split) for state in range(states - 1) for split in splits]
    plans.append((fastest, 1.0, spike, 1 - 1 / history.failures, 0.05, 0.5))
    plans.append((fastest, 1.0, 1.0, 0.5, 0.5, 0.5))
    table = np.array(plans)
    old, new, each = table[:, 0].astype(int), states - 1, np.arange(len(plans))
    slower, faster, slow_stay, fast_stay, slow_first = table[:, 1:].T

    starts = np.repeat(smaller[None], len(plans), axis=0)
    # EM cannot leave a zero, so the smaller fit's probabilities are softened first.
    soft = starts[:-1, INITIAL : MOVES + new, :new]
    soft += 0.05 * (1 / new - soft)
    starts[each, MOVES + new] = starts[each, MOVES + old]
    kept = np.repeat(((1 - fast_stay) / (2 - slow_stay - fast_stay))[:, None], MOVES + 4, axis=1)
    kept[:, INITIAL] = slow_first
    kept[each, MOVES + old], kept[:, MOVES + new] = slow_stay, 1 - fast_stay
    column = starts[each, :, old]
    starts[each, :, old], starts[:, :, new] = column * kept, column * (1 - kept)
    starts[each, RATES, old] = column[:, RATES] * slower
    starts[:, RATES, new] = column[:, RATES] * faster
    return starts

"""The evidence that claims have stepped up or down since an outlook was made.

It is a Bayes factor for a step against all else that may move them: chance, noise, a season or
ageing. A step and a bend in the hazard can bring the same total, but not the same course.
"""

import numpy as np
from numpy.typing import NDArray

from monitor.stats.common import Floats
from monitor.stats.warranty.lognormal import log_chance_of_run
from monitor.stats.warranty.looks import Comparison

_RISES = np.array([[0.0, 0.0], [0.55, 0.17], [1.1, 0.5]])
"""No step, a moderate one and a large one: the centre and deviation of the log of the ratio."""
_FALLS = _RISES * [-1, 1]
_PRIOR = np.array([0.8, 0.2])
_NOISES, _NOISE_COSTS = (0.04, 0.19), (0.0, 2.0)
"""A noisy product reaches a given factor by chance more often. Asking more of it, in log evidence,
spares the quiet ones a threshold that is set for the noisiest."""
_AGES, _AGE_COSTS = (18, 26), (0.0, 0.7)
"""A young product has had fewer chances to raise a false alarm, so less is asked of it."""


def step_support(comparison: Comparison, chosen: NDArray[np.bool_], *, worse: bool) -> Floats:
    """The log evidence for each of the chosen outlooks; -inf for the others."""
    support = np.full(len(chosen), -np.inf)
    if not chosen.any():
        return support
    noise = comparison.outlooks[0].curves.grid.noise
    priors = np.ones((len(_RISES), len(noise)))
    priors[1:] = _PRIOR[:, None] * np.exp(-np.interp(noise, _NOISES, _NOISE_COSTS))
    for place in np.flatnonzero(chosen).tolist():
        outlook, span = comparison.outlooks[place], np.count_nonzero(comparison.shares[place])
        none, moderate, large = log_chance_of_run(
            comparison.seen[place, :span],
            comparison.shares[place],
            comparison.deviations[place],
            priors * outlook.curves.weights,
            outlook.means,
            outlook.covariance,
            np.log1p(noise**2),
            _RISES if worse else _FALLS,
        )
        # Long spans overlap, and an early warning is worth more: they get less of the budget.
        cost = np.log(span - 1 / 3) + np.interp(outlook.start + span - 1, _AGES, _AGE_COSTS)
        support[place] = np.logaddexp(moderate, large) - none - cost
    return support

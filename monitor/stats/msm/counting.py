"""How many states a history needs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Z95
from monitor.stats.msm.fitting import LEAST_GAPS, SwitchingFit, one_more_state, one_state
from monitor.stats.msm.gaps import GapSeries
from monitor.stats.msm.thresholds import critical_ratio

_LEAST_FAILURES = 2.5  # expected in the fastest state: one or two stray short gaps are not a state


@dataclass(frozen=True)
class StateCount:
    states: int
    """By likelihood ratios calibrated by simulation."""
    states_wald: int
    """By the pairwise Wald tests of Baek, Lim and Lie, which find too many."""
    fits: dict[int, SwitchingFit]
    """The fits that the two counts needed, by their number of states."""

    @property
    def chosen(self) -> SwitchingFit:
        return self.fits[self.states]

    def likelihood_ratio(self, states: int) -> float:
        """Twice the gain in log-likelihood over one state fewer."""
        return max(2 * (self.fits[states].loglik - self.fits[states - 1].loglik), 0.0)


def count_states(
    gaps: ArrayLike, *, open_gap: float = 0.0, resolution: float = 0.0, wald_z: float = Z95
) -> StateCount:
    """Add states, up to four, until one more is not significant.

    `wald_z` is the normal quantile of the Wald tests; the calibrated count does not use it.
    """
    history = GapSeries.of(gaps, open_gap, resolution)
    fits = {1: one_state(history)}
    calibrated = wald = 1
    for states, least_gaps in LEAST_GAPS.items():
        if states == 1:
            continue
        if history.failures < least_gaps or max(calibrated, wald) < states - 1:
            break
        fit = fits[states] = one_more_state(fits[states - 1], only_if_useful=True)
        ratio = 2 * (fit.loglik - fits[states - 1].loglik)
        significant = ratio > critical_ratio(states, history.failures)
        if calibrated == states - 1 and significant and fit.moves[-1].sum() >= _LEAST_FAILURES:
            calibrated = states
        if wald == states - 1 and least_wald_distance(fit) > wald_z:
            wald = states
    return StateCount(calibrated, wald, fits)


def least_wald_distance(fit: SwitchingFit) -> float:
    """The z of the two closest rates, with the variance `rate^2 / failures` of observed states."""
    rates: list[float] = (fit.model.rates / fit.model.rates[0]).tolist()
    failures = np.maximum(fit.moves.sum(axis=1), 1e-100).tolist()
    return min(
        (rates[j] - rates[i]) / math.sqrt(rates[i] ** 2 / failures[i] + rates[j] ** 2 / failures[j])
        for j in range(len(rates))
        for i in range(j)
    )

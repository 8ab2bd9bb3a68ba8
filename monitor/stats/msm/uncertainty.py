"""Standard errors and intervals that allow for the states being hidden."""

from dataclasses import dataclass

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Floats, NotEstimableError, generator_for
from monitor.stats.msm import kernels
from monitor.stats.msm.fitting import SwitchingFit, expected_counts
from monitor.stats.msm.kernels import EXPOSURE, FAILURES, INITIAL, MOST_STATES, MOVES, RATES
from monitor.stats.msm.model import stationary_shares

_BURN_IN = 20
_EDGE = 1e-3  # a transition less likely than this is at its bound, and is held there
_STEP = 1e-5


def rate_standard_errors(fit: SwitchingFit) -> Floats:
    """From the observed information of the gaps alone, over the rates and the transitions."""
    if any(fit.at_bound):
        raise NotEstimableError("a rate is at its bound, where it has no standard error")
    history, states = fit._history, fit.model.states
    fitted, moves = history.pack(fit.model), fit.model.transitions
    # The parameters are the logs of the rates, and of each move against its row's likeliest.
    free = np.zeros(fitted.shape, bool)
    free[RATES, :states] = True
    free[MOVES : MOVES + states, :states] = moves > _EDGE
    free[MOVES + np.arange(states), moves.argmax(axis=1)] = False

    def score(model: Floats) -> Floats:
        rows = model[MOVES : MOVES + states]
        rows /= rows.sum(axis=1, keepdims=True)
        counts = expected_counts(history, model, states)[2]
        counts[MOVES:EXPOSURE] -= counts[FAILURES, :, None] * model[MOVES:]
        counts[FAILURES] -= counts[EXPOSURE] * model[RATES]
        return np.asarray(counts[:EXPOSURE][free])

    at_fit, slopes = score(fitted.copy()), []
    for row, column in zip(*np.nonzero(free), strict=True):
        moved = fitted.copy()
        moved[row, column] *= np.exp(_STEP)
        slopes.append((at_fit - score(moved)) / _STEP)
    information = (np.array(slopes) + np.array(slopes).T) / 2
    # An unlikely move has little information and does no harm, so each is judged on its own scale.
    scales = np.sqrt(np.maximum(np.diagonal(information), 1e-6))
    if np.linalg.eigvalsh(information / np.outer(scales, scales))[0] < 1e-3:
        raise NotEstimableError("the data do not tell the states apart")
    return np.asarray(fit.model.rates * np.sqrt(np.diagonal(np.linalg.inv(information))[:states]))


@dataclass(frozen=True)
class Posterior:
    """Models drawn from the posterior, slowest state first, for 95% intervals around a fit.

    Each interval is the central one, widened where needed to hold the fitted value.
    """

    fit: SwitchingFit
    _rates: Floats
    _transitions: Floats
    _present: Floats

    @classmethod
    def of(cls, fit: SwitchingFit, draws: int = 600) -> "Posterior":
        history, states = fit._history, fit.model.states
        if states < 2 or draws < 40:
            raise ValueError("a posterior needs a fit of two states or more, and 40 draws or more")
        chain = np.zeros((_BURN_IN + draws, EXPOSURE, MOST_STATES))
        generator = generator_for(history.failures, states)
        fitted = history.pack(fit.model)
        kernels.sample(history.gaps, fitted, states, history.bounds, generator, chain)
        order = np.argsort(chain[_BURN_IN:, RATES, :states], kind="stable")
        columns = np.take_along_axis(chain[_BURN_IN:], order[:, None, :], axis=2)
        moves = np.take_along_axis(columns, MOVES + order[:, :, None], axis=1)
        return cls(fit, columns[:, RATES] / history.unit, moves, columns[:, INITIAL])

    @property
    def rates(self) -> list[Interval]:
        return _around(self.fit.model.rates, self._rates)

    @property
    def stays(self) -> list[Interval]:
        return _around(self.fit.model.stays, np.diagonal(self._transitions, axis1=1, axis2=2))

    @property
    def stationary(self) -> list[Interval]:
        return _around(self.fit.model.stationary, stationary_shares(self._transitions))

    @property
    def present(self) -> list[Interval]:
        return _around(self.fit.present, self._present)

    def failure_within(self, times: Floats) -> list[Interval]:
        """The chance of a failure within each of these times from now."""
        chances = -np.expm1(-self._rates[:, :, None] * times)
        drawn = np.minimum(np.einsum("ds,dst->dt", self._present, chances), 1.0)
        return _around(self.fit.from_now.life_distribution(0, times), drawn)


def _around(values: Floats, draws: Floats) -> list[Interval]:
    ordered, tail = np.sort(draws, axis=0), round(0.025 * (len(draws) + 1))
    lowers, uppers = np.minimum(ordered[tail - 1], values), np.maximum(ordered[-tail], values)
    return list(map(Interval, values.tolist(), lowers.tolist(), uppers.tolist()))

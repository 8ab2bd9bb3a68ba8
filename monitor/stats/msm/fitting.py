"""Maximum likelihood for a given number of states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.msm import kernels
from monitor.stats.msm.gaps import GapSeries
from monitor.stats.msm.kernels import EXPOSURE, MOST_STATES, MOVES
from monitor.stats.msm.model import SwitchingModel
from monitor.stats.msm.starts import starts_from

LEAST_GAPS = {1: 1, 2: 10, 3: 20, 4: 30}
"""The gaps that each number of states needs."""

_SEARCH_TOLERANCE, _SEARCH_CYCLES, _SEARCH_PATIENCE = 1e-3, 60, 25.0
_FINAL_TOLERANCE, _FINAL_CYCLES = 1e-10, 2000
_IDLE_GAIN, _IDLE_STEPS = 2.0, 2_000_000


@dataclass(frozen=True)
class SwitchingFit:
    """A fitted model, slowest state first, and what it says of the history."""

    model: SwitchingModel
    loglik: float
    converged: bool
    smoothed: Floats
    """P(state | whole history): a row for each closed gap."""
    present: Floats
    """P(state | whole history) of the gap that is running now."""
    moves: Floats
    """The expected number of moves from each state to each."""
    _history: GapSeries = field(repr=False)

    @property
    def at_bound(self) -> tuple[bool, ...]:
        """For each state, whether its rate is held by a bound rather than by the data."""
        least, most = self._history.bounds
        rates = (self.model.rates * self._history.unit).tolist()
        return tuple(not least * (1 + 1e-9) < rate < most * (1 - 1e-9) for rate in rates)

    @property
    def from_now(self) -> SwitchingModel:
        """The model restarted in the present state: its first gap is the wait from now."""
        return replace(self.model, initial=self.present)


def fit_states(
    gaps: ArrayLike,
    states: int,
    *,
    open_gap: float = 0.0,
    resolution: float = 0.0,
    starts: Sequence[SwitchingModel] | None = None,
    tolerance: float = _FINAL_TOLERANCE,
) -> SwitchingFit:
    """The highest maximum of the likelihood that EM reaches from many starts, or from `starts`.

    `open_gap` is the censored time since the last failure. Rates lie between one failure in the
    whole history and `1 / resolution`. EM stops when a cycle gains less than `tolerance` for each
    100 gaps. The built-in starts are pruned early; each of `starts` runs to the end.
    """
    if states not in LEAST_GAPS:
        raise ValueError(f"a model has 1 to {MOST_STATES} states")
    if not tolerance > 0:
        raise ValueError("the tolerance must be above zero")
    history = GapSeries.of(gaps, open_gap, resolution)
    if history.failures < LEAST_GAPS[states]:
        raise NotEstimableError(
            f"{states} states need {LEAST_GAPS[states]} gaps, and there are {history.failures}"
        )
    if starts is None:
        fit = one_state(history)
        while fit.model.states < states:
            fit = one_more_state(fit, tolerance)
        return fit
    if not starts or any(start.states != states for start in starts):
        raise ValueError(f"give at least one start, each with {states} states")
    return _best_of(history, np.array([history.pack(start) for start in starts]), states, tolerance)


def one_state(history: GapSeries) -> SwitchingFit:
    count = history.failures
    model = SwitchingModel(np.array([1 / history.unit]), np.ones((1, 1)), np.ones(1))
    loglik = -count * (1 + math.log(history.unit))
    moves = np.full((1, 1), float(count))
    return SwitchingFit(model, loglik, True, np.ones((count, 1)), np.ones(1), moves, history)


def one_more_state(
    fit: SwitchingFit, tolerance: float = _FINAL_TOLERANCE, *, only_if_useful: bool = False
) -> SwitchingFit:
    """A state that a history does not have lies on a flat ridge, along which EM only crawls.

    With `only_if_useful`, such a fit of over 1,000 gaps is stopped early, and not `converged`.
    """
    history, states = fit._history, fit.model.states + 1
    starts = starts_from(history, history.pack(fit.model), states)
    place, _ = _climb(history, starts, states, _SEARCH_TOLERANCE, _SEARCH_CYCLES, _SEARCH_PATIENCE)
    best = starts[place : place + 1]
    if only_if_useful and (cycles := _IDLE_STEPS // history.failures) < _FINAL_CYCLES:
        trial = _best_of(history, best, states, tolerance, max(cycles, 1))
        if trial.converged or trial.loglik - fit.loglik < _IDLE_GAIN:
            return trial
    return _best_of(history, best, states, tolerance)


def expected_counts(
    history: GapSeries, packed: Floats, states: int
) -> tuple[float, Floats, Floats]:
    """The E step: log-likelihood in the user's unit, smoothed probabilities and packed counts."""
    smoothed = np.zeros((len(history.gaps), MOST_STATES))
    counts = np.zeros((EXPOSURE + 1, MOST_STATES))
    loglik = kernels.expect(history.gaps, packed, states, smoothed, counts)
    return loglik - history.failures * math.log(history.unit), smoothed[:, :states], counts


def _best_of(
    history: GapSeries, starts: Floats, states: int, tolerance: float, cycles: int = _FINAL_CYCLES
) -> SwitchingFit:
    place, converged = _climb(history, starts, states, tolerance, cycles, math.inf)
    model = history.unpack(starts[place], states)
    loglik, smoothed, counts = expected_counts(history, history.pack(model), states)
    moves = counts[MOVES : MOVES + states, :states]
    return SwitchingFit(model, loglik, converged, smoothed[:-1], smoothed[-1], moves, history)


def _climb(
    history: GapSeries, starts: Floats, states: int, tolerance: float, cycles: int, patience: float
) -> tuple[int, bool]:
    tolerance *= max(history.failures / 100, 1.0)
    return kernels.climb(history.gaps, starts, states, history.bounds, tolerance, cycles, patience)

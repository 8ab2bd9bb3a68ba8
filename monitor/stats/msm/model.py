"""The model itself: what follows from given rates and transitions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Floats, Ints
from monitor.stats.msm.kernels import MOST_STATES


@dataclass(frozen=True)
class SwitchingModel:
    """A gap in state i has the density `rates[i] * exp(-rates[i] * t)`.

    The first gap is in state i with probability `initial[i]`, and a gap in state i is followed by
    one in state j with probability `transitions[i, j]`.
    """

    rates: Floats
    transitions: Floats
    initial: Floats

    @classmethod
    def of(
        cls, rates: ArrayLike, transitions: ArrayLike, initial: ArrayLike | None = None
    ) -> "SwitchingModel":
        """A checked model. Without `initial` it starts from its stationary shares."""
        rates, transitions = np.array(rates, float), np.array(transitions, float)
        if rates.ndim != 1 or not 1 <= len(rates) <= MOST_STATES:
            raise ValueError(f"a model has 1 to {MOST_STATES} rates")
        if not np.all(np.isfinite(rates) & (rates > 0)):
            raise ValueError("rates must be finite and above zero")
        if transitions.shape != (len(rates), len(rates)) or not _are_probabilities(transitions):
            raise ValueError("transitions must have a row of probabilities for each state")
        initial = stationary_shares(transitions) if initial is None else np.array(initial, float)
        if initial.shape != rates.shape or not _are_probabilities(initial):
            raise ValueError("initial must have a probability for each state")
        return cls(rates, transitions, initial)

    @classmethod
    def with_stays(
        cls, rates: ArrayLike, stays: ArrayLike, initial: ArrayLike | None = None
    ) -> "SwitchingModel":
        """A model of two states or more that leaves each state for all the others alike."""
        count = np.size(rates)
        if count < 2:
            raise ValueError("switching needs at least two rates")
        stay = np.broadcast_to(np.asarray(stays, float), count)[:, None]
        moves = np.where(np.eye(count, dtype=bool), stay, (1 - stay) / (count - 1))
        return cls.of(rates, moves, initial)

    @property
    def states(self) -> int:
        return len(self.rates)

    @property
    def stays(self) -> Floats:
        return np.diagonal(self.transitions)

    @property
    def stationary(self) -> Floats:
        """Each state's share of the gaps in the long run: the weights of the stationary mixture."""
        return stationary_shares(self.transitions)

    def life_distribution(self, failures: int | None, times: ArrayLike) -> Floats:
        """F(n, t): the chance that the gap after n more failures is at most t.

        `failures=None` is the limit of many, the stationary mixture.
        """
        times = np.asarray(times, float)
        if (failures is not None and failures < 0) or not np.all(times >= 0):
            raise ValueError("failures and times cannot be negative")
        if failures is None:
            weights = self.stationary
        else:
            weights = self.initial @ np.linalg.matrix_power(self.transitions, failures)
        chances = -np.expm1(-np.multiply.outer(times, self.rates))
        return np.asarray(np.minimum(chances @ weights, 1.0))

    def simulate(self, count: int, generator: np.random.Generator) -> tuple[Floats, Ints]:
        """`count` gaps, and the state of each."""
        ladders = np.cumsum(np.vstack([self.transitions, self.initial]), axis=1)[:, :-1]
        successors = (generator.random((count, 1, 1)) >= ladders).sum(axis=2).tolist()
        path, state = np.empty(count, np.int64), self.states
        for place, following in enumerate(successors):
            path[place] = state = following[state]
        return generator.standard_exponential(count) / self.rates[path], path


def stationary_shares(transitions: Floats) -> Floats:
    """The stationary distribution of a transition matrix, or of each in a stack."""
    count = transitions.shape[-1]
    # A trace of every move makes the answer unique when some states never meet.
    moves = (transitions + 1e-13) / (1 + count * 1e-13)
    system = np.swapaxes(np.eye(count) - moves, -1, -2) + 1.0
    shares = np.maximum(np.linalg.solve(system, np.ones(count)), 0.0)
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))


def _are_probabilities(values: Floats) -> bool:
    return bool(np.all(values >= 0) and np.all(np.abs(values.sum(axis=-1) - 1) < 1e-8))

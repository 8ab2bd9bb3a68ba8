"""A rate that is steady, or that changed once by some factor at some time.

The rate before the change has a gamma distribution, so it integrates out, and what is left is a
short sum over times and factors.
"""

from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.outlook.records import AGES, YEAR

_STRETCH_YEARS = np.gradient(AGES)[1:] / YEAR
"""The time that a change at the old end of each stretch but the last stands for."""


@dataclass(frozen=True)
class Changes:
    """What is believed of changes before the record is seen."""

    factors: tuple[float, ...]
    yearly_chances: tuple[float, ...]


OF_ASSET = Changes(
    (0.01, 0.12, 0.35, 2.5, 5.0, 10.0, 25.0, 70.0),
    (0.004, 0.003, 0.005, 0.008, 0.007, 0.005, 0.001, 0.0002),
)
OF_CLASS = Changes(
    (0.1, 0.3, 0.55, 0.75, 1.35, 1.8, 3.0, 6.0),
    (0.002, 0.005, 0.015, 0.03, 0.03, 0.015, 0.005, 0.002),
)


@dataclass(frozen=True)
class Belief:
    """Today's rate as a mixture of gamma distributions of one shape, along the last axis.

    The first component is the steady one. The others run through the factors for each time.
    """

    chances: Floats
    means: Floats
    shape: Floats
    changes: Changes

    @classmethod
    def of(
        cls, failures: Floats, exposure: Floats, shape: Floats, rate: Floats, changes: Changes
    ) -> "Belief":
        """From stretches of the past, newest first, and the gamma prior of the first rate."""
        factors = np.array(changes.factors)
        since, exposed = failures.cumsum(-1), exposure.cumsum(-1)
        shape, rate = shape + since[..., -1], rate + exposed[..., -1]
        stretch = 1 + (exposed[..., :-1] / rate[..., None])[..., None] * (factors - 1)
        logs = since[..., :-1, None] * np.log(factors) - shape[..., None, None] * np.log(stretch)
        logs += np.log(np.outer(_STRETCH_YEARS, changes.yearly_chances))
        logs[exposed[..., :-1] >= exposed[..., -1:]] = -np.inf  # it was not yet watched
        flat = (*shape.shape, -1)
        logs = np.concatenate([np.zeros((*shape.shape, 1)), logs.reshape(flat)], -1)
        chances = np.exp(logs - logs.max(-1, keepdims=True))
        multiples = np.concatenate(
            [np.ones((*shape.shape, 1)), (factors / stretch).reshape(flat)], -1
        )
        chances /= chances.sum(-1, keepdims=True)
        return cls(chances, multiples * (shape / rate)[..., None], shape, changes)

    @property
    def mean(self) -> Floats:
        return np.asarray((self.chances * self.means).sum(-1))

    @property
    def doubt(self) -> Floats:
        """The variance over the square of the mean."""
        square = (self.chances * self.means**2).sum(-1) * (1 + 1 / self.shape)
        return np.asarray(square / self.mean**2 - 1)

    @property
    def path(self) -> Floats:
        """The mean rate in each stretch of the past."""
        parts = self.chances * self.means
        factors = np.array(self.changes.factors)
        after = parts[..., 1:].reshape(*self.shape.shape, -1, len(factors))
        before = after @ (1 / factors)
        rises = np.cumsum((after.sum(-1) - before)[..., ::-1], -1)[..., ::-1]
        first = (parts[..., 0] + before.sum(-1))[..., None]
        return np.concatenate([first + rises, first], -1)

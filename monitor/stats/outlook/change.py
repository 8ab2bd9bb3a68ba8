"""A rate that is steady, or that changed once by some factor at some time.

The rate before the change has a gamma distribution, so it integrates out, and what is left is a
short sum over times and factors.
"""

import math
from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats, kernel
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
        since, exposed = failures.cumsum(-1), exposure.cumsum(-1)
        shape, rate = shape + since[..., -1], rate + exposed[..., -1]
        chances, means = _components(
            since.reshape(-1, len(AGES)),
            exposed.reshape(-1, len(AGES)),
            shape.ravel(),
            rate.ravel(),
            np.array(changes.factors),
            np.log(np.outer(_STRETCH_YEARS, changes.yearly_chances)),
        )
        return cls(
            chances.reshape(*shape.shape, -1), means.reshape(*shape.shape, -1), shape, changes
        )

    @property
    def mean(self) -> Floats:
        return np.asarray(np.einsum("...c,...c", self.chances, self.means))

    @property
    def doubt(self) -> Floats:
        """The variance over the square of the mean."""
        square = np.einsum("...c,...c,...c", self.chances, self.means, self.means)
        return np.asarray(square * (1 + 1 / self.shape) / self.mean**2 - 1)

    @property
    def path(self) -> Floats:
        """The mean rate in each stretch of the past."""
        factors = np.array(self.changes.factors)
        # For each time of change, factor and stretch: the rate then, over today's.
        times, stretches = np.ogrid[: len(AGES) - 1, : len(AGES)]
        then = np.where((stretches <= times)[:, None], 1.0, 1 / factors[:, None])
        weights = np.vstack([np.ones(len(AGES)), then.reshape(-1, len(AGES))])
        parts = (self.chances * self.means).reshape(-1, len(weights))
        return np.asarray((parts @ weights).reshape(*self.shape.shape, -1))


@kernel
def _components(
    since: Floats, exposed: Floats, shapes: Floats, rates: Floats, factors: Floats, priors: Floats
) -> tuple[Floats, Floats]:
    """The chances and means, for each row of failures and exposure summed back in time."""
    chances, means = np.zeros((2, len(shapes), 1 + priors.size))
    log_factors, logs = np.log(factors), np.zeros(1 + priors.size)
    for row in range(len(shapes)):
        means[row, 0], place = shapes[row] / rates[row], 1
        for time in range(len(priors)):
            if exposed[row, time] >= exposed[row, -1]:
                break  # it was not yet watched
            for factor in range(len(factors)):
                stretch = 1 + exposed[row, time] / rates[row] * (factors[factor] - 1)
                fit = since[row, time] * log_factors[factor] - shapes[row] * math.log(stretch)
                logs[place] = fit + priors[time, factor]
                means[row, place] = means[row, 0] * factors[factor] / stretch
                place += 1
        highest, total = 0.0, 0.0
        for each in range(place):
            highest = max(highest, logs[each])
        for each in range(place):
            chances[row, each] = math.exp(logs[each] - highest)
            total += chances[row, each]
        for each in range(place):
            chances[row, each] /= total
    return chances, means

"""The distribution of a future count: Poisson about a mean that is itself lognormal."""

from dataclasses import dataclass

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Floats
from monitor.stats.warranty.lognormal import quantiles


@dataclass(frozen=True)
class Prediction:
    """A weighted mixture over models (the first axis) for several counts (the second)."""

    weights: Floats
    """One column, or one for each count."""
    median: Floats
    """Of each Poisson mean."""
    variance: Floats
    """Of its logarithm: the uncertainty of the fit, and the noise from period to period."""
    upside: Floats | float = 0.0
    """Further variance, of a risk that can only add claims. It moves the upper bound alone."""

    @property
    def expected(self) -> Floats:
        return np.asarray((self.weights * self.median).sum(axis=0))

    def bounds(self) -> tuple[Floats, Floats]:
        """The 2.5% and 97.5% points as whole counts, widened to hold the expected count."""
        lower = self._quantiles(0.025, self.variance)
        upper = self._quantiles(0.975, self.variance + self.upside)
        expected = self.expected
        return np.minimum(lower, expected), np.maximum(upper, expected)

    def _quantiles(self, chance: float, variance: Floats) -> Floats:
        weights = np.broadcast_to(self.weights, self.median.shape)
        tables = weights, np.maximum(self.median, 1e-100), np.maximum(variance, 1e-8)
        weights, medians, variances = (np.array(table.T, float, order="C") for table in tables)
        return quantiles(weights, medians, variances, chance)


@dataclass(frozen=True)
class Band:
    """A series of estimates with their 95% bounds."""

    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, prediction: Prediction, units: Floats) -> "Band":
        """Predicted claims, which cannot outnumber the `units` that might fail."""
        parts = prediction.expected, *prediction.bounds()
        return cls(*(np.minimum(part, units) for part in parts))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, place: int) -> Interval:
        return Interval(*(float(part[place]) for part in (self.value, self.lower, self.upper)))

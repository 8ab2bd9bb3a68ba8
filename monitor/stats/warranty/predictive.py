"""The distribution of a future count: Poisson about a mean that is itself lognormal."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Floats


@dataclass(frozen=True)
class Prediction:
    """A weighted mixture over models (the first axis) for several counts (the second)."""

    weights: Floats
    """One column, or one for each count."""
    median: Floats
    """Of each Poisson mean."""
    variance: Floats
    """Of its logarithm: the uncertainty of the fit, and the noise from period to period."""

    @property
    def expected(self) -> Floats:
        return self._mixed(self.median)

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        """The chances of at least `counts`, and of at most `counts`."""
        edges = np.array([np.maximum(counts - 0.5, 0.0), counts + 0.5])[:, None]
        low, high = self._deviate(edges)
        return self._mixed(special.ndtr(-low)), self._mixed(special.ndtr(high))

    def bounds(self) -> tuple[Floats, Floats]:
        """The 2.5% and 97.5% points as whole counts, widened to hold the expected count."""
        expected = self.expected
        lower, upper = self._quantiles(np.array([[0.025], [0.975]]))
        return np.minimum(lower, expected), np.maximum(upper, expected)

    def _mixed(self, values: Floats) -> Floats:
        return np.asarray((self.weights * values).sum(axis=-2))

    def _quantiles(self, chances: Floats) -> Floats:
        """By bisection on the logarithm of one more than the count."""
        low, width = np.zeros((len(chances), self.median.shape[1])), 30.0
        for _ in range(20):
            width /= 2
            deviates = self._deviate(np.expm1(low + width)[:, None] + 0.5)
            low += width * (self._mixed(special.ndtr(deviates)) < chances)
        return np.ceil(np.expm1(low))

    def _deviate(self, counts: Floats) -> Floats:
        """The signed root of the deviance, at the Poisson mean that best explains each count."""
        median, variance = np.maximum(self.median, 1e-100), np.maximum(self.variance, 1e-8)
        mean = special.wrightomega(np.log(median * variance) + counts * variance) / variance
        deviance = 2 * special.kl_div(counts, mean) + np.log(mean / median) ** 2 / variance
        return np.asarray(np.sign(counts - median) * np.sqrt(np.maximum(deviance, 0.0)))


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

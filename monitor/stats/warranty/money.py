"""What claims cost, and so what those still to come will."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats
from monitor.stats.warranty.predictive import Band, Prediction


@dataclass(frozen=True)
class ClaimCost:
    mean: float
    spread: float = 0.0
    """The squared coefficient of variation between claims."""
    claims: float = np.inf
    """How many claims the mean is taken from."""

    @classmethod
    def of(cls, costs: Floats, quantities: Floats) -> "ClaimCost":
        """From rows of claims and each row's whole cost. Until there are a few rows, claims are
        assumed to differ by as much as their mean.
        """
        mean = float(costs.sum() / quantities.sum())
        squares = ((costs - mean * quantities) ** 2 / quantities).sum() / max(mean**2, 1e-100)
        return cls(mean, float(squares + 1) / len(costs), float(quantities.sum()))

    @property
    def interval(self) -> Interval:
        margin = float(np.exp(Z95 * np.sqrt(self.spread / self.claims)))
        return Interval(self.mean, self.mean / margin, self.mean * margin)

    def of_claims(self, claims: Prediction, most: float) -> Interval:
        """The cost of predicted claims, of which there can be no more than `most`."""
        # The mean has its error, and the claims to come will not cost exactly the mean.
        doubt = np.log1p(self.spread * (1 / self.claims + 1 / np.maximum(claims.median, 1.0)))
        count = Band.of(replace(claims, variance=claims.variance + doubt), np.array([np.inf]))[0]
        bounds = np.minimum([count.value, count.lower, count.upper], most) * self.mean
        return Interval(*bounds.tolist())

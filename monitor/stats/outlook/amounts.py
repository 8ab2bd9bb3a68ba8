"""The hours or money that the failures to come will take."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.stats.common import Floats, Ints, NotEstimableError
from monitor.stats.losses import missed_amount
from monitor.stats.outlook.forecast import BOUNDS, Counts
from monitor.stats.outlook.records import YEAR

_HALF_LIFE = 4 * YEAR
_MISSED_WEIGHT = 0.3
_USUAL_WITHIN, _USUAL_BETWEEN, _MOST_DOUBT = 0.5, 0.15, 3.0
"""Variances of the logarithms."""
_OVERLOOKED = 0.03
_PRICE_DRIFT = 0.01


@dataclass(frozen=True)
class Amounts:
    """What one failure takes, for each of several assets. Variances are over the squared mean."""

    mean: Floats
    doubt: Floats
    """The variance of `mean` that is the asset's alone."""
    scatter: float
    """The variance between failures."""
    shared_doubt: float
    """The variance of the class's mean."""

    @classmethod
    def of(cls, amounts: Floats, owners: Ints, ages: Floats, assets: int) -> "Amounts":
        """Each asset's mean, drawn to the class's as far as its record is short.

        `amounts` has NaN where a failure has none, and `ages` are in seconds.
        """
        known = ~np.isnan(amounts)
        if not known.any():
            raise NotEstimableError("no failure has an amount")
        amounts, owners, ages = amounts[known], owners[known], ages[known]
        weights = 0.5 ** ((ages - ages.min()) / _HALF_LIFE)
        if weights @ amounts <= 0:
            return cls(np.zeros(assets), np.zeros(assets), 0.0, 0.0)
        mean, doubt = _typical(amounts, owners, weights, assets)
        mean *= weights @ amounts / (weights @ mean[owners])
        ratios, size = amounts / mean[owners], len(amounts)
        scatter = float(weights @ (ratios - 1) ** 2 / weights.sum())
        # Logarithms overlook an asset's share of zeros and of huge amounts; a long record shows it.
        worth = max(scatter, 1e-9) / _OVERLOOKED
        sums, sizes = (np.bincount(owners, each, assets) for each in (weights * ratios, weights))
        mean *= np.maximum((sums + worth) / (sizes + worth), 0.0)
        scatter += _MISSED_WEIGHT * missed_amount(ratios, size) ** 2 / size
        shared = scatter * float(weights @ weights / weights.sum() ** 2) + _PRICE_DRIFT
        return cls(mean, doubt, scatter, shared)

    def __getitem__(self, places: ArrayLike) -> "Amounts":
        places = np.asarray(places, int)
        return Amounts(self.mean[places], self.doubt[places], self.scatter, self.shared_doubt)

    def of_each(self, failures: Counts) -> Floats:
        """(assets, 3): the total to expect, and its prediction bounds."""
        doubt = self.doubt + self.shared_doubt
        variance = failures.variance + failures.mean * self.scatter
        variance += doubt * (variance + failures.mean**2)
        return _totals(failures.mean * self.mean, variance * self.mean**2, failures.chance)

    def of_all(self, each: Counts, total: Counts) -> Floats:
        """The same three figures for the class."""
        parts = each.mean * self.mean
        mean = parts.sum()
        average = mean / max(total.mean[0], 1e-12)
        variance = total.variance[0] * average**2 + each.variance @ (self.mean - average) ** 2
        variance += (1 + self.doubt) * self.scatter * self.mean @ parts
        variance += self.doubt @ parts**2 + self.shared_doubt * mean**2
        return np.asarray(_totals(mean[None], variance[None], total.chance)[0])


def _typical(amounts: Floats, owners: Ints, weights: Floats, assets: int) -> tuple[Floats, Floats]:
    """Each asset's amounts against the others', and the variance of that over its square.

    This is Bühlmann's credibility on the logarithms, where one huge amount weighs little.
    """
    positive = amounts > 0
    logs, owners, weights = np.log(amounts[positive]), owners[positive], weights[positive]
    counts = np.bincount(owners, minlength=assets)
    seen = counts > 0
    means = np.bincount(owners, logs, assets) / np.maximum(counts, 1)
    spare, others = len(logs) - int(seen.sum()), int(seen.sum()) - 1
    within = (float(((logs - means[owners]) ** 2).sum()) + _USUAL_WITHIN) / (spare + 1)
    excess = float(counts @ (means - logs.mean()) ** 2) - others * within
    found = max(excess, 0.0) / max(len(logs) - float(counts @ counts) / len(logs), 1.0)
    between = (others * found + 2 * _USUAL_BETWEEN) / (others + 2)
    sizes = np.bincount(owners, weights, assets)
    credit = sizes / (sizes + within / between)
    recent = np.bincount(owners, weights * logs, assets) / np.maximum(sizes, 1e-300)
    left = np.minimum((1 - credit) * between, _MOST_DOUBT)
    return np.exp(credit * (recent - credit @ recent / credit.sum()) + left / 2), np.expm1(left)


def _totals(mean: Floats, variance: Floats, chance: Floats) -> Floats:
    """Nothing without a failure; else a gamma's lower tail and a lognormal's upper one."""
    some = (mean > 0) & (chance > 0)
    chance, safe = np.where(some, chance, 1.0), np.where(some, mean, 1.0)
    given = safe / chance
    spread = np.maximum(chance * (variance / safe**2 + 1) - 1, 1e-6)
    low, high = (np.maximum(1 - (1 - share) / chance, 0.0) for share in BOUNDS)
    lower = given * spread * special.gammaincinv(1 / spread, low)
    sigma = np.sqrt(np.log1p(spread))
    upper = given * np.exp(sigma * special.ndtri(high) - sigma**2 / 2)
    return np.asarray(np.c_[mean, np.minimum(lower, mean), np.maximum(upper, mean)] * some[:, None])

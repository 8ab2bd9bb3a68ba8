"""The distribution of a count that is still to come: negative binomial, by mean and variance."""

import numpy as np
from scipy import special

from monitor.stats.common import Floats

_TINY = 1e-12
_FEW = 3.0


def _parameters(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    mean = np.maximum(mean, _TINY)
    chance = np.clip(mean / np.maximum(variance, _TINY), 1e-9, 1 - 1e-4)
    return mean * chance / (1 - chance), chance


def chance_of_any(mean: Floats, variance: Floats) -> Floats:
    """The formula is also the binomial's, which serves a variance below the mean."""
    excess = variance / np.maximum(mean, _TINY) - 1
    excess = np.where(abs(excess) < 1e-9, 1e-9, np.maximum(excess, -0.9))
    return np.asarray(np.minimum(-np.expm1(-mean * np.log1p(excess) / excess), mean))


def log_likelihood(seen: Floats, mean: Floats, variances: Floats, weights: Floats) -> Floats:
    """Of counts along the last axis, but for a constant."""
    size, chance = _parameters(mean, variances)
    some = seen > 0
    seen, sizes = seen[some], size[..., some]
    more = (
        special.gammaln(seen + sizes) - special.gammaln(sizes) + seen * np.log1p(-chance[..., some])
    )
    return np.asarray(size * np.log(chance) @ weights + more @ weights[some])


def at_most(count: Floats, mean: Floats, variance: Floats) -> Floats:
    """Counts that are more regular than chance are taken as a Poisson count, narrowed."""
    size, chance = _parameters(mean, variance)
    found = special.betainc(size, np.maximum(count, 0) + 1, chance)
    if (regular := (variance < mean) & (mean > _FEW)).any():
        scale = np.where(regular, variance / np.maximum(mean, _FEW), 1.0)
        narrowed = special.gammaincc((np.maximum(count, 0) + 0.5) / scale + 0.5, mean / scale)
        found = np.where(regular, narrowed, found)
    return np.asarray(np.where(count < 0, 0.0, found))


def log_chance(count: Floats, mean: Floats, variance: Floats) -> Floats:
    chance = at_most(count, mean, variance) - at_most(count - 1, mean, variance)
    return np.asarray(np.log(np.maximum(chance, _TINY)))


def quantiles(shares: Floats, mean: Floats, variances: Floats, chances: Floats) -> Floats:
    """(counts, shares): the least counts that cover those shares.

    Each count is a mixture with one mean: `variances` is (counts, components).
    """
    mean = mean[:, None]
    spread = np.sqrt(np.maximum(variances @ chances, mean[:, 0]))[:, None]
    # Cantelli's inequality brackets the answer.
    low = np.maximum(np.floor(mean - spread * np.sqrt(1 / shares - 1)), 0) - 1
    high = np.ceil(mean + spread * np.sqrt(shares / (1 - shares)))
    while (unsettled := high - low > 1).any():
        rows, columns = np.nonzero(unsettled)
        middle = (low[unsettled] + high[unsettled]) // 2
        covered = at_most(middle[:, None], mean[rows], variances[rows]) @ chances >= shares[columns]
        high[unsettled] = np.where(covered, middle, high[unsettled])
        low[unsettled] = np.where(covered, low[unsettled], middle)
    return np.asarray(high)

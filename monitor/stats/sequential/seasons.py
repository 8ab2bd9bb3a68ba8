"""Weighs a class's exposure by the season, as learnt from its earlier years.

Months are counted from the class's first failure.
"""

import numpy as np
from scipy import special

from monitor.stats.common import Floats

__all__ = ["season_weights"]

_YEARS_KEPT = 10
_SIGNIFICANCE = 0.01


def season_weights(failures: Floats, exposure: Floats) -> Floats:
    """Each month's usual rate as a multiple of its year's, from whole years before that year."""
    weights = np.ones(len(failures))
    for year in range(2, (len(failures) + 11) // 12):
        earlier = slice(12 * max(0, year - _YEARS_KEPT), 12 * year)
        profile = _profile(failures[earlier].reshape(-1, 12), exposure[earlier].reshape(-1, 12))
        weights[12 * year : 12 * year + 12] = profile[: len(failures) - 12 * year]
    return weights


def _profile(failures: Floats, exposure: Floats) -> Floats:
    """Flat unless the months differ far more than the years disagree about them (an F test)."""
    usable = (failures.sum(axis=1) > 0) & (exposure.sum(axis=1) > 0)
    failures, exposure = failures[usable], exposure[usable]
    expected = exposure * (failures.sum(axis=1) / exposure.sum(axis=1))[:, None]
    seen, usual = failures.sum(axis=0), expected.sum(axis=0)
    if len(failures) < 2 or not usual.all():
        return np.ones(12)
    freedom = 11 * (len(failures) - 1)
    between = _deviance(seen, usual) / 11
    within = max(1.0, _deviance(failures, expected * seen / usual) / freedom)
    if special.fdtrc(11, freedom, between / within) > _SIGNIFICANCE:
        return np.ones(12)
    return np.asarray(1 + (seen / usual - 1) * (1 - within / between))


def _deviance(seen: Floats, expected: Floats) -> float:
    return 2 * float(special.kl_div(seen, expected)[expected > 0].sum())

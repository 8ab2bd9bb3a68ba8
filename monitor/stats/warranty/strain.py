"""How much each period of sale differs from the others, where they differ a great deal.

The oldest ages are seen only in the oldest sales. If those were worse than later ones, a single
curve takes that for wear-out, and forecasts it for all the units that follow.
"""

import numpy as np

from monitor.stats.common import Floats, Ints
from monitor.stats.warranty.counts import WarrantyCounts, by_cohort
from monitor.stats.warranty.curves import banded
from monitor.stats.warranty.scope_kernels import log_chance

_ALIKE, _UNLIKE = 0.12, (0.35, 0.9)
"""Coefficients of variation between the periods of sale."""
_EVIDENCE = 3.0
_MOSTLY_AGED = 0.9
_ROUNDS, _SETTLED = 40, 1e-4


def fit_strain(counts: WarrantyCounts, levels: Ints, known: Floats) -> Floats | None:
    """Each sale period's hazard as a multiple of the average unit's; None if they are much alike.

    `levels` numbers each period's level of claims, so that a general rise is not taken for one.
    The result is on top of the `known` factors of batches that were found to be bad.
    """
    if counts.aged.sum() < _MOSTLY_AGED * counts.claims.sum():
        return None
    alike, *unlike = (_fitted(counts, levels, known, spread**2) for spread in (_ALIKE, *_UNLIKE))
    support, strain = max(unlike, key=lambda fit: fit[0])
    if support < alike[0] + _EVIDENCE:
        return None
    return np.asarray(strain / np.average(strain, weights=counts.sales))


def _fitted(
    counts: WarrantyCounts, levels: Ints, known: Floats, variance: float
) -> tuple[float, Floats]:
    """The log likelihood and the factors, by fitting ages, levels and sale periods in turn."""
    exposure, present = counts.working * counts.reported[:, None], np.unique(levels)
    units = np.array([banded(by_cohort(exposure * (levels == each)[:, None])) for each in present])
    units *= known[:, None]
    claims = banded(by_cohort(counts.aged))
    by_level = np.bincount(levels, counts.aged.sum(axis=1))[present]
    strain, lifts = np.ones(counts.periods), np.ones(len(present))
    for _ in range(_ROUNDS):
        lifted = np.tensordot(lifts, units, 1)
        hazard = claims.sum(axis=0) / (strain @ lifted + 1e-100)
        due = lifted @ hazard + 1e-100
        # Each leans on its neighbours in time, since a fault of production lasts a while.
        seen = claims.sum(axis=1)
        near = _with_neighbours(seen, 0.5) / _with_neighbours(due, 0.5)
        previous, strain = strain, (seen + 1 / variance) / (due + 1 / variance / near)
        lifts = by_level / (units @ hazard @ strain + 1e-100)
        # Only the ratios matter: the hazard takes up a common factor.
        if np.ptp(strain / previous) < _SETTLED:
            break
    # The cells' own likelihood, given their sale period's total, differs between the fits too.
    within = claims * np.log(lifted * hazard / due[:, None] + 1e-100)
    between = sum(log_chance(*cohort, variance) for cohort in zip(seen, due, strict=True))
    return float(between + within.sum()), strain


def _with_neighbours(values: Floats, prior: float) -> Floats:
    return np.asarray(np.convolve(values, np.ones(5))[2:-2] + prior)

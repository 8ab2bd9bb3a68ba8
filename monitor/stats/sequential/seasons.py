"""Weighs a class's exposure by the season, as learnt from its earlier years.

Months are counted from the class's first failure.
"""

import math

import numpy as np
from scipy import special

from monitor.stats.common import MONTH_DAYS, Floats

__all__ = ["season_weights"]

_YEAR = 12 * MONTH_DAYS
_YEARS_KEPT = 10
_SIGNIFICANCE = 0.01

_HARMONICS = np.array([0.55, 0.15, 0.05])
"""How far the log of a rate may plausibly swing once, twice and three times a year."""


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


def step_beyond_seasons(
    days: Floats, failures: Floats, exposure: Floats, change: int, dispersion: float
) -> tuple[float, float]:
    """Two z values of a step in the rate at position `change`, given totals at each position.

    One allows for a smooth season, and can tell within a first year. The other allows for any
    season, and is NaN until most of the time since the step has a like time in an earlier year.
    """
    smooth = _beyond_harmonics(days, np.diff(failures), np.diff(exposure), change, dispersion)
    years = _YEAR * np.arange(1, _YEARS_KEPT + 1)[:, None]
    earlier = np.clip(days[[change, -1]] - years, days[0], days[change])
    if np.diff(earlier).sum() < min(days[-1] - days[change], _YEAR) / 2:
        return smooth, math.nan
    counts, spans = (
        np.array([np.diff(np.interp(earlier, days, totals)).sum(), totals[-1] - totals[change]])
        for totals in (failures, exposure)
    )
    expected = spans * counts.sum() / spans.sum()
    z = math.sqrt(max(_deviance(counts, expected), 0.0) / dispersion)
    return smooth, math.copysign(z, counts[1] - expected[1])


def _beyond_harmonics(
    days: Floats, failures: Floats, exposure: Floats, change: int, dispersion: float
) -> float:
    """The step's Wald statistic in a quasi-Poisson regression with a prior on each harmonic."""
    angles = np.outer(np.pi * (days[1:] + days[:-1]) / _YEAR, np.arange(1, len(_HARMONICS) + 1))
    after = np.arange(len(failures)) >= change
    terms = np.column_stack([after, np.ones(len(failures)), np.cos(angles), np.sin(angles)])
    penalty = dispersion * np.diag(np.r_[0.0, 0.0, _HARMONICS**-2, _HARMONICS**-2])
    expected = failures
    for _ in range(8):
        information = terms.T * expected @ terms + penalty
        working = np.log(expected / exposure) + failures / expected - 1
        effects = np.linalg.solve(information, terms.T * expected @ working)
        expected = exposure * np.exp(terms @ effects)
    return float(effects[0] / np.sqrt(dispersion * np.linalg.inv(information)[0, 0]))

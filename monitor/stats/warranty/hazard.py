"""Lim's (2002) nonparametric hazard from claims whose ages are unknown, known, or some of each.

`hazard[t]` is the chance that a unit working at the start of age `t` fails during it, and
`reliability[t]` the chance that it outlives age `t`.
"""

from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats, Ints, NotEstimableError
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.kernels import solve_fixed_point

MAX_BANDS = 120


@dataclass(frozen=True)
class HazardFit:
    hazard: Floats
    band: Ints
    """Ages with the same number here were given one hazard; usually each age has its own."""
    iterations: int

    @property
    def reliability(self) -> Floats:
        return np.cumprod(1 - self.hazard, dtype=np.float64)


def fit_hazard(counts: WarrantyCounts) -> HazardFit:
    """The fixed point of the paper's EM (equations 9 to 12), reached by Newton steps."""
    counts.require_claims()
    # Chance in one period's claims could wipe out the few units of the oldest ages. They share a
    # hazard if they are within ten deviations of that or, failing that, fewer than the claims.
    busiest = counts.unaged.max()
    for fewest in (min(10 * busiest**0.5, busiest), busiest):
        band = _bands(counts, fewest)
        rates, iterations = solve(counts, band, 1e-11)
        if iterations >= 0 and rates.max() <= 1 + 1e-6:
            band = band[: counts.ages]
            return HazardFit(np.minimum(rates, 1.0)[band], band, iterations)
    raise NotEstimableError(
        "no hazard between 0 and 1 explains the claims: they are too many for the units at risk"
    )


def solve(counts: WarrantyCounts, band: Ints, tolerance: float) -> tuple[Floats, int]:
    """Each band's hazard, and the steps taken: -1 when they did not settle."""
    overall = counts.claims[counts.observed].sum() / counts.in_cover[counts.observed].sum()
    rates = np.full(band[-1] + 1, overall)
    if overall == 0:
        return rates, 0
    iterations = solve_fixed_point(rates, band, *counts.arrays, tolerance)
    # Interior steps approach a hazard of zero without ever landing on it.
    rates[rates < 1e-7 * overall] = 0.0
    return rates, iterations


def _bands(counts: WarrantyCounts, fewest: float) -> Ints:
    """Give neighbouring ages one hazard only where they cannot each have their own."""
    units = counts.in_cover[counts.observed].sum(axis=0)
    ages = counts.ages
    if not units[:ages].all():
        raise NotEstimableError("no unit was at the youngest ages while claims were recorded")
    most = min(MAX_BANDS, int(counts.observed.sum())) if counts.unaged.any() else MAX_BANDS
    working = counts.at_risk(np.full(len(units), 1e-9))[counts.observed].sum(axis=0)
    supported = np.flatnonzero(working > fewest)
    oldest = int(supported[-1]) if len(supported) else 0
    return np.minimum(np.arange(len(units)), oldest) // -(-(oldest + 1) // most)

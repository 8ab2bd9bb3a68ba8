"""The failure rates of similar units as a prior, one unit's update, and the bad-actor rule.

Unit i has `failures[i]` in `exposure[i]`, Poisson at its own rate, and the rates follow a gamma
or a lognormal distribution (Kim and Lie). Rates are per unit of exposure.
"""

from monitor.stats.prior.bad_actor import BadActorScan, Spell, gap_scatter, scan_bad_actor
from monitor.stats.prior.distribution import Family, RateDistribution
from monitor.stats.prior.points import fit_points
from monitor.stats.prior.pool import Pool, Prior
from monitor.stats.prior.units import GammaFit, LognormalFit, simulate_units

__all__ = [
    "BadActorScan",
    "Family",
    "GammaFit",
    "LognormalFit",
    "Pool",
    "Prior",
    "RateDistribution",
    "Spell",
    "fit_points",
    "gap_scatter",
    "scan_bad_actor",
    "simulate_units",
]

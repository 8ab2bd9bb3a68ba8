"""Reliability from warranty counts: the hazard by age, claim forecasts and a sequential rule."""

from monitor.stats.warranty.bootstrap import bootstrap_hazard
from monitor.stats.warranty.counts import MAX_PERIODS, WarrantyCounts
from monitor.stats.warranty.hazard import HazardFit, fit_hazard
from monitor.stats.warranty.simulate import simulate_claims
from monitor.stats.warranty.smooth import Band, SmoothFit, fit_smooth
from monitor.stats.warranty.watch import ClaimChange, ClaimWatch, watch_claims

__all__ = [
    "MAX_PERIODS",
    "Band",
    "ClaimChange",
    "ClaimWatch",
    "HazardFit",
    "SmoothFit",
    "WarrantyCounts",
    "bootstrap_hazard",
    "fit_hazard",
    "fit_smooth",
    "simulate_claims",
    "watch_claims",
]

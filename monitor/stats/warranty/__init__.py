"""Reliability from warranty counts: the hazard by age, claim forecasts and a sequential rule."""

from monitor.siblings import Siblings
from monitor.stats.warranty.bootstrap import bootstrap_hazard
from monitor.stats.warranty.changes import ClaimChange
from monitor.stats.warranty.counts import MAX_PERIODS, WarrantyCounts, Year
from monitor.stats.warranty.detail import ClaimDetail, LotSales
from monitor.stats.warranty.hazard import HazardFit, fit_hazard
from monitor.stats.warranty.predictive import Band
from monitor.stats.warranty.simulate import simulate_claims
from monitor.stats.warranty.smooth import SmoothFit, fit_smooth
from monitor.stats.warranty.suspects import Suspect
from monitor.stats.warranty.watch import ClaimWatch, watch_claims
from monitor.stats.warranty.weibull import WeibullFit, fit_weibull

__all__ = [
    "MAX_PERIODS",
    "Band",
    "ClaimChange",
    "ClaimDetail",
    "ClaimWatch",
    "HazardFit",
    "LotSales",
    "Siblings",
    "SmoothFit",
    "Suspect",
    "WarrantyCounts",
    "WeibullFit",
    "Year",
    "bootstrap_hazard",
    "fit_hazard",
    "fit_smooth",
    "fit_weibull",
    "simulate_claims",
    "watch_claims",
]

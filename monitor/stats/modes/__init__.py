"""Competing failure modes: a unit fails at the earliest of several independent lives.

Lives may be censored or enter late, and a cause may be masked wholly or down to a candidate set.
"""

from monitor.stats.modes.causes import ALL, OTHER, Causes, group_causes
from monitor.stats.modes.empirical import Band, kaplan_meier, mode_points
from monitor.stats.modes.fit import ModeFit, ModesFit, fit_modes
from monitor.stats.modes.laws import Family
from monitor.stats.modes.lives import Lives, simulate_lives
from monitor.stats.modes.system import System

__all__ = [
    "ALL",
    "OTHER",
    "Band",
    "Causes",
    "Family",
    "Lives",
    "ModeFit",
    "ModesFit",
    "System",
    "fit_modes",
    "group_causes",
    "kaplan_meier",
    "mode_points",
    "simulate_lives",
]

"""The best age at which to replace a part that wears out.

The part is replaced at age T for `planned`, or at an earlier failure for `unplanned`, and is then
as new. In the long run that costs, for each unit of exposure (Barlow and Proschan):

    (planned * R(T) + unplanned * (1 - R(T))) / (the integral of R from 0 to T)

with `R(t) = exp(-(t / scale)**shape)`. Each failure mode is taken as a part of its own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Floats
from monitor.stats.modes import ModesFit

__all__ = ["Replacement", "best_age", "cost_rate", "plan_replacement", "wears_out"]

_LEAST_SHARE = 0.01
"""A smaller saving is no reason to plan replacements."""
_LOG_HAZARDS = (-40.0, 10.0)
"""The cumulative hazards between which the best age is sought. No part survives the second."""


@dataclass(frozen=True)
class Replacement:
    age: Interval
    saving: Interval
    """Money for each unit of exposure of one asset, against running to failure."""
    share_saved: float


def wears_out(fit: ModesFit, mode: str) -> bool:
    """Whether the mode's Weibull shape is clearly above 1."""
    return fit.modes[mode].standing == "fitted" and fit.modes[mode].shape.lower > 1


def plan_replacement(
    fit: ModesFit, mode: str, planned: float, unplanned: float
) -> Replacement | None:
    """None where replacing by age will not help.

    That is so unless the shape is clearly above 1 and the saving comes to 1% or more.
    """
    if fit.family != "weibull":
        raise ValueError("the best age needs a Weibull fit")
    if not (planned > 0 and unplanned > 0):
        raise ValueError("the costs of a replacement must be above zero")
    found = fit.modes[mode]
    if not wears_out(fit, mode) or planned >= unplanned:
        return None

    def log_age(shapes: Floats, scales: Floats) -> Floats:
        return np.asarray(np.log(best_age(shapes, scales, planned, unplanned)))

    def log_saving(shapes: Floats, scales: Floats) -> Floats:
        ages = best_age(shapes, scales, planned, unplanned)
        never, best = (cost_rate(at, shapes, scales, planned, unplanned) for at in (np.inf, ages))
        return np.asarray(np.log(np.maximum(never - best, 1e-9 * never)))

    saving = fit.system.figure_of(mode, log_saving)
    to_failure = cost_rate(np.inf, found.shape.value, found.scale.value, planned, unplanned)
    if (share := saving.value / float(to_failure)) < _LEAST_SHARE:
        return None
    return Replacement(fit.system.figure_of(mode, log_age), saving, share)


def cost_rate(
    age: ArrayLike, shape: ArrayLike, scale: ArrayLike, planned: float, unplanned: float
) -> Floats:
    """An infinite age is running to failure."""
    shape, scale = np.asarray(shape, float), np.asarray(scale, float)
    hazard = (np.asarray(age, float) / scale) ** shape
    spent = planned - (unplanned - planned) * np.expm1(-hazard)
    return np.asarray(spent / (scale * _mean_life(hazard, shape)))


def best_age(shape: ArrayLike, scale: ArrayLike, planned: float, unplanned: float) -> Floats:
    """Where the cost stops falling; an age that no part reaches, if it never does."""
    shape = np.asarray(shape, float)
    low, high = (np.full(shape.shape, end) for end in _LOG_HAZARDS)
    for _ in range(50):
        middle = (low + high) / 2
        hazard = np.exp(middle)
        excess = shape * hazard ** (1 - 1 / shape) * _mean_life(hazard, shape) + np.expm1(-hazard)
        early = excess * (unplanned - planned) < planned
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.asarray(np.asarray(scale, float) * np.exp(high / shape))


def _mean_life(hazard: Floats, shape: Floats) -> Floats:
    """In scales, of a part that is replaced when its cumulative hazard reaches this."""
    return np.asarray(special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard))

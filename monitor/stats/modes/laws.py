"""The two families, both as a standard law of `z = slope * log(life / scale)`.

Weibull: the slope is the shape. Lognormal: it is `1 / sigma`, and the scale is the median.
"""

import math
from typing import Literal

import numpy as np
from scipy import special

from monitor.stats.common import Floats

Family = Literal["weibull", "lognormal"]
Derivatives = tuple[Floats, Floats, Floats]

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def check_family(family: str) -> None:
    if family not in ("weibull", "lognormal"):
        raise ValueError(f"the family must be 'weibull' or 'lognormal', not {family!r}")


def cumulative_hazard(family: Family, z: Floats) -> Derivatives:
    """The cumulative hazard, and its first two derivatives in z."""
    if family == "weibull":
        value = np.exp(np.minimum(z, 300.0))
        return value, value, value
    value = -special.log_ndtr(-z)
    hazard = np.exp(value - z * z / 2 - _LOG_ROOT_TWO_PI)
    return value, hazard, hazard * (hazard - z)


def log_hazard(family: Family, z: Floats) -> Derivatives:
    """The log of the hazard per unit of z, and its first two derivatives."""
    if family == "weibull":
        return z, np.ones_like(z), np.zeros_like(z)
    value = -special.log_ndtr(-z) - z * z / 2 - _LOG_ROOT_TWO_PI
    hazard = np.exp(value)
    return value, hazard - z, hazard * (hazard - z) - 1


def log_cumulative_hazard(family: Family, z: Floats) -> Derivatives:
    """The log of the cumulative hazard, and its first two derivatives."""
    if family == "weibull":
        return log_hazard(family, z)
    # Far down the tail it is the chance of failure, which would underflow.
    value = np.where(z < -8, special.log_ndtr(z), np.log(-special.log_ndtr(-np.maximum(z, -8))))
    log_growth, bend, _ = log_hazard(family, z)
    first = np.exp(log_growth - value)
    return value, first, first * (bend - first)


def z_at(family: Family, cumulative: Floats) -> Floats:
    """The inverse of the cumulative hazard."""
    return np.asarray(
        np.log(cumulative) if family == "weibull" else -special.ndtri_exp(-cumulative)
    )

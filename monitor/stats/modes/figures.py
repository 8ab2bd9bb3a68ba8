"""Figures of a series system and their gradients, for many sets of parameters at once.

`parameters` is (sets, modes, 2) with rows (offset, slope). `kept` is (sets, modes) and says which
modes are in each set's system. Ages are logs, less the centre of the fit.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from monitor.stats.common import Floats, Ints
from monitor.stats.modes.laws import Family, cumulative_hazard, log_hazard, z_at

Flags = NDArray[np.bool_]
Figures = tuple[Floats, Floats]
"""A value for each set, and its gradient in that set's parameters."""

_LEVELS = np.exp([-22, -15, -10, -7, -4.5, -2.5, -1, 0, 1, 1.8, 2.6, 3.4, 4.2, 5])
"""The leading mode's cumulative hazard at the ends of the panels of integration."""


def _rule(pieces: int, order: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    places = (np.arange(pieces)[:, None] + (nodes + 1) / 2).ravel() / pieces
    return places, np.tile(weights, pieces) / (2 * pieces)


_RULES = {True: _rule(3, 6), False: _rule(1, 4)}


def log_hazard_totals(family: Family, parameters: Floats, x: Floats) -> Figures:
    """The log of the system's cumulative hazard at each set's age."""
    value, first, _ = cumulative_hazard(family, _z(parameters, x[:, None])[..., 0])
    total = np.maximum(value.sum(1), 1e-300)
    return np.log(total), _gradients(first / total[:, None], x[:, None])


def log_lives(family: Family, parameters: Floats, kept: Flags, hazards: Floats) -> Figures:
    """The age at which the system's cumulative hazard reaches each set's `hazards`."""
    x = _earliest(parameters, kept, z_at(family, hazards)[:, None, None])[:, 0]
    for _ in range(40):
        value, first, _ = cumulative_hazard(family, _z(parameters, x[:, None])[..., 0])
        first = first * kept
        total, growth = (value * kept).sum(1), (first * parameters[..., 1]).sum(1)
        move = np.log(hazards / total) * total / growth
        x = x + move
        if abs(move).max() < 1e-5:
            break
    return x, _gradients(-first / growth[:, None], x[:, None])


def log_means(family: Family, parameters: Floats, kept: Flags, *, fine: bool) -> Figures:
    """The mean life: the area under the system's reliability."""
    x, weights, start = _grid(family, parameters, kept, fine)
    value, first, _ = cumulative_hazard(family, _z(parameters, x))
    exponents = x - np.einsum("sm,smx->sx", kept, value)
    highest = exponents.max(1)
    terms = weights * np.exp(exponents - highest[:, None])
    areas = terms.sum(1) + np.exp(start - highest)
    gradients = _integrated(first, terms, x) * (kept / areas[:, None])[..., None]
    return highest + np.log(areas), gradients


def logit_shares(family: Family, parameters: Floats, modes: Ints, *, fine: bool) -> Figures:
    """The chance that each set's one of `modes` ends the life."""
    x, weights, _ = _grid(family, parameters, np.ones(parameters.shape[:2], bool), fine)
    z, sets = _z(parameters, x), np.arange(len(modes))
    value, first, _ = cumulative_hazard(family, z)
    weights = weights * np.exp(-value.sum(1))
    every = np.einsum("smx,sx->sm", first, weights) * parameters[..., 1]
    slopes = parameters[sets, modes, 1]
    density = weights * first[sets, modes] * slopes[:, None]
    shares = np.clip(every[sets, modes] / every.sum(1), 1e-300, 1 - 1e-15)
    gradients = _integrated(first, density, x)
    own = density * log_hazard(family, z[sets, modes])[1]
    gradients[sets, modes] += np.column_stack([-own.sum(1), (own * x).sum(1) + shares / slopes])
    return special.logit(shares), gradients / (shares * (1 - shares))[:, None, None]


def _z(parameters: Floats, x: Floats) -> Floats:
    return np.asarray(parameters[..., 1:] * x[:, None, :] - parameters[..., :1])


def _earliest(parameters: Floats, kept: Flags, z: Floats) -> Floats:
    """The first age at which any kept mode reaches each z."""
    ages = (z + parameters[..., :1]) / parameters[..., 1:]
    return np.asarray(np.where(kept[..., None], ages, np.inf).min(1))


def _grid(
    family: Family, parameters: Floats, kept: Flags, fine: bool
) -> tuple[Floats, Floats, Floats]:
    knots, (places, weights) = _earliest(parameters, kept, z_at(family, _LEVELS)), _RULES[fine]
    widths = (knots[:, 1:] - knots[:, :-1])[..., None]
    x = (knots[:, :-1, None] + widths * places).reshape(len(knots), -1)
    return x, (widths * weights).reshape(x.shape), knots[:, 0]


def _gradients(by_z: Floats, x: Floats) -> Floats:
    gradients = np.empty((*by_z.shape, 2))
    gradients[..., 0], gradients[..., 1] = -by_z, by_z * x
    return gradients


def _integrated(first: Floats, terms: Floats, x: Floats) -> Floats:
    """The gradient of a sum of terms that each carry the system's reliability as a factor."""
    return np.asarray(first @ -_gradients(terms, x))

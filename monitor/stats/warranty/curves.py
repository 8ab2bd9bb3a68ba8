"""Smooth hazard curves fitted to claims, averaged over how rough and how noisy they may be.

`logit hazard(t) = a + b x + c [t = 0] + d t + bends(x)`, where `x = log(t + 1/2)`. The first two
terms are close to a Weibull hazard. The term in `t` lets wear-out follow early failures, and the
bends are changes of slope at fixed ages; both have normal priors that scale with the *roughness*.
A period's claims are negative binomial about `sum(units at risk * hazard)`, with a coefficient of
variation beyond Poisson that is the *noise*. Known ages are multinomial given their period's count,
so it does not matter which periods carry them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from monitor.stats.common import Floats, Ints
from monitor.stats.warranty.counts import by_band
from monitor.stats.warranty.kernels import climb_curves
from monitor.stats.warranty.predictive import Prediction

# Neither knots nor bands depend on the data, so a later period cannot change an earlier fit.
_KNOTS = np.concatenate([[2, 4, 6, 9, 12, 16, 21], 28 * 1.35 ** np.arange(15)])
_BAND_STARTS = np.unique(np.concatenate([np.arange(30), 30 * 1.08 ** np.arange(60)]).astype(int))
_UNBENT_TERMS = 4
_LEVEL_DEVIATION = 3.0


@dataclass(frozen=True)
class Grid:
    """The models to average: each one's roughness, noise and prior weight."""

    roughness: Floats
    noise: Floats
    prior: Floats

    @classmethod
    def of(cls, roughness: dict[float, float], noise: dict[float, float]) -> "Grid":
        """Every pair of two `{value: prior weight}` tables."""
        rows = [(r, n, p * q) for r, p in roughness.items() for n, q in noise.items()]
        return cls(*np.array(rows).T)


@dataclass(frozen=True)
class Evidence:
    """The periods to fit, with ages gathered in the bands of `band_starts`."""

    units: Floats
    claims: Floats
    aged: Floats
    levels: Ints
    """0 for the first level of claims; each later level has a multiplier of its own."""


@dataclass(frozen=True)
class Curves:
    """One fitted curve for each model of a grid (the first axis of every array)."""

    grid: Grid
    weights: Floats
    coefficients: Floats
    covariance: Floats
    basis: Floats
    """The curve's terms at each band; the coefficients after them are the levels' logarithms."""

    def logit(self, ages: Floats) -> tuple[Floats, Floats]:
        """The logit of the hazard `[model, age]`, and its gradient `[age, coefficient]`."""
        gradient = np.zeros((len(ages), self.coefficients.shape[1]))
        terms = self.basis.shape[1]
        gradient[:, :terms] = _basis(ages, terms - _UNBENT_TERMS)
        return self.coefficients @ gradient.T, gradient

    def hazard(self, ages: int) -> Floats:
        """The models' common hazard at the first level."""
        return np.asarray(special.expit(self.weights @ self.logit(np.arange(float(ages)))[0]))

    @property
    def log_levels(self) -> Floats:
        return np.append(0.0, self.weights @ self.coefficients[:, self.basis.shape[1] :])

    def variance(self, gradient: Floats) -> Floats:
        """By the delta method, `[model, quantity]`."""
        return np.asarray(((gradient @ self.covariance) * gradient).sum(axis=-1))

    def predict(
        self,
        units: Floats,
        levels: Ints | None = None,
        *,
        running: bool = False,
        noisy: bool = True,
    ) -> Prediction:
        """Claims for each row of `units`, or their running totals; by default at the last level."""
        terms = self.basis.shape[1]
        hazard = special.expit(self.coefficients[:, :terms] @ self.basis.T)
        means = hazard @ units.T
        gradient = np.zeros((*means.shape, self.coefficients.shape[1]))
        gradient[..., :terms] = units @ ((hazard * (1 - hazard))[..., None] * self.basis)
        if shifts := self.coefficients.shape[1] - terms:
            chosen = np.eye(shifts + 1)[
                np.full(len(units), shifts) if levels is None else levels, 1:
            ]
            gradient[..., terms:] = means[..., None] * chosen
            factors = np.exp(self.coefficients[:, terms:] @ chosen.T)
            means, gradient = means * factors, gradient * factors[..., None]
        squares = means**2
        if running:
            means, squares, gradient = (part.cumsum(axis=1) for part in (means, squares, gradient))
        spread = self.variance(gradient) + noisy * np.log1p(self.grid.noise[:, None] ** 2) * squares
        return Prediction(self.weights[:, None], means, spread / np.maximum(means**2, 1e-200))


def band_starts(ages: int) -> Ints:
    """Single ages up to 30, then bands 8% wide, within which a smooth hazard hardly moves."""
    return _BAND_STARTS[ages > _BAND_STARTS]


def banded(table: Floats) -> Floats:
    return by_band(table, band_starts(table.shape[-1]))


def fit_curves(evidence: Evidence, grid: Grid, ages: int, start: Curves | None = None) -> Curves:
    """Fit every model of the grid over ages 0 to `ages - 1`, from `start` if one is given."""
    basis, room = _design(ages)
    (bands, terms), shifts = basis.shape, int(evidence.levels.max())
    deviations = np.full((len(grid.prior), terms + shifts), _LEVEL_DEVIATION)
    deviations[:, :3] = 20.0, 1.5, 0.7
    deviations[:, 3:terms] = grid.roughness[:, None] * room
    coefficients = np.zeros(deviations.shape)
    if start is None:
        overall = (evidence.claims.sum() + 0.5) / (evidence.units.sum() + 1)
        coefficients[:, 0] = special.logit(min(overall, 0.5))
    else:
        known = start.basis.shape[1]
        coefficients[:, :known] = start.coefficients[:, :known]
        if start.coefficients.shape[1] - known == shifts:
            coefficients[:, terms:] = start.coefficients[:, known:]
    information = np.zeros((*deviations.shape, terms + shifts))
    support, noise = np.zeros(len(deviations)), grid.noise**2
    climb_curves(
        coefficients,
        deviations**-2,
        noise,
        basis,
        np.ascontiguousarray(evidence.units[:, :bands]),
        np.where(evidence.levels > 0, terms + evidence.levels - 1, -1),
        evidence.claims,
        evidence.aged.sum(axis=1),
        evidence.aged[:, :bands].sum(axis=0),
        information,
        support,
    )
    shape = 1 / noise[:, None]
    constants = special.gammaln(evidence.claims + shape) - special.gammaln(shape)
    support += constants.sum(axis=1) + evidence.claims.sum() * np.log(noise)
    support += np.log(grid.prior) - np.log(deviations).sum(axis=1)
    weights = np.exp(support - support.max())
    return Curves(grid, weights / weights.sum(), coefficients, np.linalg.inv(information), basis)


@lru_cache(maxsize=256)
def _design(ages: int) -> tuple[Floats, Floats]:
    """The terms at the middle of each band, and the rough terms' deviations at roughness 1."""
    bands, knots = len(band_starts(ages)), _KNOTS[: np.searchsorted(_KNOTS, ages - 1)]
    middles = (_BAND_STARTS[:bands] + _BAND_STARTS[1 : bands + 1] - 1) / 2
    # Late bends get more room: on a scale of log age, wear-out sets in abruptly.
    return _basis(middles, len(knots)), np.append(60 / ages, np.sqrt(knots / knots.sum()))


def _basis(ages: Floats, knots: int) -> Floats:
    x = np.log(ages + 0.5)
    bends = np.maximum(x[:, None] - np.log(_KNOTS[:knots] + 0.5), 0.0)
    return np.column_stack([np.ones(len(x)), x, ages == 0, ages / 30, bends])

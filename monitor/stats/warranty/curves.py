"""Smooth hazard curves fitted to claims, averaged over how rough and how noisy they may be.

`logit hazard(t) = a + b x + c [t = 0] + d t + bends(x)`, where `x = log(t + 1/2)`. The first two
terms are close to a Weibull hazard. The term in `t` lets wear-out follow early failures, and the
bends are changes of slope at fixed ages; both have normal priors that scale with the *roughness*.
A period's claims are negative binomial about `sum(units at risk * hazard)`, with a coefficient of
variation beyond Poisson that is the *noise*. Known ages are multinomial given their period's count,
so it does not matter which periods carry them. Whole periods are scaled by a *season* of two
harmonics, and by a level that may shift. Some models centre their priors on sibling products.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import special

from monitor.siblings import Siblings
from monitor.stats.common import Floats, Ints, NotEstimableError
from monitor.stats.warranty.counts import by_band
from monitor.stats.warranty.kernels import climb_curves
from monitor.stats.warranty.predictive import Prediction

# Neither knots nor bands depend on the data, so a later period cannot change an earlier fit.
_KNOTS = np.concatenate([[2, 4, 6, 9, 12, 16, 21], 28 * 1.35 ** np.arange(15)])
_BAND_STARTS = np.unique(np.concatenate([np.arange(30), 30 * 1.08 ** np.arange(60)]).astype(int))
_UNBENT_TERMS = 4
_LEVEL_DEVIATION = 3.0
_WAVE_DEVIATIONS = np.array([1.0, 1.0, 0.3, 0.3])
NO_SEASON = 1e-3
_OWN_SEASON = 0.25
_BORROWED_SHARE = 0.8
_MOST_STEPS = 100


@dataclass(frozen=True)
class Grid:
    """The models to average. Every array has an entry for each."""

    roughness: Floats
    noise: Floats
    season: Floats
    """The prior deviation of the yearly wave's coefficients."""
    borrows_shape: Floats
    borrows_season: Floats
    """1 where the prior is centred on the siblings', else 0."""
    prior: Floats
    siblings: Siblings | None = None

    @classmethod
    def of(
        cls,
        roughness: dict[float, float],
        noise: dict[float, float],
        seasonal: float = 0.0,
        siblings: Siblings | None = None,
    ) -> "Grid":
        """Every combination. The tables are `{value: prior weight}`, and `seasonal` is the prior
        chance that the product has a season of its own.
        """
        shapes, seasons = {0: 1.0}, {(NO_SEASON, 0): 1 - seasonal, (_OWN_SEASON, 0): seasonal}
        if siblings:
            shapes = {0: 1 - _BORROWED_SHARE, 1: _BORROWED_SHARE}
            seasons = {key: (1 - _BORROWED_SHARE) * weight for key, weight in seasons.items()}
            seasons[siblings.season_spread, 1] = _BORROWED_SHARE
        tables = roughness.items(), noise.items(), shapes.items(), seasons.items()
        rows = np.array(
            [
                (rough, noisy, season, shape, borrowed, p * q * r * s)
                for (rough, p), (noisy, q), (shape, r), ((season, borrowed), s) in product(*tables)
                if s > 0
            ]
        ).T
        return cls(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], siblings)

    def only(self, models: Ints) -> "Grid":
        arrays = {name: value[models] for name, value in vars(self).items() if name != "siblings"}
        return Grid(**arrays, siblings=self.siblings)


@dataclass(frozen=True)
class Evidence:
    """The periods to fit, with ages gathered in the bands of `band_starts`."""

    units: Floats
    claims: Floats
    aged: Floats
    levels: Ints
    """0 for the first level of claims; each later level has a multiplier of its own."""
    waves: Floats

    def reaching(self, ages: int) -> "Evidence":
        """With empty bands for more ages."""
        more = (0, 0), (0, len(band_starts(ages)) - self.units.shape[1])
        return replace(self, units=np.pad(self.units, more), aged=np.pad(self.aged, more))

    def before(self, row: int) -> "Evidence":
        return Evidence(**{name: value[:row] for name, value in vars(self).items()})


@dataclass(frozen=True)
class Curves:
    """One fitted curve for each model of a grid (the first axis of every array)."""

    grid: Grid
    weights: Floats
    coefficients: Floats
    """Those of the basis, then those of the waves, then the later levels' logarithms."""
    covariance: Floats
    basis: Floats
    """The curve's terms at each band."""
    waves: int

    def only(self, models: Ints) -> "Curves":
        weights = self.weights[models]
        return Curves(
            self.grid.only(models),
            weights / weights.sum(),
            self.coefficients[models],
            self.covariance[models],
            self.basis,
            self.waves,
        )

    def reaching(self, ages: int) -> "Curves":
        """The same fit, for the bands of more ages."""
        return replace(self, basis=_basis(_middles(ages), self.basis.shape[1] - _UNBENT_TERMS))

    def logit(self, ages: Floats) -> tuple[Floats, Floats]:
        """The logit of the hazard `[model, age]`, and its gradient `[age, coefficient]`."""
        gradient = np.zeros((len(ages), self.coefficients.shape[1]))
        terms = self.basis.shape[1]
        gradient[:, :terms] = _basis(ages, terms - _UNBENT_TERMS)
        return self.coefficients @ gradient.T, gradient

    def hazard(self, ages: int) -> Floats:
        """The models' common hazard at the first level, out of season."""
        return np.asarray(special.expit(self.weights @ self.logit(np.arange(float(ages)))[0]))

    @property
    def shape(self) -> Floats:
        """The common coefficients of the curve, without its level."""
        return np.asarray(self.weights @ self.coefficients[:, 1 : self.basis.shape[1]])

    @property
    def season(self) -> Floats:
        """The common coefficients of the waves."""
        return np.asarray(self.weights @ self.coefficients[:, self.basis.shape[1] : self._levels])

    @property
    def log_levels(self) -> Floats:
        return np.append(0.0, self.weights @ self.coefficients[:, self._levels :])

    @property
    def _levels(self) -> int:
        return int(self.basis.shape[1] + self.waves)

    def variance(self, gradient: Floats) -> Floats:
        """By the delta method, `[model, quantity]`."""
        return np.asarray(((gradient @ self.covariance) * gradient).sum(axis=-1))

    def expect(self, units: Floats, waves: Floats, levels: Ints | None = None) -> "Expectation":
        """The mean claims of each row of `units`; by default at the last level."""
        terms, shifts = self.basis.shape[1], self.coefficients.shape[1] - self._levels
        calendar = _calendar(
            waves, np.full(len(units), shifts) if levels is None else levels, shifts
        )
        hazard = special.expit(self.coefficients[:, :terms] @ self.basis.T)
        factors = np.exp(self.coefficients[:, terms:] @ calendar.T)
        means = hazard @ units.T * factors
        by_age = units @ ((hazard * (1 - hazard))[..., None] * self.basis) * factors[..., None]
        return Expectation(self, means, np.concatenate([by_age, means[..., None] * calendar], 2))


@dataclass(frozen=True)
class Expectation:
    """Each model's mean claims for some periods, and their gradients."""

    curves: Curves
    means: Floats
    gradient: Floats

    def of_each(self) -> Prediction:
        """The claims of each period."""
        noise = np.log1p(self.curves.grid.noise[:, None] ** 2)
        return self._prediction(self.means, self.gradient, noise)

    def of_sums(self, sums: Floats) -> Prediction:
        """The mean claims of each row of `sums`, which weighs the periods."""
        return self._prediction(self.means @ sums.T, sums @ self.gradient, np.zeros(1))

    def _prediction(self, means: Floats, gradient: Floats, noise: Floats) -> Prediction:
        variance = self.curves.variance(gradient) / np.maximum(means**2, 1e-200) + noise
        return Prediction(self.curves.weights[:, None], means, variance)


def band_starts(ages: int) -> Ints:
    """Single ages up to 30, then bands 8% wide, within which a smooth hazard hardly moves."""
    return _BAND_STARTS[ages > _BAND_STARTS]


def band_of(ages: Ints) -> Ints:
    return np.searchsorted(_BAND_STARTS, ages, side="right") - 1


def banded(table: Floats, ages: int | None = None) -> Floats:
    """Add up a table's columns by band, as if it went on with zeros to `ages` columns."""
    starts = band_starts(table.shape[-1])
    wide = np.zeros((len(table), len(band_starts(ages)) if ages else len(starts)))
    wide[:, : len(starts)] = by_band(table, starts)
    return wide


def fit_curves(
    evidence: Evidence, grid: Grid, ages: int, start: Curves | None = None, tolerance: float = 1e-3
) -> Curves:
    """Fit every model of the grid over ages 0 to `ages - 1`, from `start` if one is given.

    A model whose fit does not settle gets no weight. `tolerance` is that of `climb_curves`.
    """
    basis, room = _design(ages)
    (bands, terms), waves = basis.shape, evidence.waves.shape[1]
    calendar = _calendar(evidence.waves, evidence.levels, int(evidence.levels.max()))
    size = terms + calendar.shape[1]
    centres, deviations = _priors(grid, room, waves, size)
    coefficients = centres.copy()
    if start is None:
        overall = (evidence.claims.sum() + 0.5) / (evidence.units.sum() + 1)
        coefficients[:, 0] = special.logit(min(overall, 0.5))
    else:
        known = start.basis.shape[1]
        coefficients[:, :known] = start.coefficients[:, :known]
        if start.coefficients.shape[1] - known == size - terms:
            coefficients[:, terms:] = start.coefficients[:, known:]
    covariance = np.zeros((*deviations.shape, size))
    support, noise = np.zeros(len(deviations)), grid.noise**2
    climb_curves(
        coefficients,
        centres,
        deviations**-2,
        noise,
        basis,
        np.ascontiguousarray(evidence.units[:, :bands]),
        calendar,
        evidence.claims,
        evidence.aged.sum(axis=1),
        evidence.aged[:, :bands].sum(axis=0),
        tolerance,
        _MOST_STEPS,
        covariance,
        support,
    )
    settled = np.isfinite(support)
    if not settled.any():
        raise NotEstimableError("the smooth hazard did not settle")
    shape = 1 / noise[:, None]
    constants = special.gammaln(evidence.claims + shape) - special.gammaln(shape)
    support += constants.sum(axis=1) + evidence.claims.sum() * np.log(noise)
    support += np.log(grid.prior) - np.log(deviations).sum(axis=1)
    # The floor lets any set of settled models be weighed among themselves.
    weights = np.where(settled, np.exp(support - support[settled].max()) + 1e-300, 0.0)
    return Curves(grid, weights / weights.sum(), coefficients, covariance, basis, waves)


def _priors(grid: Grid, room: Floats, waves: int, size: int) -> tuple[Floats, Floats]:
    """Each model's normal priors: their centres and deviations."""
    terms = 3 + len(room)
    deviations = np.full((len(grid.prior), size), _LEVEL_DEVIATION)
    deviations[:, :3] = 20.0, 1.0, 0.7
    deviations[:, 3:terms] = grid.roughness[:, None] * room
    deviations[:, terms : terms + waves] = grid.season[:, None] * _WAVE_DEVIATIONS[:waves]
    centres = np.zeros(deviations.shape)
    if siblings := grid.siblings:
        shape = siblings.shape[: terms - 1]
        centres[:, 1 : 1 + len(shape)] = np.outer(grid.borrows_shape, shape)
        centres[:, terms : terms + waves] = np.outer(grid.borrows_season, siblings.season[:waves])
        deviations[grid.borrows_shape > 0, 1:3] = siblings.shape_spread, 0.3
    return centres, deviations


def _calendar(waves: Floats, levels: Ints, shifts: int) -> Floats:
    return np.concatenate([waves, np.eye(shifts + 1)[levels, 1:]], axis=1)


@lru_cache(maxsize=256)
def _design(ages: int) -> tuple[Floats, Floats]:
    """The terms at the middle of each band, and the rough terms' deviations at roughness 1."""
    knots = _KNOTS[: np.searchsorted(_KNOTS, ages - 1)]
    # Late bends get more room: on a scale of log age, wear-out sets in abruptly.
    return _basis(_middles(ages), len(knots)), np.append(60 / ages, np.sqrt(knots / knots.sum()))


def _middles(ages: int) -> Floats:
    bands = len(band_starts(ages))
    return np.asarray((_BAND_STARTS[:bands] + _BAND_STARTS[1 : bands + 1] - 1) / 2)


def _basis(ages: Floats, knots: int) -> Floats:
    x = np.log(ages + 0.5)
    bends = np.maximum(x[:, None] - np.log(_KNOTS[:knots] + 0.5), 0.0)
    return np.column_stack([np.ones(len(x)), x, ages == 0, ages / 30, bends])

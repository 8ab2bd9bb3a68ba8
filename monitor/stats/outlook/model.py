"""What a class's own past says about forecasting it: whom to trust, and how far off they were.

Only records up to the last turn of a month are used, so a new failure does not change the model.
"""

from dataclasses import dataclass

import numpy as np

from monitor.memo import Memo
from monitor.stats.common import MONTH_SECONDS, Floats
from monitor.stats.outlook import counts
from monitor.stats.outlook.forecasters import COUNT, Rivals, Traits, fit_shapes, rivals
from monitor.stats.outlook.records import DAY, YEAR, ClassRecords, Past, Season

HORIZONS = (90, 365)
"""Days."""
SWINGS = np.array([0.0, 0.0, 0.05, 0.1, 0.16, 0.25, 0.38, 0.55, 0.8, 1.2])
"""How far a whole class may stray from its forecast, as coefficients of variation."""

_OWN_SHARES = np.array([0.55] + [1.0] * (len(SWINGS) - 1))
_SWING_PRIOR = np.array([0.25, 0.25, 0.1, 0.1, 0.09, 0.08, 0.06, 0.04, 0.02, 0.01])
_FIRST_TRUST = np.array([[0.4, 0, 0.1, 0, 0, 0.35, 0.15, 0, 0], [1.0, 0, 0, 0, 0, 0, 0, 0, 0]])
_TRUST_SPREAD = 0.7
_FIRST_DRIFT = 0.1
_DRIFTS = np.array([0.01, 0.05, 0.15, 0.4, 1.0])
_SCATTERS = np.array([0.0, 0.15, 0.5, 1.2])
_SCATTER_PRIOR = np.log(np.outer([1, 1, 2, 4], [4, 4, 3, 1, 0.3]))
_HEED = 0.6
"""Errors of neighbouring origins share their causes, so each says less than a whole one."""
_ORIGINS = 20
_LEAST_FAILURES = 30
_SAMPLE = (2500, 500)
_OLD_ERRORS_FADE = 4 * YEAR


@dataclass(frozen=True)
class Blend:
    """For one horizon."""

    trust: Floats
    """Each forecaster's weight, for a steady asset and for one that has changed."""
    scatter: float
    """Variance over mean of a small count."""
    drift: float
    """The variance over the squared mean that an asset's own future adds."""
    swings: Floats
    """The chance of each of `SWINGS`."""


@dataclass(frozen=True)
class Model:
    season: Season
    traits: Traits
    blends: dict[int, Blend]


def fit_model(
    records: ClassRecords, now: float, first_guess: float = 1.0, memo: Memo | None = None
) -> Model:
    """`first_guess` is an asset's failures a year as similar equipment elsewhere has them."""
    turn = now // MONTH_SECONDS * MONTH_SECONDS
    return (memo or Memo()).recall(Model, _fit_at, records.until(turn), turn, first_guess)


def _fit_at(known: ClassRecords, turn: float, first_guess: float) -> Model:
    season = Season.of(known, turn)
    known = known.sample(*_SAMPLE)
    dispersion = known.dispersion(turn, season)
    origins = _origins(known, turn)
    shapes = fit_shapes(Past.of(known, np.array([turn]), season), dispersion)
    traits = Traits(
        dispersion,
        max(_pooled(known, turn).dispersion(turn, season), dispersion, 1.0),
        shapes,
        first_guess,
    )
    if len(origins) == 0:
        untried = Blend(_FIRST_TRUST, dispersion, _FIRST_DRIFT, _SWING_PRIOR)
        return Model(season, traits, dict.fromkeys(HORIZONS, untried))
    tried = rivals(Past.of(known, origins, season), traits)
    blends = {
        days: _Trial.of(known, origins, days * DAY, turn, season, tried).blend(dispersion)
        for days in HORIZONS
    }
    return Model(season, traits, blends)


def class_variances(mean: Floats, own: Floats) -> Floats:
    """For each of `SWINGS`, from the sum of the assets' own. The first doubts even that sum."""
    return np.asarray(_OWN_SHARES * own + (SWINGS * mean) ** 2)


def blended(forecasts: Floats, changed: Floats, trust: Floats) -> Floats:
    return np.asarray((1 - changed) * (forecasts @ trust[0]) + changed * (forecasts @ trust[1]))


def _pooled(records: ClassRecords, now: float) -> ClassRecords:
    return ClassRecords.of([np.sort(records.stamps)], records.starts.min(initial=now), np.inf)


def _origins(records: ClassRecords, turn: float) -> Floats:
    """Past moments to forecast from, newest first, once there was something to go on."""
    if len(records.stamps) < _LEAST_FAILURES:
        return np.empty(0)
    first = np.partition(records.stamps, 2)[2]
    span = (turn - first) * 0.85
    step = min(max(span / _ORIGINS, MONTH_SECONDS / 2), 4 * MONTH_SECONDS)
    return np.asarray(turn - step * np.arange(1, min(span // step, _ORIGINS) + 1))


@dataclass(frozen=True)
class _Trial:
    """Past forecasts beside what followed. Arrays are (assets, origins, ...)."""

    forecasts: Floats
    doubt: Floats
    changed: Floats
    seen: Floats
    assets: Floats
    """The weight of each."""
    origins: Floats
    """The weight of each: less where their horizons overlap, and with age."""

    @classmethod
    def of(
        cls,
        records: ClassRecords,
        origins: Floats,
        horizon: float,
        turn: float,
        season: Season,
        tried: Rivals,
    ) -> "_Trial":
        windows = np.stack([origins, np.minimum(origins + horizon, turn)], -1)
        watched = records.starts[:, None] <= origins
        years = np.diff(records.years_by(windows, season))[..., 0] * watched
        seen = np.diff(records.counts_by(windows))[..., 0] * watched
        apart = min((turn - origins[0]) / horizon, 1.0)
        weights = apart * 0.5 ** ((turn - origins) / _OLD_ERRORS_FADE)
        return cls(
            tried.rates * years[..., None],
            tried.doubt,
            tried.changed,
            seen,
            records.weights,
            weights,
        )

    def blend(self, dispersion: float) -> Blend:
        trust = _FIRST_TRUST
        for _ in range(2):
            mean = blended(self.forecasts, self.changed, trust)
            variance = dispersion * mean + _FIRST_DRIFT * mean**2
            swing = float(self._swings(mean, variance + self.doubt * mean**2) @ SWINGS**2)
            precision = 1 / np.maximum(variance, 1e-12)
            shares = (1 - self.changed, self.changed)
            trust = np.array([self._trust(mean, shares[n] * precision, swing, n) for n in (0, 1)])
        mean = blended(self.forecasts, self.changed, trust)
        scatter, drift = self._scatter(mean, dispersion)
        swings = self._swings(mean, scatter * mean + (self.doubt + drift) * mean**2)
        return Blend(trust, scatter, drift, swings)

    def _scatter(self, mean: Floats, dispersion: float) -> tuple[float, float]:
        """By the likelihood, once what the whole class did is taken out."""
        mean = mean * (self.assets @ self.seen + 5) / (self.assets @ mean + 5)
        scatters = np.minimum(dispersion, 1) + max(dispersion - 1, 0) * _SCATTERS
        watched = mean > 0
        weights = np.outer(self.assets, self.origins)[watched]
        seen, mean, doubt = self.seen[watched], mean[watched], self.doubt[watched]
        variances = scatters[:, None, None] * mean + (doubt + _DRIFTS[:, None]) * mean**2
        logs = counts.log_likelihood(seen, mean, variances, weights) + _SCATTER_PRIOR
        chances = np.exp(logs - logs.max())
        chances /= chances.sum()
        return float(chances.sum(1) @ scatters), float(chances.sum(0) @ _DRIFTS)

    def _swings(self, mean: Floats, variance: Floats) -> Floats:
        total, seen = (self.assets @ mean)[:, None], (self.assets @ self.seen)[:, None]
        variances = class_variances(total, (self.assets @ variance)[:, None])
        logs = np.log(_SWING_PRIOR) + _HEED * self.origins @ counts.log_chance(
            seen, total, variances
        )
        chances = np.exp(logs - logs.max())
        return np.asarray(chances / chances.sum())

    def _trust(self, mean: Floats, precision: Floats, swing: float, group: int) -> Floats:
        """Generalised least squares, drawn to the first weights, with none below 0 and a sum of 1.

        What all assets share at one origin is one error, however many they are.
        """
        from scipy import optimize  # slow to import, and most cycles recall their models

        precision = self.assets[:, None] * precision
        errors = self.forecasts - self.seen[..., None]
        shared = np.einsum("ao,aof->of", precision * mean, errors)
        discount = self.origins * swing / (1 + swing * (precision * mean**2).sum(0))
        flat = errors.reshape(-1, COUNT)
        squares = (flat.T * (precision * self.origins).ravel()) @ flat - (
            shared.T * discount
        ) @ shared
        away = (np.eye(COUNT) - _FIRST_TRUST[group, :, None]) / _TRUST_SPREAD
        squares += away.T @ away
        values, vectors = np.linalg.eigh(squares / squares.trace())
        root = (vectors * np.sqrt(np.maximum(values, 0))).T
        # The form is homogeneous, so any pull towards a sum of 1 gives the same direction.
        trust = optimize.nnls(np.vstack([root, np.ones(COUNT)]), np.append(np.zeros(COUNT), 1.0))[0]
        return np.asarray(trust / trust.sum())

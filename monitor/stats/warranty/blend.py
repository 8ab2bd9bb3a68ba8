"""Several ways to carry a hazard forward, weighted by how they forecast the product's own past.

A flexible curve describes the ages that have been seen, but beyond them it can run away. So it is
one candidate among simpler ones, and their hazards are averaged on the log scale.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from monitor.stats.common import Floats, Ints, NotEstimableError
from monitor.stats.warranty.counts import MAX_PERIODS
from monitor.stats.warranty.curves import Curves, Evidence, band_starts, fit_curves
from monitor.stats.warranty.predictive import Prediction

CANDIDATES = {
    "plain": 0.5,
    "plain, as lately": 0.04,
    "curve": 0.3,
    "curve, as lately": 0.04,
    "rate lately": 0.06,
    "rate of the year": 0.06,
}
"""With their prior weights. *Plain* is the curve without bends, close to a Weibull hazard; *as
lately* scales to the last quarter's claims; a *rate* is the same at every age."""

_ORIGINS = np.array([18, 15, 12, 9, 7, 5, 3, 2, 1]) / 12
"""Years back at which the candidates are tried."""
_LEAST_PERIODS = 3
_WELL_SEEN = 0.95
"""A fleet is young while this share of its exposure is at ages under a year."""
_SEEN = 0.99
"""Past the age that holds this share, a rising hazard levels off at e times its height there."""
_MOST_YOUTH = 3.0
_HALF_LIFE = 1.0
"""In years, of a trial's worth."""
_SHARPNESS = 3.0
_MOST_BENDING = 0.05
_TRUSTED_TRIALS = 1.5
"""The bounds count as borne out by this many trials, before any is seen."""
_WORST_STRAY = 12.0
_WEAR_OUT, _WEAR_OUT_WITH_AGES, _MOST_WEAR_OUT = 2.5, 1.5, 0.35
"""Bent curves are slow to see wear-out set in, above all without ages. For the upper bound their
squared excess and doubt count this many times, up to a variance of the last."""


@dataclass(frozen=True)
class Blend:
    """The candidates as fitted at one time, and their weights."""

    hazards: Floats
    """`[candidate, band of age]`, out of season."""
    weights: Floats
    curves: Curves
    aged_share: float
    level_doubts: Floats
    """The variance of the log of the claims of the last quarter, and of the last year."""
    inflation: float = 1.0
    """Of the variance, where past forecasts strayed further than their bounds allowed."""

    @property
    def hazard(self) -> Floats:
        return np.asarray(np.exp(self.weights @ np.log(self.hazards)))

    def means(self, units: Floats, waves: Floats) -> Floats:
        """`[candidate, period]`."""
        return np.asarray(self.hazards @ units.T * np.exp(waves @ self.curves.season))

    def predict(self, units: Floats, waves: Floats, sums: Floats) -> Prediction:
        """The claims of each row of `sums`, which weighs the rows of `units`."""
        means = units @ self.hazard * np.exp(waves @ self.curves.season)
        total = np.maximum(sums @ means, 1e-100)
        apart = np.log(np.maximum(self.means(units, waves) @ sums.T, 1e-100) / total)
        fits, straight = self.curves.expect(units, waves).of_sums(sums), _straight(self.curves)
        (_, plain), (_, curve) = _pooled(fits, straight), _pooled(fits, self.curves.weights)
        # Far beyond the ages seen the curve levels off, and so does its doubt.
        curve = np.minimum(curve, plain + _MOST_BENDING)
        lately, year = self.level_doubts
        none = np.zeros(len(total))
        doubts = np.array(
            [plain, plain + lately, curve, curve + lately, none + lately, none + year]
        )
        noise = self.curves.weights @ np.log1p(self.curves.grid.noise**2)
        variance = self.weights @ (doubts + apart**2) + noise * (sums**2 @ means**2) / total**2
        variance *= self.inflation
        above = self._wear_out(fits, self.curves.weights - straight, total)
        upside = np.maximum(above - variance, 0.0)
        return Prediction(np.ones((1, 1)), total[None], variance[None], upside)

    def _wear_out(self, fits: Prediction, bent: Floats, total: Floats) -> Floats:
        """The variance above a forecast, which follows no rise far, if wear-out should go on."""
        if not bent.any():
            return np.zeros(len(total))
        centre, doubt = _pooled(fits, bent)
        times = np.interp(self.aged_share, (0, 1), (_WEAR_OUT, _WEAR_OUT_WITH_AGES))
        squares = np.maximum(centre - np.log(total), 0) ** 2 + doubt
        # The root gives more than their due to bends that the claims hardly show yet.
        return np.asarray(np.minimum(times * bent.sum() ** 0.5 * squares, _MOST_WEAR_OUT))


@dataclass(frozen=True)
class Trial:
    """A forecast from before the row `origin` of the evidence, and what then happened.

    All are running totals over the periods that followed.
    """

    origin: int
    candidates: Floats
    blended: Prediction
    inflation: float
    claims: Floats
    units: float

    @classmethod
    def of(cls, origin: int, blend: Blend, units: Floats, waves: Floats, claims: Floats) -> "Trial":
        candidates = blend.means(units, waves).cumsum(axis=1)
        blended = replace(blend, inflation=1.0).predict(units, waves, np.tri(len(units)))
        return cls(origin, candidates, blended, blend.inflation, claims.cumsum(), units.sum())


def blend_forecasts(
    evidence: Evidence, curves: Curves, ages: int, reach: int, year: int, periods: Ints
) -> tuple[Blend, list[Trial]]:
    """The blend for today, and past ones, each of which knows nothing of its own future claims.

    The curves were fitted over `ages` ages, and the blend is to `reach` that many. `year` is the
    periods in a year, and `periods` numbers the rows of the evidence.
    """
    rows, evidence = len(evidence.claims), evidence.reaching(reach)
    origins = np.unique(rows - np.maximum(np.rint(_ORIGINS * year).astype(int), 1))
    best, grid = int(curves.weights.argmax()), curves.grid
    alike = np.ones(len(grid.prior), bool)
    for setting in (grid.noise, grid.season, grid.borrows_shape, grid.borrows_season):
        alike &= setting == setting[best]
    past = curves.only(np.flatnonzero(alike))
    trials: list[Trial] = []
    for origin in origins[origins >= _LEAST_PERIODS].tolist():
        earlier = evidence.before(origin)
        if not earlier.claims.any():
            continue
        try:
            past = fit_curves(earlier, past.grid, ages, past)
        except NotEstimableError:
            continue
        blend = _weighted(_candidates(earlier, past.reaching(reach), year), trials, origin, year)
        followed = _what_followed(evidence, origin, year, reach, periods)
        trials.append(Trial.of(origin, blend, *followed))
    return _weighted(
        _candidates(evidence, curves.reaching(reach), year), trials, rows, year
    ), trials


def _what_followed(
    evidence: Evidence, origin: int, year: int, ages: int, periods: Ints
) -> tuple[Floats, Floats, Floats]:
    """Where ages tell, only the units that had been sold by then count, as in a real forecast."""
    ahead = slice(origin, origin + year)
    units, claims, aged = evidence.units[ahead], evidence.claims[ahead], evidence.aged[ahead]
    if aged.sum() >= 0.9 * claims.sum() > 0:
        sold = band_starts(ages) > (periods[ahead] - periods[origin])[:, None]
        units, claims = units * sold, (aged * sold).sum(axis=1) * claims.sum() / aged.sum()
    return units, evidence.waves[ahead], claims


def _candidates(evidence: Evidence, curves: Curves, year: int) -> Blend:
    plain = curves.only(np.flatnonzero(_straight(curves)))
    units = evidence.units * np.exp(evidence.waves @ curves.season)[:, None]
    straight, bent = (
        special.expit(fit.basis @ (fit.weights @ fit.coefficients[:, : fit.basis.shape[1]]))
        * np.exp(fit.log_levels[-1])
        for fit in (plain, curves)
    )
    exposure = units.sum(axis=0).cumsum()
    edge, last = np.searchsorted(exposure, np.array([_WELL_SEEN, _SEEN]) * exposure[-1])
    for hazard in (straight, bent):
        growth = np.log(hazard[last:] / hazard[last])
        hazard[last:] = hazard[last] * np.exp(np.minimum(growth, np.tanh(growth.clip(0))))
    flat = np.full(len(bent), (evidence.claims.sum() + 0.5) / exposure[-1])
    quarter = max(round(year / 4), 1)

    def scaled(hazard: Floats, periods: int) -> Floats:
        seen, due = evidence.claims[-periods:].sum(), (units[-periods:] @ hazard).sum()
        return hazard * float((seen + 0.5) / (due + 0.5))

    hazards = np.array(
        [
            straight,
            scaled(straight, quarter),
            bent,
            scaled(bent, quarter),
            scaled(flat, quarter),
            scaled(flat, year),
        ]
    )
    noise = curves.weights @ curves.grid.noise**2
    doubts = [
        1 / (evidence.claims[-span:].sum() + 0.5) + noise / min(span, len(units))
        for span in (quarter, year)
    ]
    # While nearly all units are young, a trend with age rests on little, and the rates count more.
    youth = np.clip(year / (band_starts(MAX_PERIODS + 1)[edge] + 1), 1.0, _MOST_YOUTH)
    prior = np.array([w * youth**2 if "rate" in name else w for name, w in CANDIDATES.items()])
    prior /= prior.sum()
    aged_share = float(evidence.aged.sum() / evidence.claims.sum())
    return Blend(hazards.clip(1e-12, 1.0), prior, curves, aged_share, np.array(doubts))


def _weighted(blend: Blend, trials: list[Trial], now: int, year: int) -> Blend:
    """By each candidate's squared errors in the trials, as far as they had run by row `now`."""
    if not trials:
        return blend
    losses, strays, worth = [], [], []
    for trial in trials:
        years, last = (now - trial.origin) / year, min(now - trial.origin, len(trial.claims)) - 1
        seen, median = trial.claims[last] + 1, trial.blended.median[0, last] + 1
        losses.append(np.log((trial.candidates[:, last] + 1) / seen) ** 2 + 0.5 / seen)
        strays.append(np.log(median / seen) ** 2 / (trial.blended.variance[0, last] + 1 / median))
        worth.append(0.5 ** (years / _HALF_LIFE) * min(years, 1.0) ** 0.5)
    loss = np.array(worth) @ np.array(losses)
    weights = blend.weights * (loss / loss.min()) ** (-_SHARPNESS * min(sum(worth) / 3, 1.0))
    stray = np.minimum(strays, _WORST_STRAY) @ worth
    inflation = max((stray + _TRUSTED_TRIALS) / (sum(worth) + _TRUSTED_TRIALS), 1.0)
    return replace(blend, weights=weights / weights.sum(), inflation=float(inflation))


def _straight(curves: Curves) -> Floats:
    """The weights of the least rough models that have a fit; 0 for the others."""
    roughness = curves.grid.roughness
    return np.asarray(curves.weights * (roughness == roughness[curves.weights > 0].min()))


def _pooled(fits: Prediction, weights: Floats) -> tuple[Floats, Floats]:
    """The log of some models' mean claims, and its variance with their disagreement."""
    logs, weights = np.log(np.maximum(fits.median, 1e-100)), weights / weights.sum()
    centre = weights @ logs
    return centre, weights @ (fits.variance + (logs - centre) ** 2)

"""Rival forecasts of each asset's failures a year, which differ in what they remember."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.stats.common import Floats
from monitor.stats.outlook.change import OF_ASSET, OF_CLASS, Belief
from monitor.stats.outlook.records import AGES, DAY, Past

_HALF_LIVES = np.array([np.inf, 900, 200, 40]) * DAY
_MEMORIES = 0.5 ** (np.append((AGES[1:] + AGES[:-1]) / 2, 1.3 * AGES[-1]) / _HALF_LIVES[:, None])
_FADING = ((0, 0), (1, 0), (2, 0), (3, 0), (1, 1), (2, 2), (3, 3))
"""The memory of the class's level and of the asset's place in it, as places in `_HALF_LIVES`."""
COUNT = len(_FADING) + 2
"""The first looks for changes, and the last takes the assets to be alike."""
WHOLE_RECORD = 1

_SHAPES = np.geomspace(0.03, 60, 23)
_SHAPE_PRIOR = -0.5 * (np.log(_SHAPES / 2.5) / 1.3) ** 2


@dataclass(frozen=True)
class Traits:
    """What a class's record says of its assets in general."""

    dispersion: float
    """Variance over mean of one asset's count."""
    class_dispersion: float
    shapes: tuple[float, ...]
    """Of the gamma distribution of the assets' rates, under each memory."""
    first_guess: float
    """Failures a year to expect of an asset before the class has any record."""


@dataclass(frozen=True)
class Rivals:
    rates: Floats
    """(assets, origins, forecasters)."""
    doubt: Floats
    """(assets, origins): the first one's variance over its square."""
    belief: Belief
    """The first one's, but for a factor that the class shares."""

    @property
    def changed(self) -> Floats:
        """From 0 while a change of the asset's rate is unlikely, to 1 when it is all but sure."""
        return np.asarray(np.clip((0.5 - self.belief.chances[..., 0]) / 0.45, 0, 1))


def rivals(past: Past, traits: Traits) -> Rivals:
    clock = past.years * _class_rates(past)
    rates, places = [], {}
    for memory in {own for _, own in _FADING}:
        prior = traits.shapes[memory] * traits.dispersion
        remembered = _MEMORIES[memory]
        places[memory] = (prior + past.failures @ remembered) / (prior + clock @ remembered)
    for shared, own in _FADING:
        rates.append(places[own] * _level(past, places[own][..., None], shared, traits))
    alike = np.broadcast_to(_level(past, np.ones(1), 1, traits), rates[0].shape)
    belief, factor = _changes(past, traits)
    return Rivals(np.stack([belief.mean * factor, *rates, alike], -1), belief.doubt, belief)


def fit_shapes(past: Past, dispersion: float) -> tuple[float, ...]:
    """From the marginal likelihood at the first origin, with a wide prior."""
    clock = (past.years * _class_rates(past))[:, 0]
    shapes = []
    for memory in _MEMORIES:
        # Faded counts scatter less than whole ones, by this share.
        usual = past.weights @ clock + 1e-12
        scatter = dispersion * (usual @ memory**2) / (usual @ memory)
        seen, due = (past.failures[:, 0] @ memory / scatter), clock @ memory / scatter
        logs = _SHAPE_PRIOR - past.weights @ (
            (_SHAPES + seen[:, None]) * np.log1p(due[:, None] / _SHAPES)
        )
        failed = seen > 0
        rising = special.gammaln(_SHAPES + seen[failed, None]) - special.gammaln(_SHAPES)
        logs += past.weights[failed] @ (rising - seen[failed, None] * np.log(_SHAPES))
        chances = np.exp(logs - logs.max())
        shapes.append(float(np.exp(chances @ np.log(_SHAPES) / chances.sum())))
    return tuple(shapes)


def _class_rates(past: Past) -> Floats:
    """Failures an asset and year in each stretch: the clock on which assets are compared."""
    return np.asarray(past.total(past.failures) / np.maximum(past.total(past.years), 1e-12))


def _level(past: Past, places: Floats, memory: int, traits: Traits) -> Floats:
    """An average asset's rate. A short memory leans on the whole record where it has little."""
    seen, years = past.total(past.failures), past.total(past.years * places)
    failures = seen.sum(-1)
    # A few failures in a few days are no yearly rate: the record counts as at least this long.
    least = 0.5 / traits.first_guess / (1 + failures / 8)
    added = np.hypot(years.sum(-1), least) - years.sum(-1)
    whole = (failures + 0.5) / (years.sum(-1) + added)
    remembered = years @ _MEMORIES[memory] + added * failures / (failures + 0.5)
    return np.asarray((seen @ _MEMORIES[memory] + 1) / (remembered + 1 / whole))


def _changes(past: Past, traits: Traits) -> tuple[Belief, Floats]:
    """Each asset's own change first; then a change of the class in what that leaves unexplained."""
    news = (past.total(past.novel).sum(-1) + 1) / (past.total(past.failures).sum(-1) + 1)
    scatter = np.maximum(traits.dispersion * news**2, min(traits.dispersion, 1.0))[:, None]
    shape = np.array(traits.shapes[0])
    level = _level(past, np.ones(1), 0, traits)
    own = Belief.of(
        past.novel / scatter, past.years * news[:, None] / scatter, shape, shape / level, OF_ASSET
    )
    seen, fitted = past.total(past.failures), past.total(own.path * past.years)
    one, noise = np.ones(1), traits.class_dispersion
    shared = Belief.of(seen / noise, fitted / noise, one, one, OF_CLASS)
    return own, shared.mean

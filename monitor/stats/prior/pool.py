"""Method 1: the marginal likelihood of a pool of units, and the prior that it gives each one."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats, NotEstimableError
from monitor.stats.prior.distribution import Family, RateDistribution, check_family
from monitor.stats.prior.marginal import profile, remove_unit
from monitor.stats.prior.units import GammaFit, LognormalFit, checked_units

LEAST_SPREAD = 0.1
_MOST_SPREAD = {"gamma": 10.0, "lognormal": 3.0}
_NODES = {"gamma": 28, "lognormal": 18}
_USUAL_SPREAD = 1.2
"""The scale of the half-normal hyperprior, which matters only where the units cannot tell."""
_MANY_UNITS = 1000
_FINE = np.linspace(-1.0, 1.0, 401)


@dataclass(frozen=True)
class Prior:
    """The rate of one more unit: Method 1's mean, with the fit's uncertainty in its spread."""

    rates: RateDistribution
    freedom: float
    """How well the spread is known, as the degrees of freedom of a Student's t."""

    def for_tail(self, deviations: float) -> RateDistribution:
        """Widened so that a tail this far out allows for the spread being an estimate."""
        student = special.stdtrit(self.freedom, special.ndtr(deviations))
        factor = float(student) * math.sqrt(1 - 2 / self.freedom) / deviations
        rates = self.rates
        return RateDistribution(rates.family, rates.centre, rates.spread * max(factor, 1.0))


@dataclass(frozen=True)
class _Spreads:
    """The likelihood is smooth in the log spread, so a few Chebyshev nodes give all of it."""

    most: float
    nodes: Floats
    to_series: Floats
    to_fine: Floats

    def at(self, places: Floats) -> Floats:
        return np.asarray(LEAST_SPREAD * (self.most / LEAST_SPREAD) ** ((places + 1) / 2))

    @cached_property
    def coarse(self) -> Floats:
        return self.at(self.nodes)

    @cached_property
    def fine(self) -> Floats:
        return self.at(_FINE)

    @cached_property
    def log_hyperprior(self) -> Floats:
        return np.asarray(np.log(self.fine) - (self.fine / _USUAL_SPREAD) ** 2 / 2)


@cache
def _spreads(family: Family) -> _Spreads:
    nodes = chebyshev.chebpts2(_NODES[family])
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)).T
    to_fine = to_series @ chebyshev.chebvander(_FINE, len(nodes) - 1).T
    return _Spreads(_MOST_SPREAD[family], nodes, np.asarray(to_series, float), to_fine)


class Pool:
    """Similar units. A unit's `weight`, its similarity from 0 to 1, multiplies its log-likelihood.

    The spread is kept from 0.1 up to 10 (gamma) or 3 (lognormal). Units with less than half a
    failure among them are given half a one, as Jeffreys' prior does.
    """

    def __init__(
        self,
        failures: ArrayLike,
        exposure: ArrayLike,
        family: Family = "gamma",
        weights: ArrayLike | None = None,
    ) -> None:
        check_family(family)
        self._counts, self._times, self._weights = checked_units(failures, exposure, weights)
        self._units = int(np.count_nonzero(self._weights))
        if not self._units:
            raise NotEstimableError("no unit has any exposure")
        self._family, self._lognormal = family, family == "lognormal"
        self._spreads = _spreads(family)
        self._failures = float(self._weights @ self._counts)
        self._log_times = np.log(np.where(self._times > 0, self._times, 1.0))
        self._whole = self._profile(self._weights)

    def fit(self) -> GammaFit | LognormalFit:
        """The maximum of the marginal likelihood, with likelihood-ratio bounds."""
        if self._units < 2:
            raise NotEstimableError("one unit cannot show how units differ")
        if self._failures < 0.5:
            raise NotEstimableError("no unit has failed")
        rows = self._smooth(self._whole)
        centres, logliks, log_information = rows @ self._spreads.to_fine
        place = _FINE[np.argmax(logliks)]
        series = rows @ self._spreads.to_series
        near = np.clip(place + _FINE * (_FINE[1] - _FINE[0]), -1, 1)
        closer = series @ np.cos(np.outer(np.arange(series.shape[1]), np.arccos(near)))
        best = int(np.argmax(closer[1]))
        centre, spread = float(closer[0, best]), float(self._spreads.at(near)[best])
        at_bound = bool(abs(near[best]) == 1)

        # Integrating the centre out (as REML does) keeps a small pool's bounds honest.
        integrated = logliks - log_information / 2
        room = Z95**2 - 2 * (integrated.max() - integrated)
        inside = np.convolve(room >= 0, np.ones(3), "same") > 0
        spreads = self._spreads.fine[inside]
        reach = np.sqrt(np.maximum(room, 0) * np.exp(-log_information))[inside]
        if self._lognormal:
            mu = _spanning(centre, centres[inside] - reach, centres[inside] + reach)
            return LognormalFit(mu, _spanning(spread, spreads, spreads), at_bound)
        rates = np.exp(-centres[inside]) / spreads**2
        return GammaFit(
            _spanning(spread**-2, spreads**-2, spreads**-2),
            _spanning(math.exp(-centre) / spread**2, rates / np.exp(reach), rates * np.exp(reach)),
            at_bound,
        )

    def prior(self, without: int | None = None) -> Prior:
        """The prior of a new unit, or of the unit at this place from all the others."""
        if without is None or not self._weights[without]:
            return self._prior(self._whole)
        if self._units < 2:
            raise NotEstimableError("no other unit has any exposure")
        count, weight = self._counts[without], self._weights[without]
        if self._failures - weight * count >= 0.5 or not count:
            if self._failures < 0.5:
                count += self._made_up(self._weights) * self._times[without]
            log_time, spreads = self._log_times[without], self._spreads.coarse
            found = remove_unit(self._lognormal, count, log_time, weight, spreads, self._whole)
            if found.size:
                return self._prior(found)
        others = self._weights.copy()
        others[without] = 0
        return self._prior(self._profile(others))

    def _made_up(self, weights: Floats) -> float:
        """The failures to add for each unit of exposure, to reach half a failure in all."""
        return max(0.5 - float(weights @ self._counts), 0.0) / float(weights @ self._times)

    def _profile(self, weights: Floats) -> Floats:
        counts = self._counts + self._made_up(weights) * self._times
        log_times = self._log_times
        if len(counts) > _MANY_UNITS:
            # Many were put in on one day, and have never failed.
            records, places = np.unique(counts + 1j * log_times, return_inverse=True)
            counts, log_times = records.real.copy(), records.imag.copy()
            weights = np.asarray(np.bincount(places, weights), float)
        return profile(self._lognormal, counts, log_times, weights, self._spreads.coarse)

    @staticmethod
    def _smooth(found: Floats) -> Floats:
        return np.array([found[0], found[1] - found[1].max(), np.log(found[2])])

    def _prior(self, found: Floats) -> Prior:
        centres, logliks, log_information = self._smooth(found) @ self._spreads.to_fine
        spreads = self._spreads.fine
        log_mass = logliks - log_information / 2 + self._spreads.log_hyperprior
        mass = np.exp(log_mass - log_mass.max())
        mass /= mass.sum()
        variances = spreads**2 + np.exp(-log_information)
        variance = float(mass @ variances)
        freedom = 4 + 2 * variance**2 / max(float(mass @ (variances - variance) ** 2), 1e-12)
        # Where the likelihood is flat, rounding must not choose the maximum.
        best = int(np.argmax(logliks > logliks.max() - 1e-7))
        centre, spread = centres[best], min(math.sqrt(variance), self._spreads.most)
        if self._lognormal:
            centre += (spreads[best] ** 2 - spread**2) / 2
        return Prior(RateDistribution(self._family, math.exp(centre), spread), freedom)


def _spanning(value: float, lows: Floats, highs: Floats) -> Interval:
    return Interval(value, min(value, float(lows.min())), max(value, float(highs.max())))

"""What is believed about one unit's failure rate, before and after its own record."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Floats

Family = Literal["gamma", "lognormal"]

_CONFLICT = 3.0
_GRID = np.linspace(0.0, 1.0, 600)


def check_family(family: str) -> None:
    if family not in ("gamma", "lognormal"):
        raise ValueError(f"the family must be 'gamma' or 'lognormal', not {family!r}")


@dataclass(frozen=True)
class RateDistribution:
    """A prior, times the Poisson likelihood of `failures` in `exposure` if there is any.

    gamma: mean `centre` and coefficient of variation `spread`, so the shape is `1 / spread**2`.
    lognormal: median `centre`, and `spread` is the standard deviation of the logarithm.
    """

    family: Family
    centre: float
    spread: float
    failures: float = 0.0
    exposure: float = 0.0

    def __post_init__(self) -> None:
        check_family(self.family)
        if not (0 < self.centre < math.inf and 0 < self.spread < math.inf):
            raise ValueError("the centre and the spread must be finite and above zero")
        if not (0 <= self.failures < math.inf and 0 <= self.exposure < math.inf):
            raise ValueError("failures and exposure must be finite and not negative")
        if self.failures and not self.exposure:
            raise ValueError("failures need exposure")

    def updated(self, failures: float, exposure: float) -> "RateDistribution":
        """Bayes' rule: the distribution after this further record."""
        return replace(self, failures=self.failures + failures, exposure=self.exposure + exposure)

    @property
    def mean(self) -> float:
        if self.family == "gamma":
            shape, rate = self._gamma
            return shape / rate
        if not self.exposure:
            return self.centre * math.exp(self.spread**2 / 2)
        logs, mass = self._lognormal
        return float(mass @ np.exp(logs))

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        shares = np.asarray(probabilities, float)
        if self.family == "gamma":
            shape, rate = self._gamma
            return np.asarray(special.gammaincinv(shape, shares) / rate)
        if not self.exposure:
            return np.asarray(self.centre * np.exp(self.spread * special.ndtri(shares)))
        logs, mass = self._lognormal
        return np.asarray(np.exp(np.interp(shares, np.cumsum(mass) - mass / 2, logs)))

    def interval(self) -> Interval:
        """The mean, between the 2.5th and the 97.5th percentile."""
        lower, upper = self.quantiles([0.025, 0.975]).tolist()
        return Interval(self.mean, lower, upper)

    def density(self, rates: ArrayLike) -> Floats:
        """The probability density at rates above zero."""
        at = np.log(np.asarray(rates, float))
        if self.family == "gamma":
            shape, rate = self._gamma
            scaled = at + math.log(rate)
            return np.asarray(np.exp(shape * scaled - np.exp(scaled) - math.lgamma(shape) - at))
        logs, mass = self._lognormal
        return np.asarray(np.interp(at, logs, mass, 0, 0) / (logs[1] - logs[0]) / np.exp(at))

    def surprise(self, failures: ArrayLike, exposure: ArrayLike) -> Floats:
        """How far records lie above the prior, in standard deviations; negative when below.

        The signed root of the least deviance, Poisson plus prior, that any one rate achieves.
        """
        count = np.asarray(failures, float)
        expected = self.centre * np.asarray(exposure, float)
        variance = self.spread**2
        if self.family == "gamma":
            ratio = (1 + variance * count) / (1 + variance * expected)
            from_prior = 2 * (ratio - 1 - np.log(ratio)) / variance
        else:
            log_ratio = _lognormal_mode(count, expected, variance)
            ratio, from_prior = np.exp(log_ratio), log_ratio**2 / variance
        deviance = 2 * special.kl_div(count, ratio * expected) + from_prior
        return np.asarray(np.sign(count - expected) * np.sqrt(np.maximum(deviance, 0)))

    def allowing(self, failures: float, exposure: float) -> "RateDistribution":
        """This prior, widened if need be until the record is within three standard deviations.

        Otherwise a narrow class would overrule a long record that plainly does not belong to it.
        """
        if not exposure or abs(self.surprise(failures, exposure)) <= _CONFLICT:
            return self
        narrow, wide = self.spread, 100 * self.spread
        for _ in range(24):
            middle = replace(self, spread=math.sqrt(narrow * wide))
            if abs(middle.surprise(failures, exposure)) > _CONFLICT:
                narrow = middle.spread
            else:
                wide = middle.spread
        return replace(self, spread=wide)

    @property
    def _gamma(self) -> tuple[float, float]:
        shape = self.spread**-2
        return shape + self.failures, shape / self.centre + self.exposure

    @cached_property
    def _lognormal(self) -> tuple[Floats, Floats]:
        """Evenly spaced log rates and the probability of each."""
        variance, expected = self.spread**2, self.centre * self.exposure
        mode = float(_lognormal_mode(self.failures, expected, variance)) if expected else 0.0
        at_mode = expected * math.exp(mode)
        width = (at_mode + 1 / variance) ** -0.5
        # Past these ends the density has fallen by e^20, on the right even times the rate.
        below = min(6.5 * self.spread, 6.5 * width + 20 / at_mode if at_mode else math.inf)
        above = 6.5 * width + width**2
        steps = _GRID * (below + above) - below
        log_mass = (
            self.failures * steps
            - at_mode * np.expm1(steps)
            - steps * (steps + 2 * mode) / (2 * variance)
        )
        mass = np.exp(log_mass)
        return math.log(self.centre) + mode + steps, mass / mass.sum()


def _lognormal_mode(count: Floats | float, expected: Floats | float, variance: float) -> Floats:
    """The x that maximises `count x - expected e^x - x^2 / (2 variance)`."""
    scaled = np.log(variance * expected)
    omega = special.wrightomega(scaled + variance * count)
    return np.asarray(np.log(omega) - scaled)

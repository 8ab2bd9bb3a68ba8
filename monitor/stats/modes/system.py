"""The unit as a series system of its fitted modes: reliability, Bx lives, MTTF and shares."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats
from monitor.stats.modes.empirical import Band
from monitor.stats.modes.laws import Family, cumulative_hazard, log_hazard, z_at

_LEVELS = np.exp([-24, -18, -13, -9, -6, -4, -2.5, -1.2, 0, 1, 1.8, 2.5, 3.1, 3.6, 4.2, 5])
"""Each mode's cumulative hazard at the panels' ends, so that all are resolved however steep."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class System:
    """Comes from `fit_modes`. Bounds are by the delta method; an unbounded one is infinite."""

    family: Family
    modes: tuple[str, ...]
    _centre: float
    _parameters: Floats
    _covariance: Floats
    _failures: Floats

    def reliability(self, ages: ArrayLike) -> Band:
        """The chance of surviving each age, with pointwise bounds."""
        at = _ages(ages)
        x = np.log(np.maximum(at, 1e-300)) - self._centre
        value, first = self._hazards(x)
        total = np.maximum(value.sum(0), 1e-300)
        margins = self._margins(_gradients(first.T / total[:, None], x[:, None]))
        factors = np.exp(np.minimum(margins, 300.0))
        return Band(at, np.exp(-total), np.exp(-total * factors), np.exp(-total / factors))

    def life(self, failed: float) -> Interval:
        """The age by which this share of units has failed: 0.1 gives the B10 life."""
        logs, gradients = self._log_lives(failed, self._kept[:1])
        return self.intervals(logs, gradients)[0]

    def mttf(self) -> Interval:
        logs, gradients = self._log_means
        return self.intervals(logs[:1], gradients[:1])[0]

    def life_gains(self, failed: float) -> dict[str, Interval]:
        """The factor by which `life(failed)` would grow without each mode; empty for one mode."""
        return self._gains(*self._log_lives(failed, self._kept))

    def mttf_gains(self) -> dict[str, Interval]:
        """The factor by which the MTTF would grow without each mode; empty for one mode."""
        return self._gains(*self._log_means)

    def shares(self) -> dict[str, Interval]:
        """The chance that each mode is the one that ends a life."""
        if len(self.modes) == 1:
            return {self.modes[0]: Interval(1.0, 1.0, 1.0)}
        x, weights, value, first = self._grid
        offsets, slopes = self._parameters.T
        log_rates, steepness, _ = log_hazard(self.family, np.outer(slopes, x) - offsets[:, None])
        densities = weights * slopes[:, None] * np.exp(log_rates - value.sum(0))
        shares = np.clip(densities.sum(1) / densities.sum(), 1e-300, 1 - 1e-15)
        gradients = np.stack([densities @ first.T, -(densities * x) @ first.T], -1)
        own, each = densities * steepness, np.arange(len(shares))
        gradients[each, each] += np.column_stack([-own.sum(1), own @ x + shares / slopes])
        margins = self._margins(gradients / (shares * (1 - shares))[:, None, None])
        lower, upper = special.expit(special.logit(shares) + np.array([-margins, margins]))
        rows = zip(self.modes, shares.tolist(), lower.tolist(), upper.tolist(), strict=True)
        return {mode: Interval(*row) for mode, *row in rows}

    def log_hazards(self, ages: ArrayLike) -> Floats:
        """The log of each mode's hazard (a column) at each age, up to a constant for the row."""
        offsets, slopes = self._parameters.T
        z = np.outer(np.log(_ages(ages)) - self._centre, slopes) - offsets
        return np.asarray(log_hazard(self.family, z)[0] + np.log(slopes))

    def cumulative_hazards(self, ages: ArrayLike) -> Floats:
        """Each mode's cumulative hazard (a column) at each age."""
        return self._hazards(np.log(np.maximum(_ages(ages), 1e-300)) - self._centre)[0].T

    def intervals(self, logs: Floats, gradients: Floats) -> list[Interval]:
        """Figures from their logarithms and those logarithms' gradients in the parameters."""
        margins = self._margins(gradients)
        rows = np.column_stack([logs, logs - margins, logs + margins]).tolist()
        return [
            Interval(*(math.exp(log) if log < _LARGEST_LOG else math.inf for log in row))
            for row in rows
        ]

    def _margins(self, gradients: Floats) -> Floats:
        flat = gradients.reshape(len(gradients), -1)
        variances = np.maximum((flat @ self._covariance * flat).sum(1), 0)
        return np.asarray(Z95 * np.sqrt(variances))

    def _hazards(self, x: Floats) -> tuple[Floats, Floats]:
        """Each mode's (a row) cumulative hazard at each x, and its derivative in z."""
        offsets, slopes = self._parameters.T
        return cumulative_hazard(self.family, np.outer(slopes, x) - offsets[:, None])[:2]

    @cached_property
    def _kept(self) -> Floats:
        """The modes of the whole system, then of the system without each in turn."""
        count = len(self.modes)
        return np.vstack([np.ones(count), 1 - np.eye(count)])[: count + (count > 1)]

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, Floats, Floats]:
        offsets, slopes = self._parameters.T
        ends = (z_at(self.family, _LEVELS) + offsets[:, None]) / slopes[:, None]
        # Without any one mode, no unit outlives the second-earliest mode.
        last = np.sort(ends[:, -1])[:2][-1]
        knots = np.concatenate([ends[ends < last], np.linspace(ends.min(), last, 24)])
        knots.sort()
        halves = np.diff(knots)[:, None] / 2
        x = (knots[:-1, None] + halves * (_NODES + 1)).ravel()
        return x, (halves * _WEIGHTS).ravel(), *self._hazards(x)

    @cached_property
    def _log_means(self) -> tuple[Floats, Floats]:
        x, weights, value, first = self._grid
        exponents = x - self._kept @ value
        highest = exponents.max(1)
        terms = weights * np.exp(exponents - highest[:, None])
        areas = terms.sum(1) + np.exp(x[0] - highest)
        gradients = np.stack([terms @ first.T, -(terms * x) @ first.T], -1)
        gradients *= (self._kept / areas[:, None])[..., None]
        return self._centre + highest + np.log(areas), gradients

    def _log_lives(self, failed: float, kept: Floats) -> tuple[Floats, Floats]:
        if not 1e-9 <= failed <= 1 - 1e-9:
            raise ValueError("the share that has failed must be between 0 and 1")
        target, (grid, _, values, _) = -math.log1p(-failed), self._grid
        x = grid[np.argmax(kept @ values >= target, 1)]
        for _ in range(30):
            value, first = (part.T * kept for part in self._hazards(x))
            total, growth = value.sum(1), first @ self._parameters[:, 1]
            move = np.log(target / total) * total / growth
            x = x + move
            if abs(move).max() < 1e-7:
                break
        return self._centre + x, _gradients(-first / growth[:, None], x[:, None])

    def _gains(self, logs: Floats, gradients: Floats) -> dict[str, Interval]:
        if len(logs) == 1:
            return {}
        # A gain exceeds 1, so its bounds are set on the logarithm of the excess.
        gains = np.clip(logs[1:] - logs[0], 1e-12, _LARGEST_LOG)
        excess = np.expm1(gains)
        scaled = (gradients[1:] - gradients[0]) * (1 + 1 / excess)[:, None, None]
        found = zip(self.modes, self.intervals(np.log(excess), scaled), strict=True)
        return {mode: Interval(1 + i.value, 1 + i.lower, 1 + i.upper) for mode, i in found}


def _gradients(by_z: Floats, x: Floats) -> Floats:
    return np.stack([-by_z, by_z * x], -1)


def _ages(ages: ArrayLike) -> Floats:
    at = np.atleast_1d(np.asarray(ages, float))
    if at.ndim != 1 or not np.all(np.isfinite(at) & (at >= 0)):
        raise ValueError("ages must be finite and not negative")
    return at

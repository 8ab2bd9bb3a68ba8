"""The unit as a series system of its fitted modes: reliability, Bx lives, MTTF and shares."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Floats
from monitor.stats.modes.empirical import Band
from monitor.stats.modes.figures import (
    Figures,
    Flags,
    log_hazard_totals,
    log_lives,
    log_means,
    logit_shares,
)
from monitor.stats.modes.laws import Family, cumulative_hazard, log_hazard
from monitor.stats.modes.region import Region

_LARGEST_LOG = 700.0


class System:
    """Comes from `fit_modes`. A figure or a bound too large for a float is infinite."""

    def __init__(self, family: Family, modes: tuple[str, ...], centre: float, region: Region):
        self._family, self._modes, self._centre, self._region = family, modes, centre, region

    def reliability(self, ages: ArrayLike) -> Band:
        """The chance of surviving each age, with pointwise bounds."""
        x = self._x(ages)
        best = log_hazard_totals(self._family, self._best(len(x)), x)
        logs = self._region.bounds(
            lambda sets: log_hazard_totals(self._family, sets, np.tile(x, 2)), best
        )
        value, upper, lower = np.exp(-np.exp(logs))
        return Band(np.atleast_1d(np.asarray(ages, float)), value, lower, upper)

    def lives(self, failed: ArrayLike) -> list[Interval]:
        """The ages by which these shares of units have failed: 0.1 gives the B10 life."""
        hazards = _hazards_at(failed)

        def figure(sets: Floats) -> Figures:
            kept = np.ones(sets.shape[:2], bool)
            return log_lives(self._family, sets, kept, np.resize(hazards, len(sets)))

        return _exponentials(
            self._centre + self._region.bounds(figure, figure(self._best(len(hazards))))
        )

    def mttf(self) -> Interval:
        def figure(sets: Floats) -> Figures:
            return log_means(self._family, sets, np.ones(sets.shape[:2], bool), fine=True)

        return _exponentials(self._centre + self._region.bounds(figure, figure(self._best(1))))[0]

    def scales(self) -> dict[str, Interval]:
        """Each mode's Weibull scale, or lognormal median."""

        def figure(sets: Floats) -> Figures:
            own = np.arange(len(sets)), np.arange(len(sets)) % len(self._modes)
            offsets, slopes = sets[own].T
            gradients = np.zeros_like(sets)
            gradients[own] = np.column_stack([1 / slopes, -offsets / slopes**2])
            return offsets / slopes, gradients

        logs = self._region.bounds(figure, figure(self._best(len(self._modes))))
        return dict(zip(self._modes, _exponentials(self._centre + logs), strict=True))

    def figure_of(self, mode: str, log_figure: Callable[[Floats, Floats], Floats]) -> Interval:
        """Any positive figure of one mode, given as its log from arrays of slopes and scales."""
        place, nudges = self._modes.index(mode), 1e-4 * np.array([[0, 0], [1, 0], [0, 1]])

        def figure(sets: Floats) -> Figures:
            offsets, slopes = np.moveaxis(sets[:, place, None] + nudges, -1, 0)
            logs = log_figure(slopes, np.exp(self._centre + offsets / slopes))
            gradients = np.zeros_like(sets)
            gradients[:, place] = (logs[:, 1:] - logs[:, :1]) / nudges.max()
            return logs[:, 0], gradients

        return _exponentials(self._region.bounds(figure, figure(self._best(1))))[0]

    def shares(self) -> dict[str, Interval]:
        """The chance that each mode is the one that ends a life."""
        count = len(self._modes)
        if count == 1:
            return {self._modes[0]: Interval(1.0, 1.0, 1.0)}

        def figure(sets: Floats, fine: bool = False) -> Figures:
            return logit_shares(self._family, sets, np.arange(len(sets)) % count, fine=fine)

        rows = special.expit(self._region.bounds(figure, figure(self._best(count), True)))
        return {
            mode: Interval(*row) for mode, row in zip(self._modes, rows.T.tolist(), strict=True)
        }

    def life_gains(self, failed: float) -> dict[str, Interval]:
        """The factor by which that Bx life would grow without each mode; empty for one mode."""
        hazard = _hazards_at(failed)[0]
        return self._gains(
            lambda sets, kept, _: log_lives(self._family, sets, kept, np.full(len(sets), hazard))
        )

    def mttf_gains(self) -> dict[str, Interval]:
        """The factor by which the MTTF would grow without each mode; empty for one mode."""
        return self._gains(lambda sets, kept, fine: log_means(self._family, sets, kept, fine=fine))

    def cumulative_hazards(self, ages: ArrayLike) -> Floats:
        """Each mode's cumulative hazard (a column) at each age (a row)."""
        return cumulative_hazard(self._family, self._z(ages))[0]

    def log_hazards(self, ages: ArrayLike) -> Floats:
        """The log of each mode's hazard (a column) per unit of log age, at each age (a row)."""
        slopes = self._region.parameters[:, 1]
        return np.asarray(log_hazard(self._family, self._z(ages))[0] + np.log(slopes))

    def _gains(self, log_life: Callable[[Floats, Flags, bool], Figures]) -> dict[str, Interval]:
        count = len(self._modes)
        if count == 1:
            return {}

        def figure(sets: Floats, fine: bool = False) -> Figures:
            half = len(sets)
            kept = np.ones((2 * half, count), bool)
            kept[np.arange(half), np.arange(half) % count] = False
            logs, gradients = log_life(np.concatenate([sets, sets]), kept, fine)
            return np.maximum(logs[:half] - logs[half:], 0), gradients[:half] - gradients[half:]

        logs = self._region.bounds(figure, figure(self._best(count), True))
        return dict(zip(self._modes, _exponentials(logs), strict=True))

    def _best(self, count: int) -> Floats:
        return np.repeat(self._region.parameters[None], count, 0)

    def _x(self, ages: ArrayLike) -> Floats:
        at = np.atleast_1d(np.asarray(ages, float))
        if at.ndim != 1 or not np.all(np.isfinite(at) & (at >= 0)):
            raise ValueError("ages must be finite and not negative")
        return np.asarray(np.log(np.maximum(at, 1e-300)) - self._centre)

    def _z(self, ages: ArrayLike) -> Floats:
        offsets, slopes = self._region.parameters.T
        return np.asarray(np.outer(self._x(ages), slopes) - offsets)


def _hazards_at(failed: ArrayLike) -> Floats:
    shares = np.atleast_1d(np.asarray(failed, float))
    if shares.ndim != 1 or not len(shares) or not np.all((shares > 0) & (shares < 1)):
        raise ValueError("a share that has failed must be between 0 and 1")
    return np.asarray(-np.log1p(-shares))


def _exponentials(logs: Floats) -> list[Interval]:
    return [
        Interval(*(math.exp(log) if log < _LARGEST_LOG else math.inf for log in row))
        for row in logs.T.tolist()
    ]

"""The maximum-likelihood fit of competing modes, with its uncertainty."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats, NotEstimableError
from monitor.stats.modes.em import LEAST_SLOPE, MOST_SLOPE, maximise
from monitor.stats.modes.figures import Flags
from monitor.stats.modes.laws import Family, check_family, z_at
from monitor.stats.modes.likelihood import Point, Sample
from monitor.stats.modes.lives import Lives
from monitor.stats.modes.region import Region
from monitor.stats.modes.system import System

Standing = Literal["fitted", "seen at one age", "falls too fast", "at a bound"]

_SAME_AGE = 1e-9
_FEW_KNOWN = 8


@dataclass(frozen=True)
class ModeFit:
    """Weibull: `R(t) = exp(-(t / scale)**shape)`.

    Lognormal: `shape` is sigma, the standard deviation of the log life, and `scale` the median.
    """

    shape: Interval
    scale: Interval
    failures: float
    """Its own failures and its expected part of the masked ones."""
    standing: Standing
    """Of the shape. Only a `fitted` one has width. It is taken as 1 for a mode `seen at one age`,
    and for one whose hazard `falls too fast` for the likelihood to have a maximum."""


@dataclass(frozen=True)
class ModesFit:
    family: Family
    modes: Mapping[str, ModeFit]
    loglik: float
    system: System

    @property
    def at_limit(self) -> bool:
        """A limit on some shape kept the fit from the maximum, which `loglik` then is not."""
        return any(m.standing in ("falls too fast", "at a bound") for m in self.modes.values())


def fit_modes(
    lives: Lives,
    family: Family = "weibull",
    start: Mapping[str, tuple[float, float]] | None = None,
) -> ModesFit:
    """Fit every mode. `start`, each mode's (shape, scale), is never needed.

    A shape's bounds are the usual Wald ones on its logarithm; all others come from `Region`.
    """
    check_family(family)
    if not len(lives.failures):
        raise NotEstimableError("no life has ended in a failure")
    if not _differ(lives.failures):
        raise NotEstimableError("it takes failures at two different ages to fit a distribution")
    sample = Sample.of(lives)
    # With known failures at one age only, a mode's likelihood can grow without limit.
    sole = lives.sole_modes
    held = np.array([not _differ(lives.failures[sole == mode]) for mode in range(sample.modes)])
    plain = _plain_start(sample, family)
    parameters = plain if start is None else _given(sample, family, lives, start)
    parameters[held, 1] = 1.0
    point = maximise(Point(sample, family, parameters), held)
    if sample.masked:
        for rival in _rivals(point, held, np.bincount(sole[sole >= 0]).astype(float)):
            found = maximise(rival, held)
            point = found if found.loglik > point.loglik + 1e-6 else point
    # A slope that sinks to its bound has no maximum, as when all lives enter late.
    standings: list[Standing] = ["seen at one age" if once else "fitted" for once in held]
    while (sunk := point.parameters[:, 1] <= LEAST_SLOPE).any():
        held |= sunk
        for mode in np.flatnonzero(sunk):
            standings[mode] = "falls too fast"
        parameters = np.where(sunk[:, None], plain, point.parameters)
        point = maximise(Point(sample, family, parameters), held)
    return _described(point, standings, lives)


def _differ(ages: Floats) -> bool:
    return bool(ages[-1] > ages[0] * (1 + _SAME_AGE))


def _plain_start(sample: Sample, family: Family) -> Floats:
    """Equal and about constant hazards."""
    exposure = float(sample.risk_powers[:, 0] @ np.exp(sample.risk_x))
    hazard = sample.failure_counts.sum() / sample.modes / max(exposure, 1e-300)
    offset = -float(z_at(family, np.array(min(hazard, 5.0))))
    return np.tile([offset, 1.0], (sample.modes, 1))


def _rivals(best: Point, held: Flags, known: Floats) -> Iterator[Point]:
    """Starts that suit only the known failures of a mode that is mostly made of masked ones.

    Such a mode can have a second maximum, narrow around its own failures.
    """
    sample = best.sample
    own = np.where(best.chances == 1, best.blame, 0.0)
    doubtful = ~held & (known < _FEW_KNOWN) & (sample.by_mode(best.blame) > known + 0.5)
    for mode in np.flatnonzero(doubtful):
        weights = own * (sample.pair_modes == mode)
        x = sample.failure_x[sample.pair_failures]
        mean = np.average(x, weights=weights)
        slope = min(max(np.average((x - mean) ** 2, weights=weights), 1e-9) ** -0.5, MOST_SLOPE)
        parameters = best.parameters.copy()
        parameters[mode] = slope * mean + 2, max(slope, LEAST_SLOPE)
        yield best.moved(parameters)


def _given(
    sample: Sample, family: Family, lives: Lives, start: Mapping[str, tuple[float, float]]
) -> Floats:
    if set(start) != set(lives.modes):
        raise ValueError(f"a start must name the modes {', '.join(lives.modes)}")
    shapes, scales = values = np.array([start[mode] for mode in lives.modes], float).T
    if not np.all(np.isfinite(values) & (values > 0)):
        raise ValueError("starting shapes and scales must be finite and above zero")
    slopes = np.clip(shapes if family == "weibull" else 1 / shapes, LEAST_SLOPE, MOST_SLOPE)
    return np.column_stack([slopes * (np.log(scales) - sample.centre), slopes])


def _described(point: Point, standings: list[Standing], lives: Lives) -> ModesFit:
    sample, slopes = point.sample, point.parameters[:, 1]
    for pressed in np.flatnonzero(slopes >= MOST_SLOPE):
        standings[pressed] = "at a bound"
    free = np.array([(True, standing == "fitted") for standing in standings]).ravel()
    covariance = np.zeros((len(free), len(free)))
    try:
        root = np.linalg.inv(np.linalg.cholesky(point.observed()[1][np.ix_(free, free)]))
    except np.linalg.LinAlgError:
        raise NotEstimableError("the lives do not determine the modes' parameters") from None
    covariance[np.ix_(free, free)] = root.T @ root
    region = Region(point.family, point.parameters, covariance, len(lives.failures))
    system = System(point.family, lives.modes, sample.centre, region)
    failures, scales = sample.by_mode(point.blame), system.scales()
    shapes = slopes if point.family == "weibull" else 1 / slopes
    factors = np.exp(np.minimum(Z95 * np.sqrt(covariance.diagonal()[1::2]) / slopes, 300.0))
    modes = {}
    for place, mode in enumerate(lives.modes):
        shape, factor = float(shapes[place]), float(factors[place])
        modes[mode] = ModeFit(
            Interval(shape, shape / factor, shape * factor),
            scales[mode],
            float(failures[place]),
            standings[place],
        )
    timed = lives.failures if lives.within is None else lives.failures[~lives.within]
    loglik = point.loglik - float(np.log(timed).sum())
    if not math.isfinite(loglik):
        raise NotEstimableError("the fit of the failure modes did not converge")
    return ModesFit(point.family, modes, loglik, system)

"""The maximum-likelihood fit of competing modes, with its uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.modes.em import LEAST_SLOPE, MOST_SLOPE, Flags, maximise
from monitor.stats.modes.laws import Family, check_family, z_at
from monitor.stats.modes.likelihood import Point, Sample
from monitor.stats.modes.lives import Lives
from monitor.stats.modes.system import System

Standing = Literal["fitted", "assumed", "at a bound"]

_SAME_AGE = 1e-9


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
    """Of the shape. `assumed`: 1, since the data cannot tell. Only a `fitted` one has width."""


@dataclass(frozen=True)
class ModesFit:
    family: Family
    modes: Mapping[str, ModeFit]
    loglik: float
    system: System


def fit_modes(
    lives: Lives,
    family: Family = "weibull",
    start: Mapping[str, tuple[float, float]] | None = None,
) -> ModesFit:
    """Fit every mode. `start`, each mode's (shape, scale), is never needed.

    Bounds come from the observed information, on the logarithm of each figure.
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
    starts = (
        _starts(sample, family, held) if start is None else [_given(sample, family, lives, start)]
    )
    for parameters in starts:
        parameters[held, 1] = 1.0
    point = max(
        (maximise(Point(sample, family, parameters), held) for parameters in starts),
        key=lambda found: round(found.loglik, 6),
    )
    # A slope that sinks to its bound has no maximum, as when all lives enter late.
    while (sunk := point.parameters[:, 1] <= LEAST_SLOPE).any():
        held |= sunk
        parameters = np.where(sunk[:, None], _starts(sample, family, held)[0], point.parameters)
        point = maximise(Point(sample, family, parameters), held)
    return _described(point, held, lives)


def _differ(ages: Floats) -> bool:
    return bool(ages[-1] > ages[0] * (1 + _SAME_AGE))


def _starts(sample: Sample, family: Family, held: Flags) -> list[Floats]:
    """Equal constant hazards; with much masking, which can make several maxima, others too."""
    exposure = float(sample.risk_powers[:, 0] @ np.exp(sample.risk_x))
    hazard = sample.failure_counts.sum() / sample.modes / max(exposure, 1e-300)
    offset = -float(z_at(family, np.array(min(hazard, 5.0))))
    plain = np.tile([offset, 1.0], (sample.modes, 1))
    return [plain]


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


def _described(point: Point, held: Flags, lives: Lives) -> ModesFit:
    sample, (offsets, slopes) = point.sample, point.parameters.T
    pressed = slopes >= MOST_SLOPE
    free = np.column_stack([np.ones_like(held), ~(held | pressed)]).ravel()
    covariance = np.zeros((len(free), len(free)))
    try:
        root = np.linalg.inv(np.linalg.cholesky(point.observed()[1][np.ix_(free, free)]))
    except np.linalg.LinAlgError:
        raise NotEstimableError("the lives do not determine the modes' parameters") from None
    covariance[np.ix_(free, free)] = root.T @ root
    failures = sample.by_mode(point.blame)
    system = System(
        point.family, lives.modes, sample.centre, point.parameters, covariance, failures
    )

    count = sample.modes
    gradients, each = np.zeros((2, count, count, 2)), np.arange(count)
    gradients[0, each, each, 1] = 1 / slopes
    gradients[1, each, each] = np.column_stack([1 / slopes, -offsets / slopes**2])
    sign = 1 if point.family == "weibull" else -1
    shapes = system.intervals(sign * np.log(slopes), gradients[0])
    scales = system.intervals(sample.centre + offsets / slopes, gradients[1])
    modes = {}
    for place, mode in enumerate(lives.modes):
        standing: Standing = "assumed" if held[place] else "fitted"
        standing = "at a bound" if pressed[place] else standing
        modes[mode] = ModeFit(shapes[place], scales[place], float(failures[place]), standing)
    loglik = point.loglik - len(lives.failures) * sample.centre
    if not math.isfinite(loglik):
        raise NotEstimableError("the fit of the failure modes did not converge")
    return ModesFit(point.family, modes, loglik, system)

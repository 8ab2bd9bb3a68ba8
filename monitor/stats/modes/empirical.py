"""What the lives say with no model: Kaplan-Meier, and each mode's points for a probability plot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Z95, Floats, NotEstimableError
from monitor.stats.modes.lives import Lives

_ENOUGH_AT_RISK = 10


@dataclass(frozen=True)
class Band:
    """Reliability at each age, with pointwise 95% bounds."""

    ages: Floats
    value: Floats
    lower: Floats
    upper: Floats


def kaplan_meier(lives: Lives) -> Band:
    """Reliability from its first age on, then just after each failure; Greenwood's log-log bounds.

    The first age is 0 unless lives enter late. It is then the age at which ten lives (or half of
    the most there ever are) are at risk, and the curve is for units that survived so long: with
    fewer, one early failure would drag all the rest of it down.
    """
    start = _first_age(lives)
    later = lives.failures > start
    ages, risk = lives.failures[later], lives.risk_at_failures[later].astype(float)
    firsts = np.flatnonzero(np.diff(ages, prepend=-1.0) > 1e-9 * ages)
    failed, risk = np.diff(firsts, append=len(ages)), risk[firsts]
    value = np.cumprod(1 - failed / risk)
    alive = value > 0
    variance = np.cumsum(failed[alive] / (risk * (risk - failed))[alive])
    factors = np.exp(np.minimum(Z95 * np.sqrt(variance) / -np.log(value[alive]), 300.0))
    upper = np.concatenate([[1.0], value[alive] ** (1 / factors)])
    gone = len(value) - int(alive.sum())
    return Band(
        np.concatenate([[start], ages[firsts]]),
        np.concatenate([[1.0], value]),
        np.concatenate([[1.0], value[alive] ** factors, np.zeros(gone)]),
        np.concatenate([upper, np.full(gone, upper[-1])]),
    )


def _first_age(lives: Lives) -> float:
    if not len(lives.ends):
        raise NotEstimableError("no life has been observed")
    if not lives.entries[-1]:
        return 0.0
    risk = lives.at_risk(np.nextafter(lives.entries, np.inf))
    return float(lives.entries[np.argmax(risk >= min(_ENOUGH_AT_RISK, risk.max() / 2))])


def mode_points(
    lives: Lives, log_hazards: Callable[[Floats], Floats]
) -> dict[str, tuple[Floats, Floats]]:
    """Each mode's failure ages, and its cumulative hazard halfway up each one's step.

    Nelson-Aalen from the first age of `kaplan_meier`, with other modes' failures as censoring. A
    masked failure is shared out by `log_hazards` (of a fit's `System`) and gets no point.
    """
    later = lives.failures > _first_age(lives)
    ages, sole = lives.failures[later], lives.sole_modes[later]
    steps, masked = 1 / lives.risk_at_failures[later], sole < 0
    logs = np.where(
        lives.candidates[lives.patterns[later][masked]], log_hazards(ages[masked]), -np.inf
    )
    hazards = np.exp(logs - logs.max(1, keepdims=True))
    shared = np.cumsum(hazards * (steps[masked] / hazards.sum(1))[:, None], 0)
    shared = np.vstack([np.zeros(len(lives.modes)), shared])
    points, masked_ages = {}, ages[masked]
    for place, mode in enumerate(lives.modes):
        own = np.flatnonzero(sole == place)
        before = np.searchsorted(masked_ages, ages[own])
        points[mode] = ages[own], np.cumsum(steps[own]) - steps[own] / 2 + shared[before, place]
    return points

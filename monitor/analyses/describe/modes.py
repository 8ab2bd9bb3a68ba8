"""Competing failure modes of a class. Lives are in the class's unit of exposure.

The key `(other)` pools rare modes, and `(all)` is the one mode of a class with no known causes.

Curves, with x the life: `kaplan_meier` (reliability, steps that hold until the next x, with a
band), `fitted` and `lognormal_fitted` (reliability, with a band), and `points:<mode>` (y the
mode's cumulative probability, strictly between 0 and 1; its line is `shape` and `scale`).
Facts: `lives` (`first failure` or `renewal`) and `better_fit` (`weibull` or `lognormal`; absent if
the other one was stopped at a limit), and `replacement` (the advice for each mode).
"""

import math

import numpy as np

from monitor.analyses.describe.mode_notes import cause_notes, fit_notes
from monitor.analyses.describe.replacement import replacements
from monitor.analyses.prepare.lives import lives_of
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory
from monitor.domain.results import Curve, Estimate, NoInterval, Result
from monitor.interval import Interval
from monitor.stats.common import Floats, NotEstimableError, thinned
from monitor.stats.modes import (
    Band,
    Family,
    Lives,
    ModesFit,
    fit_modes,
    kaplan_meier,
    mode_points,
)

__all__ = ["analyse_class"]

_PREFIXES: dict[Family, str] = {"weibull": "", "lognormal": "lognormal_"}
_OF_ONE_MODE = ("shape", "scale", "sigma", "mu")
_PLOTTED = np.linspace(0, 1, 80) ** 2
"""Dense at first, since a probability plot spreads out the early failures."""
_WIDEST = 1e6
"""Bounds further apart than this factor say that the data do not determine the figure."""


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    own = settings.for_class(group.name)
    lives, notes = lives_of(group, renewal=own.renewal)
    fits, refusals = {}, []
    for family in _PREFIXES:
        try:
            fits[family] = fit_modes(lives, family)
        except NotEstimableError as reason:
            refusals.append(reason)
            notes.append(f"There is no {family.capitalize()} fit: {reason}.")
    if not fits:
        raise refusals[0]
    main = next(iter(fits.values()))
    estimates = [
        Estimate.bare("lives", len(lives.ends), NoInterval.OBSERVED),
        Estimate.bare("failures", len(lives.failures), NoInterval.OBSERVED),
    ]
    for name, mode in main.modes.items():
        estimates.append(Estimate.bare("failures", mode.failures, NoInterval.STATISTIC, name))

    observed, curves = kaplan_meier(lives), {}
    shown = thinned(len(observed.ages))
    start, ages = observed.ages[0], np.linspace(0, 1, 49) ** 2 * lives.ends[-1]
    for family, fit in fits.items():
        prefix = _PREFIXES[family]
        found = _marked(fit, [*_parameters(fit), *_figures(fit), *_fit_errors(fit, observed)])
        estimates += [
            Estimate(prefix + e.metric, e.key, e.value, e.lower, e.upper, e.note) for e in found
        ]
        band = fit.system.reliability(ages)
        curves[prefix + "fitted"] = Curve.of(ages, band.value, band.lower, band.upper)
    # Nothing shows what happened before the first age, so the fit stands in for that part.
    survived = math.exp(-main.system.cumulative_hazards(start).sum())
    levels = (observed.value, observed.lower, observed.upper)
    curves["kaplan_meier"] = Curve.of(observed.ages[shown], *(survived * y[shown] for y in levels))
    curves |= _points(lives, main, start)
    plans, advice = replacements(fits["weibull"], group, own) if "weibull" in fits else ([], {})
    facts = {"lives": "renewal" if own.renewal else "first failure", "replacement": advice}
    best = max(fits.values(), key=lambda fit: round(fit.loglik, 6))
    if not any(fit.at_limit for fit in fits.values() if fit is not best):
        facts["better_fit"] = best.family
    return Result(
        estimates=estimates + plans,
        curves=curves,
        facts=facts,
        notes=notes + cause_notes(lives, main) + fit_notes(lives, main, observed, group.unit),
    )


def _stored(metric: str, interval: Interval, key: str = "") -> list[Estimate]:
    if not 0 < interval.value < math.inf:
        return []
    if not interval.upper <= _WIDEST * interval.lower:
        return [Estimate.bare(metric, interval.value, NoInterval.UNDETERMINED, key)]
    return [Estimate.of(metric, interval, key)]


def _parameters(fit: ModesFit) -> list[Estimate]:
    shape = "shape" if fit.family == "weibull" else "sigma"
    estimates = []
    for name, mode in fit.modes.items():
        estimates += _stored(shape, mode.shape, name)
        scales = _stored("scale", mode.scale, name)
        estimates += scales if fit.family == "weibull" else map(_as_mu, scales)
    return estimates


def _as_mu(median: Estimate) -> Estimate:
    lower, upper = (bound and math.log(bound) for bound in (median.lower, median.upper))
    return Estimate("mu", median.key, math.log(median.value), lower, upper, median.note)


def _figures(fit: ModesFit) -> list[Estimate]:
    system = fit.system
    estimates = []
    for metric, life in zip(("b1", "b10", "b50"), system.lives([0.01, 0.1, 0.5]), strict=True):
        estimates += _stored(metric, life)
    estimates += _stored("mttf", system.mttf())
    for name, share in system.shares().items():
        alone = Estimate.bare("share", 1.0, NoInterval.OBSERVED, name)
        estimates.append(Estimate.of("share", share, name) if len(fit.modes) > 1 else alone)
    for metric, gains in (("mttf_gain", system.mttf_gains()), ("b10_gain", system.life_gains(0.1))):
        for name, gain in gains.items():
            estimates += _stored(metric, gain, name)
    return [Estimate.bare("loglik", fit.loglik, NoInterval.STATISTIC), *estimates]


def _marked(fit: ModesFit, estimates: list[Estimate]) -> list[Estimate]:
    """Bounds know nothing of a shape that was held, so what rests on one says so instead."""
    held = {name: mode for name, mode in fit.modes.items() if mode.standing != "fitted"}
    if not held:
        return estimates
    pressed = {name for name, mode in held.items() if mode.standing == "at a bound"}
    weighty = 4 * sum(m.failures for m in held.values()) > sum(
        m.failures for m in fit.modes.values()
    )

    def mark(estimate: Estimate) -> Estimate:
        metric, key = estimate.metric, estimate.key
        if estimate.note == NoInterval.OBSERVED:
            return estimate
        if metric in _OF_ONE_MODE:
            rests, at_bound = key in held, key in pressed
        else:
            rests, at_bound = fit.at_limit or weighty or metric == "loglik", bool(pressed)
        why = NoInterval.AT_BOUND if at_bound else NoInterval.UNDETERMINED
        return estimate.marked(why) if rests else estimate

    return list(map(mark, estimates))


def _fit_errors(fit: ModesFit, observed: Band) -> list[Estimate]:
    """The fitted curve against the middle of Kaplan-Meier's steps, both from its first age."""
    places = thinned(len(observed.ages) - 1, 500)
    if not len(places):
        return []
    hazards = fit.system.cumulative_hazards(observed.ages[np.append(0, places + 1)]).sum(1)
    middles = (observed.value[places] + observed.value[places + 1]) / 2
    gaps = np.exp(hazards[0] - hazards[1:]) - middles
    return [
        Estimate.bare("km_rmse", math.sqrt(np.mean(gaps**2)), NoInterval.STATISTIC),
        Estimate.bare("km_max_gap", abs(gaps).max(), NoInterval.STATISTIC),
    ]


def _points(lives: Lives, fit: ModesFit, start: float) -> dict[str, Curve]:
    curves = {}
    unseen = fit.system.cumulative_hazards(start)[0]
    points = mode_points(lives, fit.system.log_hazards)
    for (name, (ages, hazards)), before in zip(points.items(), unseen, strict=True):
        shown = np.arange(len(ages))
        if len(ages) > len(_PLOTTED):
            shown = np.unique((_PLOTTED * shown[-1]).round().astype(int))
        failed: Floats = np.minimum(-np.expm1(-before - hazards[shown]), 0.99999)
        if len(ages):
            curves[f"points:{name}"] = Curve.of(ages[shown].tolist(), failed.tolist())
    return curves

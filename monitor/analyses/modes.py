"""Competing failure modes of a class. Lives are in the class's unit of exposure.

Weibull estimates: `shape[mode]`, `scale[mode]`, `share[mode]`, `mttf_gain[mode]` and
`b10_gain[mode]` (factors, without that mode), `b1`, `b10`, `b50`, `mttf`, `loglik`, `km_rmse` and
`km_max_gap`. The same with the prefix `lognormal_`, but `mu[mode]` and `sigma[mode]` for scale and
shape. Counts: `lives`, `failures` and `failures[mode]`. The key `(other)` pools rare modes, and
`(all)` is the one mode of a class whose causes are not known.

Curves, with x the life: `kaplan_meier` (reliability, steps that hold until the next x, with a
band), `fitted` and `lognormal_fitted` (reliability, with a band), and `points:<mode>` (y the
mode's cumulative probability, strictly between 0 and 1; its line is `shape` and `scale`).
Facts: `better_fit` (`weibull` or `lognormal`) and `lives` (`first failure` or `renewal`).
"""

import math

import numpy as np

from monitor.analyses.lives import lives_of
from monitor.config.analysis import Settings
from monitor.interval import Interval
from monitor.results import Curve, Estimate, NoInterval, Result
from monitor.stats.common import Floats, NotEstimableError, thinned
from monitor.stats.modes import (
    ALL,
    OTHER,
    Band,
    Family,
    Lives,
    ModesFit,
    fit_modes,
    kaplan_meier,
    mode_points,
)
from monitor.subjects import Fleet

__all__ = ["analyse_class"]

_PREFIXES: dict[Family, str] = {"weibull": "", "lognormal": "lognormal_"}
_WIDEST = 1e6
"""Bounds further apart than this factor say that the data do not determine the figure."""


def analyse_class(fleet: Fleet, settings: Settings) -> Result:
    renewal = settings.for_class(fleet.name).renewal
    lives, notes = lives_of(fleet, renewal=renewal)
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
    start, ages = observed.ages[0], np.linspace(0, 1, 61) ** 2 * lives.ends[-1]
    for family, fit in fits.items():
        prefix = _PREFIXES[family]
        found = [*_parameters(fit), *_figures(fit), *_fit_errors(fit, observed)]
        estimates += [
            Estimate(prefix + e.metric, e.key, e.value, e.lower, e.upper, e.note) for e in found
        ]
        band = fit.system.reliability(ages)
        curves[prefix + "fitted"] = Curve.of(*(part.tolist() for part in vars(band).values()))
    # Nothing shows what happened before the first age, so the fit stands in for that part.
    survived = math.exp(-main.system.cumulative_hazards(start).sum())
    levels = (observed.value, observed.lower, observed.upper)
    curves["kaplan_meier"] = Curve.of(observed.ages[shown], *(survived * y[shown] for y in levels))
    curves |= _points(lives, main, start)
    if start:
        notes.append(
            f"Few lives were observed below an age of {start:,.4g} {fleet.unit}s. Figures rest on "
            "the model for that span, and Kaplan-Meier starts from the fitted curve at its end."
        )
    best = max(fits.values(), key=lambda fit: round(fit.loglik, 6))
    return Result(
        estimates=estimates,
        curves=curves,
        facts={"better_fit": best.family, "lives": "renewal" if renewal else "first failure"},
        notes=notes + _cause_notes(lives) + _fit_notes(lives, main),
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
        if mode.standing == "fitted":
            estimates += _stored(shape, mode.shape, name)
        else:
            why = NoInterval.UNDETERMINED if mode.standing == "assumed" else NoInterval.AT_BOUND
            estimates.append(Estimate.bare(shape, mode.shape.value, why, name))
        scales = _stored("scale", mode.scale, name)
        estimates += scales if fit.family == "weibull" else map(_as_mu, scales)
    return estimates


def _as_mu(median: Estimate) -> Estimate:
    lower, upper = (bound and math.log(bound) for bound in (median.lower, median.upper))
    return Estimate("mu", median.key, math.log(median.value), lower, upper, median.note)


def _figures(fit: ModesFit) -> list[Estimate]:
    system = fit.system
    estimates = [Estimate.bare("loglik", fit.loglik, NoInterval.STATISTIC)]
    for metric, life in zip(("b1", "b10", "b50"), system.lives([0.01, 0.1, 0.5]), strict=True):
        estimates += _stored(metric, life)
    estimates += _stored("mttf", system.mttf())
    for name, share in system.shares().items():
        alone = Estimate.bare("share", 1.0, NoInterval.OBSERVED, name)
        estimates.append(Estimate.of("share", share, name) if len(fit.modes) > 1 else alone)
    for metric, gains in (("mttf_gain", system.mttf_gains()), ("b10_gain", system.life_gains(0.1))):
        for name, gain in gains.items():
            estimates += _stored(metric, gain, name)
    return estimates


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
        # Even steps in the square root of the rank keep the early failures, which the plot spreads.
        shown = np.unique((np.linspace(0, 1, 80) ** 2 * (len(ages) - 1)).round().astype(int))
        shown = shown if len(ages) > 80 else np.arange(len(ages))
        failed: Floats = np.minimum(-np.expm1(-before - hazards[shown]), 0.99999)
        if len(ages):
            curves[f"points:{name}"] = Curve.of(ages[shown].tolist(), failed.tolist())
    return curves


def _cause_notes(lives: Lives) -> list[str]:
    notes, causes = [], lives.causes
    if causes.modes == (ALL,):
        notes.append("No cause is known often enough to stand alone, so all failures are one mode.")
    elif causes.pooled:
        notes.append(f"{len(causes.pooled):,} rare modes are fitted together as {OTHER}.")
    if causes.unseen:
        names = ", ".join(causes.unseen[:5]) + (" and more" if len(causes.unseen) > 5 else "")
        notes.append(f"Left out, since they are only ever one candidate among others: {names}.")
    masked = int((lives.sole_modes < 0).sum())
    if masked:
        notes.append(
            f"Failures with a masked cause, shared among their candidates by the fit: {masked:,}."
        )
    elif len(causes.modes) == 1 and causes.modes != (ALL,) and "" in causes.candidates:
        notes.append(f"Failures with no cause count as {causes.modes[0]}, the only mode recorded.")
    return notes


def _fit_notes(lives: Lives, fit: ModesFit) -> list[str]:
    notes = []
    known = np.bincount(lives.sole_modes[lives.sole_modes >= 0], minlength=len(fit.modes))
    for (name, mode), own in zip(fit.modes.items(), known, strict=True):
        if mode.failures >= 10 and own / mode.failures < known.sum() / len(lives.failures) / 2:
            notes.append(
                f"Only {own:,} of the {mode.failures:,.0f} failures put down to {name} are known "
                "to be its own. Causes may go unrecorded more often at some ages."
            )
        if mode.standing == "assumed":
            notes.append(f"The data do not show the shape of {name}, so it is taken as 1.")
        elif mode.standing == "at a bound":
            notes.append(f"The lives of {name} are so alike that its shape is held at its limit.")
    if len(lives.failures) < 10:
        notes.append(f"With only {len(lives.failures)} failures, the bounds are rough.")
    if fit.system.cumulative_hazards(lives.ends[-1]).sum() < math.log(2):
        notes.append(
            "Most units outlive the longest life observed, so B50, MTTF, shares and gains are "
            "extrapolated."
        )
    return notes

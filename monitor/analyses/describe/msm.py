"""The Markov switching model of an asset's gaps. States are numbered from the slowest.

Curves, only when more than one state is chosen:
- `fast_state`: x the stamp of each failure (thinned), y the smoothed probability that the gap which
  it ended was in the fastest state.
- `life_0`, `life_1`, `life_stationary`: F(n, t). x is exposure in the asset's unit; y is the chance
  of a failure within x from now, within x of the next failure, and within x of a failure far ahead.

Facts, likewise:
- `pattern`: `spells`, `alternating`, or `mixture` when the order of the gaps looks random.
"""

from contextlib import suppress

import numpy as np

from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory
from monitor.domain.results import Curve, Estimate, NoInterval, Result
from monitor.interval import Interval
from monitor.stats.common import Z95, NotEstimableError, poisson_rate, thinned
from monitor.stats.msm import (
    Independence,
    Posterior,
    StateCount,
    SwitchingFit,
    count_states,
    independence,
    rate_standard_errors,
    wald_independence_p,
)

FORECAST_DAYS = (7, 30, 90)

_MIXTURE_NOTE = (
    "Short and long gaps come in no particular order, so the states may only mean that the gaps "
    "are not exponential, as with quick rework."
)
_BOUND_NOTE = (
    "A state's rate is held at a limit: one failure in the whole history, or one in each step of "
    "the time stamps. The figures of the states rest on that limit."
)


def analyse_asset(timeline: AssetHistory, settings: Settings) -> Result:
    gaps = timeline.gaps
    count = count_states(gaps, open_gap=timeline.open_gap, resolution=timeline.resolution)
    if not count.chosen.converged:
        raise NotEstimableError(f"the fit of {count.states} states did not converge")
    estimates, notes = _count_estimates(count), []
    rate = poisson_rate(len(gaps), timeline.exposure, failure_truncated=timeline.failure_truncated)
    estimates.append(Estimate.of("rate", rate, "1.1"))
    if 2 not in count.fits:
        notes.append("There are too few failures to look for a second state.")
        return Result(estimates=estimates + _forecast(timeline, rate), notes=notes)

    posterior = None
    for states in sorted({2, count.states} - {1}):
        fit = count.fits[states]
        # Below this the smaller model is inside the 95% region, and a spare state can be anything.
        posterior = Posterior.of(fit) if count.likelihood_ratio(states) > Z95**2 else None
        found = _fit_estimates(fit, posterior)
        estimates += found if posterior is None else _resting_on(fit, found)
        if not fit.converged:
            notes.append(f"The fit of {states} states was still improving when it was stopped.")

    order = None
    with suppress(NotEstimableError):
        order = independence(gaps)
        wald_p = wald_independence_p(count.fits[max(count.states, 2)])
        estimates.append(Estimate.bare("independence_p", order.p, NoInterval.STATISTIC))
        estimates.append(Estimate.bare("independence_wald_p", wald_p, NoInterval.STATISTIC))
    if count.states == 1 or posterior is None:
        return Result(estimates=estimates + _forecast(timeline, rate), notes=notes)

    pattern = _pattern(order)
    if pattern == "mixture":
        notes.append(_MIXTURE_NOTE)
    if any(count.chosen.at_bound):
        notes.append(_BOUND_NOTE)
    derived = _state_estimates(posterior) + _forecast(timeline, posterior)
    return Result(
        estimates=estimates + _resting_on(count.chosen, derived),
        curves=_curves(timeline, count.chosen),
        facts={"pattern": pattern},
        notes=notes,
    )


def _count_estimates(count: StateCount) -> list[Estimate]:
    return [
        Estimate.bare("states", count.states, NoInterval.DECISION),
        Estimate.bare("states_wald", count.states_wald, NoInterval.DECISION),
        *(
            Estimate.bare("loglik", fit.loglik, _shortfall(fit) or NoInterval.STATISTIC, states)
            for states, fit in count.fits.items()
        ),
    ]


def _shortfall(fit: SwitchingFit) -> NoInterval | None:
    """What kept the fit from the likelihood's maximum. One state's is known in closed form."""
    if fit.model.states > 1 and any(fit.at_bound):
        return NoInterval.AT_BOUND
    return None if fit.converged else NoInterval.STOPPED


def _resting_on(fit: SwitchingFit, estimates: list[Estimate]) -> list[Estimate]:
    why = _shortfall(fit)
    return [estimate.marked(why) if why else estimate for estimate in estimates]


def _fit_estimates(fit: SwitchingFit, posterior: Posterior | None) -> list[Estimate]:
    keys = [f"{fit.model.states}.{state + 1}" for state in range(fit.model.states)]
    if posterior is None:
        return [
            Estimate.bare(metric, value, NoInterval.UNDETERMINED, key)
            for metric, values in (("rate", fit.model.rates), ("stay", fit.model.stays))
            for key, value in zip(keys, values, strict=True)
        ]
    estimates = [Estimate.of("rate", r, key) for key, r in zip(keys, posterior.rates, strict=True)]
    estimates += [Estimate.of("stay", s, key) for key, s in zip(keys, posterior.stays, strict=True)]
    with suppress(NotEstimableError):
        for key, error in zip(keys, rate_standard_errors(fit), strict=True):
            estimates.append(Estimate.bare("rate_se", error, NoInterval.STATISTIC, key))
    return estimates


def _state_estimates(posterior: Posterior) -> list[Estimate]:
    present_state = int(posterior.fit.present.argmax()) + 1
    return [
        Estimate.bare("present_state", present_state, NoInterval.DECISION),
        *(Estimate.of("present", chance, i) for i, chance in enumerate(posterior.present, 1)),
        *(Estimate.of("stationary", share, i) for i, share in enumerate(posterior.stationary, 1)),
    ]


def _forecast(timeline: AssetHistory, basis: Interval | Posterior) -> list[Estimate]:
    """From one state's rate, or from the posterior of several."""
    if not timeline.in_service:
        return []
    times = np.array(FORECAST_DAYS) * timeline.hours_per_day
    if isinstance(basis, Posterior):
        chances = basis.failure_within(times)
    else:
        table = -np.expm1(-np.outer(times, [basis.value, basis.lower, basis.upper]))
        chances = [Interval(*row) for row in table.tolist()]
    return [
        Estimate.of("failure_within", chance, days)
        for days, chance in zip(FORECAST_DAYS, chances, strict=True)
    ]


def _pattern(order: Independence | None) -> str:
    if order is None or order.p > 0.05:
        return "mixture"
    return "spells" if order.z > 0 else "alternating"


def _curves(timeline: AssetHistory, fit: SwitchingFit) -> dict[str, Curve]:
    shown = thinned(len(timeline.stamps))
    curves = {"fast_state": Curve.of(timeline.stamps[shown], fit.smoothed[shown, -1].round(3))}
    times = np.append(0.0, np.geomspace(0.2 / fit.model.rates[-1], 3 / fit.model.rates[0], 19))
    for name, failures in (("life_0", 0), ("life_1", 1), ("life_stationary", None)):
        curves[name] = Curve.of(times, fit.from_now.life_distribution(failures, times))
    return curves

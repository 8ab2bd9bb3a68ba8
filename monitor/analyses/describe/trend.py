"""Is the failure rate drifting? Trend tests, the power law and the mean cumulative function.

Curves
    `ttt`: the total-time-on-test plot. x is the share of the failures, y the exposure used by then.
    Drawn as a share of `time_on_test`, it is above the diagonal where the rate rises.
    `mcf` (a class): x is the `time_axis` in the class's unit, y the mean failures per asset so far,
    with 95% bounds. Draw it as steps that hold until the next x.
    `power_law` (a class): the fitted process over the same ages as `mcf`, to lay over it.

Facts
    `time_on_test`: kept apart from `ttt`, so that a week without failures changes one number.
    It is 1 for a class, whose pooled times are shares already.
    `time_axis`: `age` or `time observed`; what `beta`, `theta`, `mcf` and the TTT forms count.
    `direction`: `rising`, `falling` or `steady`, by Lewis-Robinson (else Laplace) at 5%, one look.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.results import Curve, Estimate, NoInterval, Result, rounded
from monitor.stats.common import NotEstimableError, poisson_rate, strided
from monitor.stats.mcf import mean_cumulative
from monitor.stats.power_law import PowerLaw, fit_power_law
from monitor.stats.recurrences import Recurrences
from monitor.stats.trend import TrendTest, laplace, lewis_robinson, milhdbk, total_time_on_test

__all__ = ["analyse_asset", "analyse_class"]

_ASSET_POINTS = 40


def analyse_asset(timeline: AssetHistory, settings: Settings) -> Result:
    data = Recurrences.single(timeline.hours, timeline.exposure)
    result = _counted(data)
    if len(data.times):
        _add_tests(result, data)
        _add_power_law(result, data)
        _add_ttt(result, data, _ASSET_POINTS)
        result.facts["time_axis"] = "age" if timeline.entry_age == 0 else "time observed"
    return result


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    watched = [member for member in group.members if member.exposure > 0]
    data = _recurrences(watched, by_age=False)
    result = _counted(data)
    if len(data.times):
        _add_tests(result, data)
        _add_pooled(result, _on_common_axis(result, watched, data))
    return result


def _counted(data: Recurrences) -> Result:
    if data.exposure == 0:
        raise NotEstimableError("no time under observation")
    failures = len(data.times)
    truncated = np.count_nonzero(data.closes_window) == len(data.counts)
    return Result(
        estimates=[
            Estimate.bare("failures", failures, NoInterval.OBSERVED),
            Estimate.of("rate", poisson_rate(failures, data.exposure, failure_truncated=truncated)),
        ],
        notes=[] if failures else ["No failure has been recorded, so there is no trend to test."],
    )


def _recurrences(members: Sequence[AssetHistory], *, by_age: bool) -> Recurrences:
    starts = [(member.entry_age or 0.0) if by_age else 0.0 for member in members]
    return Recurrences.several(
        [member.hours + start for member, start in zip(members, starts, strict=True)],
        [member.exposure + start for member, start in zip(members, starts, strict=True)],
        starts,
    )


def _on_common_axis(
    result: Result, watched: Sequence[AssetHistory], observed: Recurrences
) -> Recurrences:
    """By age if assets of known age hold most of the exposure and of the failures."""
    aged = [member for member in watched if member.entry_age is not None]
    result.facts["time_axis"] = "age"
    if all(member.entry_age == 0 for member in watched):
        return observed
    data = _recurrences(aged, by_age=True)
    if 2 * data.exposure < observed.exposure or 2 * len(data.times) < len(observed.times):
        result.facts["time_axis"] = "time observed"
        return observed
    if unknown := len(watched) - len(aged):
        result.notes.append(
            f"The results by age leave out {unknown:,} of the {len(watched):,} assets, "
            "whose age is unknown."
        )
    return data


@contextmanager
def _noting(result: Result, part: str) -> Iterator[None]:
    """Keep the rest of a result when one part cannot be had."""
    try:
        yield
    except NotEstimableError as error:
        result.notes.append(f"No {part}: {error}.")


def _add_tests(result: Result, data: Recurrences) -> None:
    verdict = None
    with _noting(result, "trend test"):
        verdict = _add_test(result, "laplace", laplace, data)
        _add_test(result, "milhdbk", milhdbk, data)
        with _noting(result, "Lewis-Robinson test"):
            verdict = _add_test(result, "lewis_robinson", lewis_robinson, data)
    if verdict is not None:
        leaning = "rising" if verdict.rising else "falling"
        result.facts["direction"] = leaning if verdict.p_value < 0.05 else "steady"


def _add_test(
    result: Result, name: str, test: Callable[[Recurrences], TrendTest], data: Recurrences
) -> TrendTest:
    outcome = test(data)
    result.estimates.append(Estimate.bare(name, outcome.statistic, NoInterval.STATISTIC))
    result.estimates.append(Estimate.bare(f"{name}_p", outcome.p_value, NoInterval.STATISTIC))
    return outcome


def _add_power_law(result: Result, data: Recurrences) -> PowerLaw | None:
    with _noting(result, "power-law fit"):
        fit = fit_power_law(data)
        result.estimates.extend([Estimate.of("beta", fit.beta), Estimate.of("theta", fit.theta)])
        return fit
    return None


def _add_pooled(result: Result, data: Recurrences) -> None:
    """What needs the assets laid over each other on one time axis."""
    pooled = total_time_on_test(data)
    _add_ttt(result, pooled, 120)
    with _noting(result, "total-time-on-test form"):
        _add_test(result, "laplace_ttt", laplace, pooled)
        _add_test(result, "milhdbk_ttt", milhdbk, pooled)

    mcf = mean_cumulative(data)
    shown = strided(len(mcf.ages))
    youngest = data.starts.min()
    ages = np.append(youngest, mcf.ages[shown])
    bands = (np.append(0.0, values[shown]) for values in (mcf.mean, mcf.lower, mcf.upper))
    result.curves["mcf"] = Curve.of(ages, *bands)
    if fit := _add_power_law(result, data):
        smooth = np.linspace(youngest, ages[-1], 40)
        result.curves["power_law"] = Curve.of(smooth, fit.expected(smooth) - fit.expected(youngest))


def _add_ttt(result: Result, single: Recurrences, points: int) -> None:
    count = len(single.times)
    shown = strided(count + 1, points)
    used = np.append(0.0, single.times)[shown]
    result.curves["ttt"] = Curve.of((shown / count).round(4).tolist(), used.tolist())
    result.facts["time_on_test"] = rounded(single.ends)[0]

"""When did the failure rate step, and from what to what?

Change `i` lies between `rate[i]` and `rate[i + 1]`. A last rate of 0 means no failure since.

Curves
    `segments`: x is the segments' edges as stamps, from the start of observation to its end; y is
    each segment's failures per asset and unit, with 95% bounds. There is one more x than y.
    `season` (a class with a yearly pattern): x is the month, 1 to 12, y its rate over the year's.

Facts
    None. The dates are the estimates `changed_at[i]`: stamps, whose bounds are the date range.
"""

import calendar
from collections.abc import Sequence

import numpy as np

from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory, Clock
from monitor.domain.results import Curve, Estimate, NoInterval, Result
from monitor.interval import Interval
from monitor.stats.changepoint import (
    Change,
    Segmentation,
    find_changes,
    find_class_changes,
    rank_p_value,
)

__all__ = ["analyse_asset", "analyse_class"]

_MANY_CHANGES = 8
_WEAK = 0.05


def analyse_asset(timeline: AssetHistory, settings: Settings) -> Result:
    gaps = timeline.gaps
    found = find_changes(gaps, timeline.open_gap)
    result = _result(found, [_date(timeline, change) for change in found.changes], timeline.clock)
    if not found.changes:
        return result
    by_rank = rank_p_value(gaps)
    result.estimates.append(Estimate.bare("p_value_ranks", by_rank, NoInterval.STATISTIC))
    if found.rates[-1].value > 0 and found.p_value <= _WEAK < by_rank:
        result.notes.append(
            "The evidence depends on the gaps being exponential, which quick rework spoils. "
            f"Judged by their order alone, {by_rank:.0%} of steady histories look as changed."
        )
    return result


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    clock = group.clock
    stamps = np.clip(group.incidents[0], clock.stamps[0], clock.stamps[-1])
    found = find_class_changes(stamps, clock.stamps, clock.hours)
    result = _result(found, found.dates, clock)
    result.estimates.append(Estimate.bare("dispersion", found.dispersion, NoInterval.STATISTIC))
    if found.season:
        result.curves["season"] = Curve.of(range(1, 13), found.season)
        peak = int(np.argmax(found.season))
        result.notes.append(
            f"Failures follow the seasons: {calendar.month_name[peak + 1]} has "
            f"{found.season[peak]:.1f} times the year's rate. That pattern does not count as a "
            "change, and each rate is an average over a whole year."
        )
    if found.dispersion > 1:
        result.notes.append(
            f"Failures bunch or their rate wanders: counts vary {found.dispersion:.1f} times as "
            "much as chance explains. Only changes that stand out from this are shown, and the "
            "bounds are wider for it."
        )
    return result


def _date(timeline: AssetHistory, change: Change) -> Interval:
    # The failure's own stamp, since the clock stands still through the repair that follows it.
    stamp = float(timeline.stamps[int(change.after_gap.value) - 1])
    first, last = timeline.clock.stamp_at([change.time.lower, change.time.upper])
    return Interval(stamp, min(stamp, float(first)), max(stamp, float(last)))


def _result(found: Segmentation, dates: Sequence[Interval], clock: Clock) -> Result:
    estimates = [
        Estimate.bare("count", len(found.changes), NoInterval.DECISION),
        Estimate.bare("p_value", found.p_value, NoInterval.STATISTIC),
    ]
    for metric, intervals in (
        ("after_gap", [change.after_gap for change in found.changes]),
        ("hours", [change.time for change in found.changes]),
        ("changed_at", dates),
        ("rate", found.rates),
    ):
        estimates += [Estimate.of(metric, each, key) for key, each in enumerate(intervals, 1)]
    segments = Curve.of(
        [clock.stamps[0], *(date.value for date in dates), clock.stamps[-1]],
        [rate.value for rate in found.rates],
        [rate.lower for rate in found.rates],
        [rate.upper for rate in found.rates],
    )
    return Result(estimates=estimates, curves={"segments": segments}, notes=_cautions(found))


def _cautions(found: Segmentation) -> list[str]:
    notes = []
    if found.changes and found.p_value > _WEAK:
        notes.append(
            f"The evidence is weak: {found.p_value:.0%} of histories with a constant rate show a "
            "change as clear as this."
        )
    if len(found.changes) > _MANY_CHANGES:
        notes.append(
            f"With {len(found.changes)} changes, read the segments as a rate that wanders or "
            "comes in bursts, not as separate events."
        )
    if found.rates[-1].value == 0:
        notes.append(
            "The last segment has no failure at all. Check that the equipment is still in use "
            "and that its failures are still recorded."
        )
    return notes

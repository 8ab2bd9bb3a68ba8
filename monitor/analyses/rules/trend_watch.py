"""The sequential trend rule for an asset and for a class."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from scipy import special

from monitor.analyses.rules.silence import ended_by_silence
from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.results import Estimate, NoInterval, Result, Signal
from monitor.domain.units import DAY, HORIZON_DAYS, moment
from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.sequential import Member, Shift, Watch, watch_fleet, watch_gaps

__all__ = ["analyse_asset", "analyse_class"]

_MODES_NAMED = 3
_RUN_IN_GAPS = 4

_SEASONAL = (
    "This class's failures follow the seasons. Trend alerts allow for that, and their rates are "
    "those of an average time of year."
)


def analyse_asset(timeline: AssetHistory, settings: Settings) -> Result:
    watch = watch_gaps(timeline.gaps, settings.alerts.false_alarms, settings.alerts.min_effect)
    result = _result(watch, np.concatenate([[timeline.start], timeline.stamps]), [timeline], [])
    return ended_by_silence(result, timeline)


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    if sum(len(member.stamps) > 0 for member in group.members) < 2:
        raise NotEstimableError("fewer than two of its assets have failed")
    if settings.for_class(group.name).clock == "meter":
        members = _as_meters_were_read(group)
    else:
        members = [
            Member(member.stamps / DAY, member.clock.stamps / DAY, member.clock.hours)
            for member in group.members
        ]
    watch = watch_fleet(members, settings.alerts.false_alarms, settings.alerts.min_effect)
    # Dividing is monotone, so this finds each stamp again without rounding it.
    stamps = group.incidents[0]
    edges = stamps[np.searchsorted(stamps / DAY, watch.times)]
    return _result(watch, edges, group.members, [_SEASONAL] if watch.seasonal else [])


def _as_meters_were_read(group: ClassHistory) -> list[Member]:
    """Use is known only at failures, so each gap is credited when it ends and no earlier.

    Short gaps end first, which would make a young class look worse than it later does. A gap
    therefore counts only once its asset has run for several of the class's mean gaps so far.
    """
    stamps, owners = group.incidents
    gaps = np.empty(len(stamps))
    gaps[np.argsort(owners, kind="stable")] = np.concatenate([m.gaps for m in group.members])
    mean_gaps = np.cumsum(gaps) / np.arange(1, len(gaps) + 1)
    members = []
    for member in group.members:
        usual = mean_gaps[np.searchsorted(stamps, member.stamps, side="right") - 1]
        counted = member.hours >= _RUN_IN_GAPS * usual
        days = member.stamps[counted] / DAY
        used = np.repeat(np.cumsum(np.r_[0.0, member.gaps[counted]]), 2)[1:-1]
        members.append(Member(days, np.repeat(days, 2), used))
    return members


def _result(
    watch: Watch, edges: Floats, assets: Sequence[AssetHistory], notes: list[str]
) -> Result:
    """`edges` holds the stamp of each position that the shifts name."""
    signals = [_signal(shift, edges, assets) for shift in watch.shifts]
    for place, (signal, following) in enumerate(pairwise(signals)):
        if following.direction != signal.direction:  # its level no longer holds
            signals[place] = replace(signal, extra_failures=0.0)
    return Result(
        estimates=[
            Estimate.bare("evidence", watch.worse, NoInterval.STATISTIC, "worse"),
            Estimate.bare("evidence", watch.better, NoInterval.STATISTIC, "better"),
        ],
        signals=signals,
        notes=notes,
    )


def _signal(shift: Shift, edges: Floats, assets: Sequence[AssetHistory]) -> Signal:
    daily_exposure = sum(asset.hours_per_day for asset in assets if asset.in_service)
    earliest, latest = shift.change_between
    return Signal(
        kind="trend",
        direction=shift.direction,
        changed_at=moment(edges[shift.change]),
        changed_between=(moment(edges[earliest]), moment(edges[latest])),
        detected_at=moment(edges[shift.detected]),
        resolved_at=None if shift.resolved is None else moment(edges[shift.resolved]),
        before=shift.before,
        after=shift.after,
        unit=assets[0].unit,
        extra_failures=(shift.after.value - shift.before.value) * daily_exposure * HORIZON_DAYS,
        failures=shift.failures,
        modes=_modes_that_grew(shift, edges, assets) if shift.direction == "worse" else (),
    )


def _modes_that_grew(
    shift: Shift, edges: Floats, assets: Sequence[AssetHistory]
) -> tuple[str, ...]:
    """Named modes whose own rate rose (one-sided binomial test at 5%), by their extra failures."""
    before: Counter[str] = Counter()
    after: Counter[str] = Counter()
    ends = edges[[shift.begin, shift.change, shift.end]]
    for asset in assets:
        begin, change, end = np.searchsorted(asset.stamps, ends, side="right")
        before.update(asset.mode_names[code] for code in asset.mode_codes[begin:change].tolist())
        after.update(asset.mode_names[code] for code in asset.mode_codes[change:end].tolist())
    longer = (after.total() / shift.after.value) / (before.total() / shift.before.value)
    grown = [
        (before[mode] * longer - count, mode)
        for mode, count in after.items()
        if mode and special.bdtrc(count - 1, count + before[mode], longer / (1 + longer)) < 0.05
    ]
    return tuple(mode for _, mode in sorted(grown)[:_MODES_NAMED])

"""The sequential trend rule for an asset and for a class."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
from msgspec.structs import replace
from scipy import special

from monitor.analyses.failure import result_of
from monitor.analyses.rules.ending import as_they_stand
from monitor.config.analysis import RuleSettings, Settings
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.records import Subject
from monitor.domain.results import Estimate, NoInterval, Result, Signal
from monitor.domain.units import DAY, YEAR, moment
from monitor.memo import Memo
from monitor.stats.common import Floats, Ints, NotEstimableError
from monitor.stats.sequential import Member, Shift, Watch, watch_fleet
from monitor.stats.sequential.asset import Record, unbunched, watch_asset
from monitor.stats.sequential.classmates import Classmates

__all__ = ["analyse_borrowers", "analyse_class", "analyse_members"]

_MODES_NAMED = 3
_RUN_IN_GAPS = 4
_SETTLED_AFTER, _SETTLED_TIMES = 2 * YEAR, 4

_SEASONAL = (
    "This class's failures follow the seasons. Trend alerts allow for that, and their rates are "
    "those of an average time of year."
)


def analyse_members(
    group: ClassHistory, names: Collection[str], settings: Settings
) -> dict[str, Result]:
    wanted = [each for each in group.failed if each.asset in names and len(each.hours)]
    if not wanted:
        return {}
    lenders = _Lenders(group.members, settings.alerts, group.memos["trend_watch"], is_class=True)
    return {each.asset: lenders.watch(each) for each in wanted}


def analyse_borrowers(
    borrowers: Sequence[AssetHistory], fleet: Sequence[AssetHistory], settings: Settings
) -> dict[str, Result]:
    lenders = _Lenders(fleet, settings.alerts, Memo(), is_class=False)
    return {each.asset: lenders.watch(each) for each in borrowers}


class _Lenders:
    """Watches an asset in the light of its class, or of the fleet.

    A class has an alert of its own for a lasting change. The fleet has none, so such a change is
    left on the asset's clock, and its signal says how much the others moved.
    """

    def __init__(
        self, assets: Sequence[AssetHistory], rules: RuleSettings, memo: Memo, *, is_class: bool
    ) -> None:
        self._rules, self._is_class = rules, is_class
        self._places = {each.asset: place for place, each in enumerate(assets)}
        self._classmates = Classmates([_as_known(each) for each in assets], is_class, memo)

    def watch(self, asset: AssetHistory) -> Result:
        try:
            return self._watch(asset)
        except Exception as error:
            return result_of(error, Subject("asset", asset.asset))

    def _watch(self, asset: AssetHistory) -> Result:
        events = _events(asset)
        edges = np.r_[asset.start, asset.stamps[events]]
        loan = self._classmates.lend(edges / DAY, self._places.get(asset.asset))
        record = Record(
            np.diff(asset.hours[events], prepend=0.0),
            np.diff(edges) / DAY,
            asset.exposure - asset.hours[events[-1]],
            loan if self._is_class else loan.of_passing_moves(),
            Memo() if asset.memos is None else asset.memos["trend_watch"],
        )
        watch = watch_asset(record, self._rules.false_alarms, self._rules.min_effect)
        signals = []
        for shift in watch.shifts:
            signal = _signal(shift, edges, [asset])
            if shift.silence and shift.resolved is not None:
                quiet_until = asset.hours[events[shift.resolved - 1]] + shift.silence
                stamp = round(float(asset.clock.stamp_at(quiet_until)))
                signal = replace(signal, resolved_at=moment(stamp))
            if not self._is_class and (moved := loan.moved(shift.begin, shift.change, shift.end)):
                signal = replace(signal, fleet_ratio=moved)
            signals.append(signal)
        return _result(watch, as_they_stand(signals, [asset]))


def _events(asset: AssetHistory) -> Ints:
    return unbunched(asset.start / DAY, asset.stamps / DAY)


def _as_known(asset: AssetHistory) -> Member:
    """A meter's use becomes known only with its next reading."""
    days, used = asset.clock.stamps / DAY, asset.clock.hours
    if not (len(asset.stamps) or asset.metered):
        return Member(asset.stamps, days, used)
    if asset.metered:
        days = np.r_[asset.start, asset.stamps.repeat(2)] / DAY
        used = np.r_[0.0, asset.hours].repeat(2)[:-1]
    return Member(asset.stamps[_events(asset)] / DAY, days, used)


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    if sum(len(member.stamps) > 0 for member in group.failed) < 2:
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
    signals = [_signal(shift, edges, group.members) for shift in watch.shifts]
    return _result(watch, as_they_stand(signals, group.members), [_SEASONAL] * watch.seasonal)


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


def _result(watch: Watch, signals: list[Signal], notes: Sequence[str] = ()) -> Result:
    return Result(
        estimates=[
            Estimate.bare("evidence", watch.worse, NoInterval.STATISTIC, "worse"),
            Estimate.bare("evidence", watch.better, NoInterval.STATISTIC, "better"),
        ],
        signals=signals,
        notes=list(notes),
    )


def _signal(shift: Shift, edges: Floats, assets: Sequence[AssetHistory]) -> Signal:
    """`edges` holds the stamp of each position that the shift names."""
    superseded = shift.resolved is None and shift.end < len(edges) - 1
    old, new = np.diff(edges[[shift.begin, shift.change, shift.end]])
    earliest, latest = shift.change_between
    return Signal(
        kind="trend",
        direction=shift.direction,
        changed_at=moment(edges[shift.change]),
        changed_between=(moment(edges[earliest]), moment(edges[latest])),
        detected_at=moment(edges[shift.detected]),
        resolved_at=None if shift.resolved is None else moment(edges[shift.resolved]),
        superseded_at=moment(edges[shift.end]) if superseded else None,
        settled=bool(new > max(_SETTLED_AFTER, _SETTLED_TIMES * old)),
        before=shift.before,
        after=shift.after,
        unit=assets[0].unit,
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
    for asset in (each for each in assets if len(each.stamps)):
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

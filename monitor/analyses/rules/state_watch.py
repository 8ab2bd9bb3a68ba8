"""Signals that an asset has gained a faster state, or lost one. It has no curves and no facts.

A signal's `before` is the usual rate and its `after` the rate of the state, whether that came or
went. A state that goes resolves the signal that announced it. If it outlived that signal, it also
gives a `better` one.
"""

from datetime import datetime
from itertools import pairwise

from msgspec.structs import replace

from monitor.analyses.rules.ending import as_they_stand
from monitor.analyses.rules.silence import ended_by_silence
from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory
from monitor.domain.results import Estimate, NoInterval, Result, Signal
from monitor.domain.units import moment
from monitor.stats.msm import StateChange, watch_states


def analyse_asset(timeline: AssetHistory, settings: Settings) -> Result:
    rules = settings.alerts
    watch = watch_states(
        timeline.gaps,
        open_gap=timeline.open_gap,
        false_alarms=rules.false_alarms,
        min_effect=rules.min_effect,
    )
    result = Result(
        estimates=[
            Estimate.bare("evidence", watch.evidence_for_more, NoInterval.STATISTIC, "worse"),
            Estimate.bare("evidence", watch.evidence_for_fewer, NoInterval.STATISTIC, "better"),
        ],
        signals=[_signal(timeline, change) for change in watch.changes],
    )
    result = ended_by_silence(result, timeline)
    return replace(result, signals=as_they_stand(_superseded(result.signals), [timeline]))


def _superseded(signals: list[Signal]) -> list[Signal]:
    """A change is measured only up to the next one."""
    earlier = (
        signal if signal.resolved_at else replace(signal, superseded_at=following.changed_at)
        for signal, following in pairwise(signals)
    )
    return [*earlier, *signals[-1:]]


def _signal(timeline: AssetHistory, change: StateChange) -> Signal:
    def after_gaps(count: int) -> datetime:
        return moment(float(timeline.stamps[count - 1]) if count else timeline.start)

    earliest, latest = change.changed_between
    return Signal(
        kind="states",
        direction="worse" if change.states[1] > change.states[0] else "better",
        changed_at=after_gaps(change.changed),
        changed_between=(after_gaps(earliest), after_gaps(latest + 1)) if latest else None,
        detected_at=after_gaps(change.detected),
        resolved_at=None if change.resolved is None else after_gaps(change.resolved),
        before=change.usual_rate,
        after=change.state_rate,
        unit=timeline.unit,
        failures=change.failures,
        states=change.states,
        state_is_new=change.is_new,
    )

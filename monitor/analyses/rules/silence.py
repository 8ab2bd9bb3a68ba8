"""The rules look only at failures, so by themselves they would never notice that those stopped."""

from datetime import datetime

import numpy as np
from msgspec.structs import replace

from monitor.domain.histories import AssetHistory, Floats
from monitor.domain.results import Result, Signal
from monitor.domain.units import moment

# At a steady rate, five failures are followed by ten quiet mean gaps 1 time in 243; more, less.
_FEWEST_FOR_A_RHYTHM, _SILENT_MEAN_GAPS = 5, 10


def silent_since(timeline: AssetHistory) -> datetime | None:
    """The last failure of an asset in service that has since been quiet beyond all rhythm."""
    gaps = timeline.gaps
    if not timeline.in_service or len(gaps) < _FEWEST_FOR_A_RHYTHM:
        return None
    is_silent = timeline.open_gap > _longest_usual(gaps, gaps.max())
    return moment(timeline.stamps[-1]) if is_silent else None


def _longest_usual(gaps: Floats, longest: Floats) -> Floats:
    return np.asarray(np.maximum(_SILENT_MEAN_GAPS * gaps.mean(), 2 * longest))


def ended_by_silence(result: Result, timeline: AssetHistory) -> Result:
    """Resolve each `worse` signal that is followed by a gap far beyond all before it."""
    return replace(result, signals=[_ended(signal, timeline) for signal in result.signals])


def _ended(signal: Signal, timeline: AssetHistory) -> Signal:
    if signal.direction == "better":
        return signal
    gaps = np.append(timeline.gaps, timeline.open_gap)
    detected = _failures_by(signal.detected_at, timeline)
    resolved = _failures_by(signal.resolved_at, timeline) if signal.resolved_at else None
    later = gaps[detected:resolved]
    longest = np.maximum.accumulate(gaps)[detected - 1 :][: len(later)]
    limits = _longest_usual(gaps[:detected], longest)
    for place in np.flatnonzero(later > limits)[:1]:
        silent_by = timeline.clock.stamp_at(timeline.hours[detected + place - 1] + limits[place])
        return replace(signal, resolved_at=moment(round(float(silent_by))))
    return signal


def _failures_by(at: datetime, timeline: AssetHistory) -> int:
    # A datetime is a stamp rounded to microseconds.
    return int(np.searchsorted(timeline.stamps, at.timestamp() + 1e-5))

"""The rules look only at failures, so by themselves they would never notice that those stopped."""

from datetime import datetime

import numpy as np
from msgspec.structs import replace

from monitor.domain.histories import AssetHistory, moment
from monitor.domain.results import Result, Signal

_SILENT_MEAN_GAPS = 10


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
    limits = np.maximum(_SILENT_MEAN_GAPS * gaps[:detected].mean(), 2 * longest)
    for place in np.flatnonzero(later > limits)[:1]:
        silent_by = timeline.clock.stamp_at(timeline.hours[detected + place - 1] + limits[place])
        return replace(signal, resolved_at=moment(round(float(silent_by))), extra_failures=0.0)
    return signal


def _failures_by(at: datetime, timeline: AssetHistory) -> int:
    # A datetime is a stamp rounded to microseconds.
    return int(np.searchsorted(timeline.stamps, at.timestamp() + 1e-5))

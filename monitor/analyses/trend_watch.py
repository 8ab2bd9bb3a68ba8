"""The sequential trend rule for an asset and for a class.

Estimates: `evidence[worse]` and `evidence[better]`, the statistic now as a share of its threshold.
Signals: kind `trend`, with levels in failures per asset and unit of exposure.
Curves and facts: none.
"""

import numpy as np

from monitor.config.analysis import Settings
from monitor.results import Estimate, NoInterval, Result, Signal
from monitor.stats.common import Floats, NotEstimableError, poisson_rate
from monitor.stats.sequential.ranks import first_alarm
from monitor.subjects import DAY, Fleet, Timeline, moment

__all__ = ["analyse_asset", "analyse_class"]


def analyse_asset(timeline: Timeline, settings: Settings) -> Result:
    return _watch(timeline.hours, timeline.stamps, timeline.unit, settings)


def analyse_class(fleet: Fleet, settings: Settings) -> Result:
    if sum(len(member.stamps) > 0 for member in fleet.members) < 2:
        raise NotEstimableError("fewer than two of its assets have failed")
    stamps = np.unique(fleet.incidents[0])
    stamps = stamps[:: len(fleet.members) // 4 + 1]
    return _watch(fleet.clock.hours_at(stamps), stamps, fleet.unit, settings)


def _watch(hours: Floats, stamps: Floats, unit: str, settings: Settings) -> Result:
    gaps = np.diff(hours, prepend=0.0)
    threshold = 60 / settings.alerts.false_alarms
    signals, start, earliest = [], 0, 1
    while True:
        seen, change, sign, up, down = first_alarm(gaps, start, earliest, threshold, 2 * threshold)
        if not sign:
            break
        before = poisson_rate(change - start, gaps[start:change].sum())
        after = poisson_rate(seen - change, gaps[change:seen].sum())
        per_day = hours[seen - 1] / (stamps[seen - 1] - stamps[0]) * DAY
        signals.append(
            Signal(
                kind="trend",
                direction="worse" if sign > 0 else "better",
                changed_at=moment(stamps[change - 1]),
                detected_at=moment(stamps[seen - 1]),
                before=before,
                after=after,
                unit=unit,
                extra_failures=float((after.value - before.value) * 90 * per_day),
                failures=seen - change,
            )
        )
        start, earliest = change, seen
    evidence = [
        Estimate.bare("evidence", share, NoInterval.STATISTIC, key)
        for key, share in (("worse", up), ("better", down))
    ]
    return Result(estimates=evidence, signals=signals)

"""Notices when most classes changed together, which is seldom the equipment's doing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import median, median_low

from monitor.domain.results import Signal
from monitor.domain.units import moment
from monitor.store.alerts import Alert

_TOGETHER = timedelta(days=60)


@dataclass(frozen=True)
class PlantChange:
    classes: int
    of: int
    since: datetime
    ratio: float
    """The middle class's new rate over its old one."""


def class_changes(alerts: Sequence[Alert]) -> list[Signal]:
    of_classes = (alert.signal for alert in alerts if alert.subject_kind == "class")
    return [signal for signal in of_classes if signal and not signal.ended_at]


def plant_change(told: Sequence[Alert], live: Sequence[Alert], classes: int) -> PlantChange | None:
    """The change that one of the `told` alerts shares with most classes."""
    for one in class_changes(told):
        alike = [other for other in class_changes(live) if _came_together(one, other)]
        if len(alike) >= 2 and 2 * len(alike) > classes:
            since = median_low(each.changed_at.timestamp() for each in alike)
            ratio = median(each.after.value / each.before.value for each in alike)
            return PlantChange(len(alike), classes, moment(since), ratio)
    return None


def _came_together(*signals: Signal) -> bool:
    starts, ends = zip(*(s.changed_between or (s.changed_at,) * 2 for s in signals), strict=True)
    return len({s.direction for s in signals}) == 1 and bool(max(starts) <= min(ends) + _TOGETHER)

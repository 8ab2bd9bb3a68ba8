"""One trouble sounds one alarm: finds what explains a signal."""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from monitor.domain.alert_kinds import KINDS
from monitor.domain.results import Signal
from monitor.store.alerts import Alert

_LUCK, _MOST_LUCK = 1.5, 3.0
"""An asset is found at its worst. To be a case apart, the nearer bound of its change must outdo the
class's change by the first factor, or its estimate by the second."""


def own_cause(signal: Signal, alerts: Sequence[Alert]) -> Alert | None:
    """The subject's latest alert of a kind that tells the same trouble better."""
    kind = KINDS[signal.kind].explained_by
    causes = [alert for alert in alerts if alert.kind == kind and _was_in_force(alert, signal)]
    return max(causes, key=lambda alert: alert.changed_at, default=None)


def dated_as(signal: Signal, cause: Alert) -> Signal:
    """One that began well after its cause was plain is a turn of its own, and keeps its date."""
    soon = cause.detected_at + 2 * (cause.detected_at - cause.changed_at)
    if cause.signal is None or signal.state_is_new is False or _earliest(signal) > soon:
        return signal
    return replace(
        signal, changed_at=cause.changed_at, changed_between=cause.signal.changed_between
    )


def class_cause(signal: Signal, class_alerts: Sequence[Alert]) -> Alert | None:
    """The class's change at the same time, unless the asset has plainly changed by more."""
    if KINDS[signal.kind].against_class or signal.state_is_new is False:
        return None
    for alert in class_alerts:
        together = _was_in_force(alert, signal) and _earliest(signal) <= alert.detected_at
        shared = alert.signal.ratio if alert.signal and together else None
        # The rate within a spell cannot be set against the class's mean.
        if shared and (signal.states or _is_no_more_than(signal, shared.value)):
            return alert
    return None


def moved_with_fleet(signal: Signal) -> bool:
    return signal.fleet_ratio is not None and _is_no_more_than(signal, signal.fleet_ratio)


def _is_no_more_than(signal: Signal, shared: float) -> bool:
    if (ratio := signal.ratio) is None:
        return False
    if signal.direction == "worse":
        return shared > 1 and shared >= max(ratio.lower / _LUCK, ratio.value / _MOST_LUCK)
    return shared < 1 and shared <= min(ratio.upper * _LUCK, ratio.value * _MOST_LUCK)


def _was_in_force(alert: Alert, signal: Signal) -> bool:
    if alert.signal is None or alert.direction != signal.direction:
        return False
    # A false alarm still explains what began with it, which would else sound the alarm anew.
    if alert.status == "withdrawn" and (
        not alert.false_alarm or _earliest(signal) > alert.detected_at
    ):
        return False
    ended = alert.signal.resolved_at or signal.detected_at
    return alert.changed_at <= signal.detected_at <= ended


def _earliest(signal: Signal) -> datetime:
    return signal.changed_between[0] if signal.changed_between else signal.changed_at

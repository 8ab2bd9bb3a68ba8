"""Decides which stored alert a signal is, so that an alert keeps its identity as dates shift."""

from collections.abc import Sequence

from monitor.domain.results import Signal
from monitor.store.alerts import LIVE, Alert


def match(
    signals: Sequence[Signal], alerts: Sequence[Alert], *, loosely: bool = False
) -> dict[int, Alert]:
    """Each matched signal's alert, by the signal's place. The closest pairs are made first.

    `loosely` is for a new rule, which may date a trouble that is still going on quite differently.
    """
    pairs = [
        (
            _scope(alert.signal) != _scope(signal),
            alert.status == "withdrawn",
            abs(alert.detected_at - signal.detected_at),
            alert.id,
            place,
        )
        for place, signal in enumerate(signals)
        for alert in alerts
        if _could_be(signal, alert, loosely)
    ]
    free = {alert.id: alert for alert in alerts}
    matched: dict[int, Alert] = {}
    for *_, alert_id, place in sorted(pairs):
        if place not in matched and alert_id in free:
            matched[place] = free.pop(alert_id)
    return matched


def _scope(signal: Signal | None) -> str | None:
    return str(signal.scope) if signal and signal.scope else None


def _could_be(signal: Signal, alert: Alert, loosely: bool) -> bool:
    if (signal.kind, signal.direction) != (alert.kind, alert.direction):
        return False
    if _scope(signal) != _scope(alert.signal):
        # More claims can show that a sale period's trouble is that of one lot, or of the next too.
        kinds = {each.scope and each.scope.kind for each in (signal, alert.signal) if each}
        return kinds <= {"sale period", "lot"} and signal.detected_at == alert.detected_at
    dismissed = alert.false_alarm and alert.signal is not None and not alert.signal.resolved_at
    going_on = signal.resolved_at is None and (alert.status in LIVE or dismissed)
    if loosely and going_on:
        return True
    return signal.changed_at <= alert.detected_at and alert.changed_at <= signal.detected_at

"""An alert's life: raised once, kept up to date, then resolved or withdrawn."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from monitor.alerts.matching import match
from monitor.alerts.severity import severity_of
from monitor.results import Signal, SignalKind
from monitor.store import Connection
from monitor.store.alerts import (
    LIVE,
    Alert,
    AlertStatus,
    EventKind,
    add_alert,
    add_event,
    change_alert,
    list_alerts,
)
from monitor.store.feeds import FeedState
from monitor.store.judging import latest_signals
from monitor.store.subjects import SubjectState
from monitor.wording import describe

RULES: dict[SignalKind, str] = {
    "trend": "trend_watch",
    "states": "state_watch",
    "warranty": "warranty_watch",
    "rate": "prior",
}
"""The analysis that gives each kind of signal."""

LATE_ENTRY = timedelta(days=30)
"""Work orders are often entered late. Evidence older than this when it arrives is a back-fill."""


class Hearing:
    """Compares one subject's signals with its alerts."""

    def __init__(
        self,
        db: Connection,
        subject: SubjectState,
        feeds: Sequence[FeedState],
        as_of: datetime,
        zone: ZoneInfo,
    ) -> None:
        self._db, self._subject, self._as_of, self._zone = db, subject, as_of, zone
        self._feeds = [feed for feed in feeds if feed.id in (subject.feed_ids or ())]
        self._method_changed = subject.judged_with not in (None, subject.analysed_with)
        self.adjourned = False
        """Good news waits for a feed to recover, and the subject must be heard again."""

    def hold(self) -> list[Alert]:
        """The alerts raised."""
        verdicts = latest_signals(self._db, self._subject)
        alerts = list_alerts(self._db, subject_kind=self._subject.kind, subject=self._subject.name)
        raised = []
        for kind, analysis in RULES.items():
            status, signals = verdicts.get(analysis, ("skipped", []))
            if status == "failed":
                continue  # a rule that crashed says nothing either way
            known = [alert for alert in alerts if alert.kind == kind]
            matched = match(signals, known)
            for place, signal in enumerate(signals):
                if place in matched:
                    self._follow(matched[place], signal)
                elif not signal.borderline and not self._is_doubtful(signal):
                    raised.append(self._raise(signal))
            supported = {alert.id for alert in matched.values()}
            for alert in known:
                if alert.id not in supported:
                    self._drop(alert)
        return raised

    def _raise(self, signal: Signal) -> Alert:
        historical = self._is_historical(signal)
        over = self._is_over(signal)
        alert = Alert(
            kind=signal.kind,
            subject_kind=self._subject.kind,
            subject=self._subject.name,
            direction=signal.direction,
            status="resolved" if over and historical else "open",
            historical=historical,
            raised_at=self._as_of,
            **self._told(signal),
        )
        alert = add_alert(self._db, alert)
        add_event(self._db, "raised", self._as_of, alert)
        if over and not historical:
            self._resolve(alert)
        return alert

    def _follow(self, alert: Alert, signal: Signal) -> None:
        if alert.status not in LIVE and signal.borderline:
            return
        if signal != alert.signal:
            alert = change_alert(self._db, alert, **self._told(signal))
        if alert.status in LIVE:
            if self._is_over(signal):
                self._resolve(alert)
        elif signal.resolved_at is None:
            self._move(alert, "open", "reopened", "The records support it again.")
        elif alert.status == "withdrawn":
            self._resolve(alert)

    def _drop(self, alert: Alert) -> None:
        """The rule no longer finds the alert in the subject's history."""
        if alert.status == "withdrawn":
            return
        if self._method_changed:
            why = "It is not found with the present settings or version."
        elif self._subject.corrected:
            why = "The records behind it were corrected or deleted."
        elif alert.kind == "rate":
            if alert.status in LIVE and not self._may_be_missing_records(self._as_of):
                self._move(alert, "resolved", "resolved", "It no longer stands out in its class.")
            return
        else:
            why = "The records behind it have changed and no longer support it."
        self._move(alert, "withdrawn", "withdrawn", why)

    def _resolve(self, alert: Alert) -> None:
        self._move(alert, "resolved", "resolved", "The level is back where it was.")

    def _move(self, alert: Alert, status: AlertStatus, event: EventKind, why: str) -> None:
        add_event(self._db, event, self._as_of, change_alert(self._db, alert, status=status), why)

    def _told(self, signal: Signal) -> dict[str, Any]:
        return {
            "signal": signal,
            "severity": severity_of(signal),
            "changed_at": signal.changed_at,
            "detected_at": signal.detected_at,
            "summary": describe(self._subject.subject, self._subject.label, signal, self._zone),
        }

    def _is_historical(self, signal: Signal) -> bool:
        """It was found in the past: by a feed's first cycle, other settings or a back-fill."""
        if not all(feed.baselined for feed in self._feeds):
            return True
        seen_until = self._subject.judged_newest_at or max(
            (feed.judged_newest_at for feed in self._feeds if feed.judged_newest_at), default=None
        )
        if seen_until is None:
            return False
        return signal.detected_at <= seen_until - (
            timedelta() if self._method_changed else LATE_ENTRY
        )

    def _is_doubtful(self, signal: Signal) -> bool:
        return signal.direction == "better" and self._may_be_missing_records(signal.detected_at)

    def _is_over(self, signal: Signal) -> bool:
        if signal.resolved_at is None:
            return False
        return signal.direction == "better" or not self._may_be_missing_records(signal.resolved_at)

    def _may_be_missing_records(self, until: datetime) -> bool:
        """A sick feed stops short of that time, so fewer failures may only be fewer rows."""
        missing = any(
            feed.name in ("failures", "claims")
            and feed.health != "ok"
            and (feed.newest_at is None or feed.newest_at < until)
            for feed in self._feeds
        )
        self.adjourned |= missing
        return missing

"""An alert's life: raised once, kept up to date, then resolved or withdrawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, get_args

from monitor import __version__
from monitor.alerts.causes import class_cause, dated_as, moved_with_fleet, own_cause
from monitor.alerts.matching import match
from monitor.alerts.past import is_historical
from monitor.alerts.severity import severity_of
from monitor.alerts.size import Sizer
from monitor.config.analysis import Settings
from monitor.domain.alert_kinds import KINDS, SEVERITIES, AlertKind, Severity
from monitor.domain.analyses import RULES
from monitor.domain.bunches import Bunch, in_one_bunch
from monitor.domain.records import Subject
from monitor.domain.results import Signal, Status
from monitor.store.alert_book import AlertBook
from monitor.store.alerts import (
    LIVE,
    Alert,
    AlertStatus,
    EventKind,
)
from monitor.store.details import decode_signals
from monitor.store.feeds import FeedState
from monitor.store.subjects import SubjectState
from monitor.text.findings import describe


@dataclass(frozen=True)
class CycleContext:
    """What the judging of every subject in one cycle shares."""

    settings: Settings
    feeds: Sequence[FeedState]
    as_of: datetime
    last_cycle_at: datetime | None
    sizer: Sizer
    bunches: Sequence[Bunch] = ()


class SubjectJudge:
    """Compares one subject's signals with its alerts."""

    def __init__(self, book: AlertBook, subject: SubjectState, context: CycleContext) -> None:
        self._book, self._subject, self._context = book, subject, context
        self._as_of = context.as_of
        self._feeds = [feed for feed in context.feeds if feed.id in (subject.feed_ids or ())]
        self._alerts: list[Alert] = []
        self._class_alerts: list[Alert] = []
        if subject.class_name:
            self._class_alerts = book.alerts_on(Subject("class", subject.class_name))
        self.postponed = False
        """Good news waits for a feed to recover, and the subject must be judged again."""

    def judge(self, latest: Mapping[str, tuple[Status, str | None]]) -> list[Alert]:
        """The alerts raised, from each rule's status and stored signals."""
        raised = []
        for kind in get_args(AlertKind):
            if kind not in RULES or RULES[kind].name not in latest:
                continue
            status, stored = latest[RULES[kind].name]
            if status == "failed":
                continue  # a rule that crashed says nothing either way
            signals = self._context.sizer.sized(self._subject.id, decode_signals(stored))
            self._alerts = self._book.alerts_on(self._subject.subject)
            known = [alert for alert in self._alerts if alert.kind == kind]
            matched = match(signals, known, loosely=self._subject.upgraded)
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
        before, lag = self._context.last_cycle_at, self._context.settings.warranty.reporting_lag
        past = is_historical(signal, self._subject, self._feeds, before, lag)
        historical = past or signal.retired
        over = self._is_over(signal)
        alert = Alert(
            kind=signal.kind,
            subject_kind=self._subject.kind,
            subject=self._subject.name,
            direction=signal.direction,
            status="resolved" if over and historical else "open",
            historical=historical,
            raised_at=self._as_of,
            **self._told(signal, self._earlier_trouble(signal)),
        )
        alert = self._book.add(alert)
        link = f"It belongs with alert {alert.follows_id}."
        self._book.note("raised", self._as_of, alert, link if alert.follows_id else None)
        if over and not historical:
            self._resolve(alert)
        return alert

    def _follow(self, alert: Alert, signal: Signal) -> None:
        if alert.status not in LIVE and signal.borderline:
            return
        is_own = any(other.id == alert.follows_id for other in self._alerts)
        told = self._told(signal, alert.follows_id if is_own else None)
        if any(getattr(alert, name) != value for name, value in told.items()):
            alert = self._book.change(alert, **told)
        if alert.false_alarm:
            return
        if alert.status in LIVE:
            if self._is_over(signal):
                self._resolve(alert)
            elif self._has_escalated(alert):
                self._tell(alert, "escalated", "It has become more serious.")
        elif signal.resolved_at is None:
            seen = any(event.kind == "acknowledged" for event in self._book.events_of(alert))
            status: AlertStatus = "acknowledged" if seen and self._subject.upgraded else "open"
            self._move(alert, status, "reopened", "The records support it again.")
        elif alert.status == "withdrawn":
            self._resolve(alert)

    def _drop(self, alert: Alert) -> None:
        """The rule no longer finds the alert in the subject's history."""
        subject = self._subject
        # What is over stays as it was told, unless its records or the settings were changed.
        in_doubt = subject.corrected or (subject.method_changed and not subject.upgraded)
        if alert.status == "withdrawn":
            return
        if alert.status == "resolved" and (not in_doubt or self._is_of_older_version(alert)):
            return
        if subject.method_changed:
            why = "It is not found with the present settings or version."
        elif subject.corrected:
            why = "The records behind it were corrected or deleted."
        else:
            why = "The records behind it have changed and no longer support it."
        self._move(alert, "withdrawn", "withdrawn", why)

    def _is_of_older_version(self, alert: Alert) -> bool:
        """Today's rule may never have found it, and then an edit is not why it is missing."""
        return self._book.version_that_raised(alert) not in (None, __version__)

    def _resolve(self, alert: Alert) -> None:
        why = "The level is back where it was."
        if alert.scope:
            why = "Its claims no longer stand out."
        elif alert.signal and alert.signal.retired:
            why = f"The {self._subject.kind} was retired."
        self._move(alert, "resolved", "resolved", why)

    def _move(self, alert: Alert, status: AlertStatus, event: EventKind, why: str) -> None:
        self._tell(self._book.change(alert, status=status), event, why)

    def _tell(self, alert: Alert, event: EventKind, why: str) -> None:
        """What a new version makes of an old alert is no news, and goes into its summary."""
        revised = self._subject.upgraded and alert.raised_at < self._as_of
        self._book.note("revised" if revised else event, self._as_of, alert, why)

    def _told(self, signal: Signal, follows_id: int | None) -> dict[str, Any]:
        zone = self._context.settings.timezone
        if cause := own_cause(signal, self._alerts):
            signal = dated_as(signal, cause)
        cause = cause or class_cause(signal, self._class_alerts)
        is_alarm = not (cause or moved_with_fleet(signal)) and _holds(signal)
        return {
            "signal": signal,
            "scope": signal.scope.name if signal.scope else None,
            "severity": self._severity(signal) if is_alarm else "info",
            "follows_id": cause.id if cause else follows_id,
            "changed_at": signal.changed_at,
            "detected_at": signal.detected_at,
            "summary": describe(self._subject.subject, self._subject.label, signal, zone),
        }

    def _severity(self, signal: Signal) -> Severity:
        """What an import's records set off is not critical until a failure has followed them."""
        newest = max(signal.detected_at, self._subject.newest_at or signal.detected_at)
        imported = self._subject.kind != "product" and in_one_bunch(
            self._context.bunches, signal.detected_at.timestamp(), newest.timestamp()
        )
        severity = severity_of(signal)
        return "warning" if imported and severity == "critical" else severity

    def _earlier_trouble(self, signal: Signal) -> int | None:
        for earlier in self._alerts:
            told = earlier.raised_at < self._as_of and earlier.status in LIVE
            # A bad lot and a bad part are troubles of their own.
            apart = signal.scope or earlier.scope
            if told and earlier.direction == signal.direction and not apart:
                return earlier.id
        return None

    def _has_escalated(self, alert: Alert) -> bool:
        """It is graver than it was ever told to be, so further routes may want to hear."""
        if alert.historical or alert.status != "open":
            return False
        told = (event.alert.severity for event in self._book.events_of(alert) if event.alert)
        return SEVERITIES.index(alert.severity) > max(map(SEVERITIES.index, told))

    def _is_doubtful(self, signal: Signal) -> bool:
        return signal.direction == "better" and self._may_be_missing_records(signal.detected_at)

    def _is_over(self, signal: Signal) -> bool:
        if signal.resolved_at is None:
            return False
        if signal.retired or signal.direction == "better":
            return True
        # Silence can end these, and only a later record shows that the feed was alive through it.
        return not self._may_be_missing_records(
            signal.resolved_at, even_if_healthy=KINDS[signal.kind].ended_by_silence
        )

    def _may_be_missing_records(self, until: datetime, *, even_if_healthy: bool = False) -> bool:
        """A sick feed stops short of that time, so fewer failures may only be fewer rows."""
        feeds = [feed for feed in self._feeds if feed.name in ("failures", "claims")]
        short = [feed for feed in feeds if feed.newest_at is None or feed.newest_at < until]
        missing = any(feed.health != "ok" for feed in short) or (even_if_healthy and short == feeds)
        self.postponed |= missing
        return missing


def _holds(signal: Signal) -> bool:
    """It speaks of the present, and its bounds show a rise."""
    ratio = signal.ratio
    return not (signal.superseded_at or signal.settled) and (ratio is None or ratio.lower > 1)

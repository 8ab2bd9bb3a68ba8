"""Alerts as they are told. Templates see these objects."""

from dataclasses import dataclass
from typing import Literal

from monitor.domain.alert_kinds import KINDS, SEVERITIES
from monitor.domain.records import Subject
from monitor.store.alerts import LIVE, Alert, Event
from monitor.text.findings import title

Turn = Literal[
    "raised", "escalated", "reopened", "reminded", "resolved", "withdrawn", "past", "standing"
]


@dataclass(frozen=True)
class Item:
    """One alert and why it is told: `past` was found in old records, `standing` is not news."""

    alert: Alert
    turn: Turn
    note: str | None = None
    opening: Event | None = None
    """For an alert that ends or escalates, the event in which it was announced."""
    follows: Alert | None = None
    """The earlier open alert that this one belongs with."""

    @property
    def summary(self) -> str:
        """An alert that has ended is quoted as it was sent, whatever the rule made of it since."""
        sent = self.opening.alert if self.opening and not self.is_live else None
        return (sent or self.alert).summary

    @property
    def is_footnote(self) -> bool:
        """It follows an alert that is no less grave, and whose cost covers its own."""
        rank = SEVERITIES.index
        return self.follows is not None and rank(self.alert.severity) <= rank(self.follows.severity)

    @property
    def is_live(self) -> bool:
        return self.alert.status in LIVE

    @property
    def is_news(self) -> bool:
        return self.turn not in ("past", "standing")

    @property
    def tone(self) -> str:
        """`critical`, `warning`, `info`, `better` or `closed`."""
        if not self.is_live:
            return "closed"
        return "better" if self.alert.direction == "better" else self.alert.severity

    @property
    def verdict(self) -> str:
        if not self.is_live:
            return self.alert.status.capitalize()
        return KINDS["source"].title if self.alert.kind == "source" else self.tone.capitalize()


@dataclass(frozen=True)
class Story:
    """All that there is to tell of one subject or source, the most important first."""

    items: list[Item]
    label: str | None = None
    class_name: str | None = None

    @property
    def lead(self) -> Item:
        return self.items[0]

    @property
    def subject(self) -> Subject | None:
        alert = self.lead.alert
        return (
            None if alert.subject_kind == "source" else Subject(alert.subject_kind, alert.subject)
        )

    @property
    def title(self) -> str:
        subject = self.subject
        return title(subject, self.label) if subject else f"Source {self.lead.alert.subject}"

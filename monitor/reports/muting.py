"""Whose alerts are held back, by the configuration or by what people entered."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

from monitor.config import Config
from monitor.config.base import start_of
from monitor.store import Connection
from monitor.store.alerts import Alert
from monitor.store.mutes import latest_mutes


@dataclass(frozen=True)
class Mute:
    subject_kind: str | None
    """A configured mute has none, and holds for whatever bears the name."""
    subject: str
    until: date
    note: str | None = None
    who: str | None = None
    at: datetime | None = None


class Mutes:
    def __init__(self, db: Connection, config: Config) -> None:
        self._zone = config.timezone
        self._by_name: dict[str, list[Mute]] = defaultdict(list)
        configured = [Mute(None, mute.subject, mute.until) for mute in config.alerts.mute]
        latest = latest_mutes(db)
        entered = [Mute(**vars(mute)) for mute in latest if mute.until]
        self._ended_at = {(m.subject_kind, m.subject): m.at for m in latest if not m.until}
        for mute in (*configured, *entered):
            self._by_name[mute.subject].append(mute)

    def in_force(self, at: datetime) -> list[Mute]:
        """The soonest to end first."""
        known = (mute for named in self._by_name.values() for mute in named)
        return sorted((m for m in known if self._holds(m, at)), key=lambda mute: mute.until)

    def on(self, subject_kind: str, subject: str, at: datetime) -> Mute | None:
        """Of those in force, the one that lasts longest."""
        named = self._by_name.get(subject, ())
        held = (m for m in named if m.subject_kind in (None, subject_kind) and self._holds(m, at))
        return max(held, key=lambda mute: mute.until, default=None)

    def cover(self, alert: Alert | None, at: datetime) -> bool:
        return alert is not None and self.on(alert.subject_kind, alert.subject, at) is not None

    def covered(self, alert: Alert, at: datetime) -> bool:
        """At a past time, and so also by a mute that someone has ended since."""
        ended_at = self._ended_at.get((alert.subject_kind, alert.subject))
        return self.cover(alert, at) or (ended_at is not None and at < ended_at)

    def _holds(self, mute: Mute, at: datetime) -> bool:
        return at < start_of(mute.until, self._zone)

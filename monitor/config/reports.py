"""`[reports]`, and who hears of which alert."""

from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from pydantic import Field

from monitor.config.analysis import RuleSettings
from monitor.config.base import Addresses, LocalPath, PositiveSpan, Section
from monitor.domain.alert_kinds import AlertKind, Severity


class Reports(Section):
    directory: LocalPath = Field(default=Path("reports"), validate_default=True)
    paper: Literal["A4", "Letter"] = "A4"
    organisation: str | None = None
    currency: str | None = None
    """A label for costs; nothing is converted."""
    logo: LocalPath | None = None
    templates: LocalPath | None = None
    """A folder whose files replace the shipped templates of the same name."""
    digest: Literal["weekly", "monthly"] | None = None
    timeout: PositiveSpan = timedelta(minutes=2)
    """How long one page or PDF may take to render."""


class Route(Section):
    """`[[email.routes]]`: further recipients, who hear only of the alerts that match."""

    to: Addresses
    classes: tuple[str, ...] = ()
    products: tuple[str, ...] = ()
    kinds: tuple[AlertKind, ...] = ()
    severity: Severity = "info"
    """The least severity."""


class Mute(Section):
    """`[[alerts.mute]]`: the subject's alerts are stored, and sent on this date if still open."""

    subject: str
    until: date


class AlertSettings(RuleSettings):
    mute: tuple[Mute, ...] = ()
    remind_after: PositiveSpan = timedelta(days=7)
    """Between reminders of an open `source` alert, or of a trouble of the monitor's own."""

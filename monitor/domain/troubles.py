"""What can be wrong with the monitor's own work, and the words in which that is told."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

TroubleKind = Literal["unanalysed", "unreported", "unwritten", "unsent"]
Topic = Literal["rows", "verdict"]
"""Of a notice that is told once."""


class Words(NamedTuple):
    health: str
    """The status that `/healthz` gives."""
    headline: str
    consequence: str
    ending: str | None = None
    """Without one, the end speaks for itself."""


# The gravest first.
TROUBLES: dict[TroubleKind, Words] = {
    "unanalysed": Words(
        "work undone",
        "Analyses are not being done",
        "Until this is mended, figures are out of date and alerts may be missing.",
        "Analyses are being done again",
    ),
    "unreported": Words(
        "report unwritten",
        "Alerts cannot be reported",
        "They wait until this is mended, and 'monitor alerts' lists them.",
    ),
    "unwritten": Words(
        "report unwritten",
        "A report could not be written",
        "Once this is mended, 'monitor report --as-of' can make one of that time.",
    ),
    "unsent": Words(
        "mail unsent",
        "Messages are not going out",
        "They are kept and tried again, and 'monitor outbox' lists them.",
    ),
}


@dataclass(frozen=True)
class Trouble:
    kind: TroubleKind
    since: datetime
    cause: str
    told_at: datetime | None = None
    over: bool = False
    """It is kept only until its end has been told."""


@dataclass(frozen=True)
class Notice:
    """What people must hear of the monitor, its records or their own actions, and is no alert."""

    topic: TroubleKind | Topic
    at: datetime
    headline: str
    detail: str

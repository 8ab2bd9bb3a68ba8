"""A card: the figures by which the fleet table sorts, filters and finds a subject."""

from dataclasses import dataclass, field
from datetime import datetime

from monitor.domain.analyses import figure
from monitor.domain.search import stem, words_of
from monitor.domain.units import YEAR_DAYS

RECENT_DAYS = 90
# Most assets fail too seldom for one year to give a mean.
MTBF = figure("losses", "mtbf", "all")
AVAILABILITY = figure("losses", "availability", str(YEAR_DAYS))


@dataclass(frozen=True)
class Card:
    words: str = ""
    modes: dict[str, int] = field(default_factory=dict)
    """An asset's failures by mode, the commonest first."""
    last_failure_at: datetime | None = None
    recent: list[float] = field(default_factory=list)
    """The stamps of its failures in the last `RECENT_DAYS`, in order."""
    mtbf: float | None = None
    meter_unit: str | None = None
    """That of `mtbf`, where it is not the calendar's hours."""
    availability: float | None = None
    retired_at: datetime | None = None

    def modes_found(self, search: str) -> dict[str, int]:
        """Those that have the most words of the search."""
        stems = [each for each in map(stem, search.split()) if each.isalpha() and len(each) > 2]
        hits = {mode: sum(each in words_of([mode]) for each in stems) for mode in self.modes}
        most = max([1, *hits.values()])
        return {mode: count for mode, count in self.modes.items() if hits[mode] == most}

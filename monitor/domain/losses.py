"""What failures took, month by month and mode by mode: the facts of a `losses` result."""

from msgspec import Struct, convert

from monitor.domain.results import Result
from monitor.domain.watch_list import ENOUGH_KNOWN, MEASURES, Measure

UNKNOWN_MODE, OTHER_MODES = "(unknown)", "(other)"


class Tally(Struct, frozen=True, array_like=True, gc=False):
    """Some failures. Each sum is of those that have such an amount, so mind how many do."""

    failures: int = 0
    downtime: float = 0.0
    with_downtime: int = 0
    cost: float = 0.0
    with_cost: int = 0

    def of(self, measure: Measure) -> float:
        return float(getattr(self, measure))

    def known(self, measure: Measure) -> int:
        """How many of the failures have it."""
        return {"cost": self.with_cost, "downtime": self.with_downtime}.get(measure, self.failures)

    @property
    def weightiest(self) -> Measure:
        enough = (m for m in MEASURES if self.known(m) >= ENOUGH_KNOWN * self.failures)
        return next((measure for measure in enough if self.of(measure) > 0), "failures")

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.failures + other.failures,
            self.downtime + other.downtime,
            self.with_downtime + other.with_downtime,
            self.cost + other.cost,
            self.with_cost + other.with_cost,
        )


class Breakdown(Struct, frozen=True, omit_defaults=True):
    months: dict[str, Tally] = {}
    """By local month, as `2026-03`: this one and the 24 before, where they have a failure."""
    modes: dict[str, Tally] = {}
    """Of the last 365 days."""
    modes_ever: dict[str, Tally] = {}

    @staticmethod
    def of(losses: Result) -> "Breakdown":
        return convert(losses.facts, Breakdown)

"""What the watch list ranks by, and how its past forecasts fared."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from monitor.domain.analyses import figure
from monitor.domain.results import Result
from monitor.domain.units import HORIZON_DAYS, YEAR_DAYS
from monitor.interval import Interval

Measure = Literal["cost", "downtime", "failures"]
MEASURES: tuple[Measure, ...] = ("cost", "downtime", "failures")
"""The most telling first."""
ENOUGH_KNOWN = 0.25
"""A ranking is by a measure that this share of the failures has."""
EXPECTED = {measure: figure("outlook", measure, str(YEAR_DAYS)) for measure in MEASURES}
OUTLOOK = EXPECTED["failures"].analysis


@dataclass(frozen=True)
class Prices:
    """What the fleet's average failure takes, in each measure that any asset has."""

    each: dict[Measure, float]
    measure: Measure
    """The most telling one that enough of the fleet has."""


@dataclass(frozen=True)
class Expected:
    """A subject's outlook: for the next `YEAR_DAYS`, but `soon` and `chance` for `HORIZON_DAYS`."""

    failures: Interval
    downtime: Interval | None
    cost: Interval | None
    soon: Interval
    chance: float
    against_class: float | None
    against_past: float | None

    @staticmethod
    def of(outlook: Result) -> "Expected | None":
        found = {(each.metric, each.key): each for each in outlook.estimates}

        def bounded(metric: str, days: int = YEAR_DAYS) -> Interval | None:
            each = found.get((metric, str(days)))
            return Interval(each.value, each.lower or 0.0, each.upper or 0.0) if each else None

        def plain(metric: str, key: object = "") -> float | None:
            each = found.get((metric, str(key)))
            return each.value if each else None

        year, soon = bounded("failures"), bounded("failures", HORIZON_DAYS)
        if year is None or soon is None:
            return None
        ratios = plain("against_class"), plain("against_past")
        chance = plain("chance", HORIZON_DAYS) or 0.0
        return Expected(year, bounded("downtime"), bounded("cost"), soon, chance, *ratios)

    def each(self, measure: Measure) -> float | None:
        """What one of its failures takes."""
        total: Interval | None = getattr(self, measure)
        return total.value / self.failures.value if total and self.failures.value else None


@dataclass(frozen=True)
class Quarter:
    """The fleet's outlook for `HORIZON_DAYS` from `start`, beside what came."""

    start: datetime
    end: datetime
    expected: Interval
    failures: int
    assets: int
    top: int
    """So many assets headed the watch list, and had `top_failures`."""
    top_failures: int


@dataclass(frozen=True)
class TrackRecord:
    quarters: list[Quarter]
    alerts: int
    """Those for the worse whose next year is on record."""
    borne_out: int

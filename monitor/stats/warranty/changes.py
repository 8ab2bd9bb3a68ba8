"""A change in the level of all of a product's claims, and the story that such changes make."""

import math
from dataclasses import dataclass, replace

from monitor.interval import Interval
from monitor.stats.warranty.looks import Outlook

_NEARLY = 1 / 3
"""A change is over when no more than this share of it is left, on the log scale."""


@dataclass(frozen=True)
class ClaimChange:
    """Periods are numbered from 0. The levels are claims per period from `start` on, for as long
    as the change lasts and the forecast reaches.
    """

    worse: bool
    start: int
    start_between: tuple[int, int]
    detected: int
    forecast: Interval
    seen: Interval
    claims: float
    cohorts: tuple[int, ...]
    """The sale periods at fault, where ages tell."""
    resolved: int | None = None
    explained: bool = False
    """The rise is mostly that of a sale period, lot or part that had been found by then."""
    at_detection: tuple[float, float] = (0.0, 0.0)
    """The claims seen and those that were due, when it was detected."""

    @property
    def size(self) -> float:
        return abs(math.log(self.seen.value / self.forecast.value))


class Story:
    """The changes so far. A return to an earlier level ends a change rather than being one."""

    def __init__(self, min_effect: float) -> None:
        self.changes: list[ClaimChange] = []
        self._open: list[tuple[int, int]] = []
        self._least = math.log(min_effect)

    @property
    def has_open_rise(self) -> bool:
        return bool(self._open) and self.changes[self._open[-1][0]].worse

    def is_return(self, change: ClaimChange) -> bool:
        """It undoes the latest change, and does not go on far beyond."""
        size = self.changes[self._open[-1][0]].size
        return -_NEARLY * size <= change.size - size <= max(self._least, _NEARLY * size)

    def add(self, change: ClaimChange, level: int) -> None:
        left, undone = change.size, 0.0
        while self._open:
            latest = self.changes[self._open[-1][0]]
            if latest.worse == change.worse or left < (1 - _NEARLY) * latest.size:
                break
            left, undone = left - latest.size, undone + latest.size
            self._resolve(change.detected)
        if not undone or left > max(self._least, _NEARLY * undone):
            self._open.append((len(self.changes), level))
            self.changes.append(change)

    def review(self, outlook: Outlook, level: int, period: int) -> None:
        """A brief excursion fades from the fit without a second alarm, and so comes to an end."""
        if not self._open or self._open[-1][1] != level:
            return
        latest, levels = self.changes[self._open[-1][0]], outlook.curves.log_levels
        if len(levels) > 1 and outlook.start > latest.detected:
            left = (levels[-1] - levels[-2]) * (1 if latest.worse else -1)
            if left < min(_NEARLY * latest.size, max(self._least, 0.1)):
                self._resolve(period)

    def _resolve(self, period: int) -> None:
        place, _ = self._open.pop()
        self.changes[place] = replace(self.changes[place], resolved=period)

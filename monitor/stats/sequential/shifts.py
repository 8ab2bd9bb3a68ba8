"""What a rule's alarms mean: where the rate changed, its levels, and when it came back.

A history is a row of steps: gaps for an asset, blocks of failures for a class. Positions are the
edges between steps, so position `k` has `k` steps before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Floats, poisson_rate

__all__ = ["Alarm", "Shift", "Watch", "shifts_of"]

_CONFIRMING_STEPS = 10
_LEAST_RETURN_STEPS = 8
_Z_LEFT_NEW_LEVEL = 2.33
_Z_LIKE_OLD_LEVEL = 1.96


@dataclass(frozen=True)
class Shift:
    """A change of rate. Later steps refine it, but never move `detected` or `resolved`."""

    direction: Literal["worse", "better"]
    detected: int
    resolved: int | None
    """Where the rate was seen to be back at its old level."""
    change: int
    change_between: tuple[int, int]
    """Positions that hold the change with 95% probability."""
    before: Interval
    after: Interval
    """Failures per unit of exposure, from `begin` to `change` and from `change` to `end`.
    If that is the last position, `after` runs on to the end of observation."""
    begin: int
    end: int
    failures: int
    """The count behind `after`."""
    silence: float = 0.0
    """The exposure after `resolved` that it took to show the return, where no failure came."""


@dataclass(frozen=True)
class Watch:
    """Every shift in a history, and each statistic at its end as a share of the threshold."""

    shifts: tuple[Shift, ...]
    worse: float
    better: float


@dataclass(frozen=True)
class Alarm:
    """A restart of a rule, as it looked after `seen` steps."""

    worse: bool
    change: int
    seen: int
    told: bool = True
    """False where the level moved for a reason that is not news."""


@dataclass(frozen=True)
class Steps:
    """Failures and exposure up to each position, and after the last."""

    failures: Floats
    exposure: Floats
    open_failures: float = 0.0
    open_exposure: float = 0.0

    @property
    def last(self) -> int:
        return len(self.failures) - 1

    def count(self, begin: int, end: int) -> float:
        return float(self.failures[end] - self.failures[begin])

    def rate(self, begin: int, end: int) -> float:
        return self.count(begin, end) / float(self.exposure[end] - self.exposure[begin])

    def dispersion(self, begin: int, change: int, end: int) -> float:
        """Variance about the two levels as a multiple of the Poisson variance, at least one."""
        squares = 0.0
        for low, high in ((begin, change), (change, end)):
            expected = self.rate(low, high) * np.diff(self.exposure[low : high + 1])
            squares += float(np.sum((np.diff(self.failures[low : high + 1]) - expected) ** 2))
        steps = end - begin
        return max(1.0, squares / self.count(begin, end) * steps / max(steps - 2, 1))

    def level(
        self, begin: int, end: int, dispersion: float, beyond: tuple[float, float] = (0.0, 0.0)
    ) -> Interval:
        """`beyond` are failures and exposure after `end` that count too."""
        count = self.count(begin, end) + beyond[0]
        span = float(self.exposure[end] - self.exposure[begin]) + beyond[1]
        return poisson_rate(count / dispersion, span / dispersion, failure_truncated=not beyond[1])

    def locate(self, begin: int, end: int, alarm: Alarm, earliest: int) -> tuple[int, int, int]:
        """The likeliest position of the alarm's change and its bounds, by quasi-likelihood."""
        places = np.arange(max(earliest, begin + 1), min(alarm.seen, end))
        first = self.failures[places] - self.failures[begin]
        second = self.failures[end] - self.failures[places]
        before = first / (self.exposure[places] - self.exposure[begin])
        after = second / (self.exposure[end] - self.exposure[places])
        fit = first * np.log(before) + second * np.log(after)
        fit[(after > before) != alarm.worse] = -np.inf
        if not np.isfinite(fit).any():
            return alarm.change, alarm.change, alarm.change
        best = int(places[np.argmax(fit)])
        mass = np.cumsum(np.exp((fit - fit.max()) / self.dispersion(begin, best, end)))
        lower, upper = places[np.searchsorted(mass / mass[-1], (0.025, 0.975))].tolist()
        return best, min(lower, best), max(upper, best)


def shifts_of(alarms: Sequence[Alarm], failures: Floats, exposure: Floats) -> tuple[Shift, ...]:
    """`failures` and `exposure` are the totals up to each position, and increase strictly."""
    return shifts_among(Steps(failures, exposure), alarms)


def shifts_among(steps: Steps, alarms: Sequence[Alarm]) -> tuple[Shift, ...]:
    shifts = []
    begin = 0
    echoes = set()
    for place, alarm in enumerate(alarms):
        later = alarms[place + 1 :]
        end = later[0].change if later else steps.last
        if not alarm.told or place in echoes:
            begin = alarm.change
            continue
        start, earliest = (alarms[place - 1].change, alarms[place - 1].seen) if place else (0, 0)
        old = _OldLevel(steps, start, alarm)
        resolved = old.first_return(later)
        if later and old.is_echo(later[0], resolved):
            echoes.add(place + 1)
            resolved = min(resolved or steps.last, later[0].seen)
        came_back = False
        if resolved is not None and resolved <= end:
            came_back, back = True, Alarm(not alarm.worse, alarm.seen, resolved)
            end = steps.locate(alarm.change, resolved, back, alarm.seen)[0]
        if (steps.rate(alarm.change, end) > old.rate) != alarm.worse:
            end = alarm.seen
        begin = begin if begin < alarm.change else start
        change, lower, upper = steps.locate(begin, end, alarm, earliest)
        dispersion = steps.dispersion(begin, change, end)
        lasts = end == steps.last
        beyond = (steps.open_failures, steps.open_exposure) if lasts else (0.0, 0.0)
        shifts.append(
            Shift(
                direction="worse" if alarm.worse else "better",
                detected=alarm.seen,
                resolved=resolved,
                change=change,
                change_between=(lower, upper + 1),
                before=steps.level(begin, change, dispersion),
                after=steps.level(change, end, dispersion, beyond),
                begin=begin,
                end=end,
                failures=round(steps.count(change, end) + beyond[0]),
            )
        )
        begin = end if came_back else change
    return tuple(shifts)


class _OldLevel:
    """The level before an alarm, as it was known then, and the tests for a return to it."""

    def __init__(self, steps: Steps, start: int, alarm: Alarm) -> None:
        self._steps, self._alarm = steps, alarm
        self._sign = 1 if alarm.worse else -1
        self._count = steps.count(start, alarm.change)
        self._dispersion = steps.dispersion(start, alarm.change, alarm.seen)
        self.rate = steps.rate(start, alarm.change)
        self._halfway = abs(math.log(steps.rate(alarm.change, alarm.seen) / self.rate)) / 2

    def first_return(self, later: Sequence[Alarm]) -> int | None:
        """The first position where the rate is clearly nearer the old level, and like it or beyond.

        The rate is that since the detection, or since the change behind the latest alarm.
        """
        begins = [self._alarm.seen, *(alarm.change for alarm in later)]
        looks = [self._alarm.seen, *(alarm.seen for alarm in later), self._steps.last + 1]
        for place, begin in enumerate(begins):
            ends = np.arange(max(looks[place], begin + _LEAST_RETURN_STEPS), looks[place + 1])
            counts = self._steps.failures[ends] - self._steps.failures[begin]
            rates = counts / (self._steps.exposure[ends] - self._steps.exposure[begin])
            distance = self._sign * np.log(rates / self.rate)
            error = np.sqrt(self._dispersion / counts)
            back = (distance + _Z_LEFT_NEW_LEVEL * error <= self._halfway) & (
                distance <= _Z_LIKE_OLD_LEVEL * np.sqrt(error**2 + self._dispersion / self._count)
            )
            if back.any():
                return int(ends[np.argmax(back)])
        return None

    def is_echo(self, following: Alarm, resolved: int | None) -> bool:
        """The next alarm only ends a brief excursion, or repeats a return that was already seen."""
        if following.worse == self._alarm.worse:
            return False
        brief = following.change - self._alarm.seen < _CONFIRMING_STEPS
        repeated = resolved is not None and following.change <= resolved < following.seen
        count = self._steps.count(following.change, following.seen)
        error = math.sqrt(self._dispersion * (1 / count + 1 / self._count))
        distance = math.log(self._steps.rate(following.change, following.seen) / self.rate)
        return (brief or repeated) and abs(distance) <= _Z_LEFT_NEW_LEVEL * error

"""Crontab lines, read as cron reads them.

APScheduler's own reading counts Monday as 0, wants both day fields to match, and skips or repeats
jobs around a clock change.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_LONGEST_WAIT_IN_DAYS = 8 * 366  # 29 February, across a century year


@dataclass(frozen=True)
class Cron:
    times: tuple[time, ...]
    days: frozenset[int]
    months: frozenset[int]
    weekdays: frozenset[int]
    either_day: bool

    @classmethod
    def parse(cls, line: str) -> "Cron":
        fields = line.lower().split()
        if len(fields) != 5:
            raise ValueError(f"cron {line!r} needs five fields: minute hour day month weekday")
        minutes, hours = _values(fields[0], 0, 59), _values(fields[1], 0, 23)
        cron = cls(
            times=tuple(time(hour, minute) for hour in sorted(hours) for minute in sorted(minutes)),
            days=_values(fields[2], 1, 31),
            months=_values(fields[3], 1, 12, _MONTHS),
            weekdays=frozenset(day % 7 for day in _values(fields[4], 0, 7, _WEEKDAYS)),
            either_day=not fields[2].startswith("*") and not fields[4].startswith("*"),
        )
        cron.next_after(datetime(2000, 1, 1, tzinfo=UTC), ZoneInfo("UTC"))
        return cron

    def next_after(self, moment: datetime, zone: ZoneInfo) -> datetime:
        """The next run, in UTC. A skipped local time runs an hour later, a repeated one once."""
        first_day = moment.astimezone(zone).date()
        for day in (first_day + timedelta(days) for days in range(_LONGEST_WAIT_IN_DAYS)):
            if self._runs_on(day):
                runs = (datetime.combine(day, at, zone).astimezone(UTC) for at in self.times)
                if later := [run for run in runs if run > moment]:
                    return min(later)
        raise ValueError("the cron line names a date that never comes")

    def _runs_on(self, day: date) -> bool:
        matches = (day.day in self.days, day.isoweekday() % 7 in self.weekdays)
        return day.month in self.months and (any(matches) if self.either_day else all(matches))


def _values(field: str, least: int, most: int, names: tuple[str, ...] = ()) -> frozenset[int]:
    def number(word: str) -> int:
        if word in names:
            return least + names.index(word)
        if not word.isdecimal() or not least <= int(word) <= most:
            raise ValueError(f"{word!r} in the cron field {field!r} is not in {least}-{most}")
        return int(word)

    values: set[int] = set()
    for part in field.split(","):
        span, stepped, step = part.partition("/")
        first, ranged, last = span.partition("-")
        low = least if span == "*" else number(first)
        high = number(last) if ranged else most if span == "*" or stepped else low
        if names is _WEEKDAYS and high == 0 < low:
            high = 7
        if low > high or (stepped and not (step.isdecimal() and int(step) > 0)):
            raise ValueError(f"{part!r} is not a range that cron accepts")
        values.update(range(low, high + 1, int(step or 1)))
    return frozenset(values)

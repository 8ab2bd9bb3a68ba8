"""Calendar periods in a time zone, numbered consecutively. Weeks begin on Monday."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Literal
from zoneinfo import ZoneInfo

PeriodName = Literal["day", "week", "month", "quarter"]

_MEAN_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4}
_EARLIEST = datetime(2, 1, 1, tzinfo=UTC)
_LATEST = datetime(9998, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Calendar:
    period: PeriodName
    zone: ZoneInfo

    @property
    def mean_days(self) -> float:
        return _MEAN_DAYS[self.period]

    @property
    def periods_a_year(self) -> float:
        return 365.25 / self.mean_days

    def share_of_year(self, number: int) -> float:
        """How much of its year has passed when a period begins."""
        day = self._first_day(number)
        if self.period in ("day", "week"):
            return (day.timetuple().tm_yday - 1) / 365.25
        return (day.month - 1) / 12

    def day_of(self, moment: datetime) -> date:
        """The local date. Moments at the very ends of the calendar cannot change zone."""
        return min(max(moment, _EARLIEST), _LATEST).astimezone(self.zone).date()

    def number(self, moment: datetime) -> int:
        """The period that holds the moment; a period holds its start but not its end."""
        day = self.day_of(moment)
        if self.period in ("day", "week"):
            return (day.toordinal() - 1) // self._step
        return (12 * day.year + day.month - 1) // self._step

    def start(self, number: int) -> datetime:
        """A period's first moment, in UTC."""
        return datetime.combine(self._first_day(number), time(), self.zone).astimezone(UTC)

    def label(self, number: int) -> str:
        """`2024-03-05`, `2024-W10`, `2024-03` or `2024-Q1`; labels sort as their periods do."""
        day = self._first_day(number)
        match self.period:
            case "day":
                return day.isoformat()
            case "week":
                return f"{day.isocalendar().year:04}-W{day.isocalendar().week:02}"
            case "month":
                return day.isoformat()[:7]
            case "quarter":
                return f"{day.year:04}-Q{number % 4 + 1}"

    @property
    def _step(self) -> int:
        return {"week": 7, "quarter": 3}.get(self.period, 1)

    def _first_day(self, number: int) -> date:
        if self.period in ("day", "week"):
            return date.fromordinal(number * self._step + 1)
        year, month = divmod(number * self._step, 12)
        return date(year, month + 1, 1)

"""Dates and times, as moments in UTC."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from monitor.config.sources import DateOrder
from monitor.domain.units import DAY
from monitor.sources.values import spelling
from monitor.sources.values.order import decide_order
from monitor.sources.values.parser import NO_VALUE, BadValueError, Converted, Parser
from monitor.sources.values.spelling import Numerals, TimeOfDay
from monitor.sources.values.swapped import are_swapped, is_converted
from monitor.sources.values.text import text_of

FIRST_YEAR, LAST_YEAR = 1800, 2199

_PLACEHOLDERS = frozenset(
    map(
        date.fromisoformat,
        ("1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "2099-12-31"),
    )
)
# Where the calendars of Unix, SAS, DOS and the old Mac begin or end, in any zone.
_EPOCHS = frozenset(
    map(
        date.fromisoformat,
        (
            *("1901-01-01", "1901-12-13", "1904-01-01", "1960-01-01", "1969-12-31", "1970-01-01"),
            *("1980-01-01", "2038-01-19", "2100-01-01"),
        ),
    )
)
_NO_DATE = re.compile(r"[0\s./:t+-]+|-?infinity|(1900-01-00|00?.0?1.1900|0?1.00?.1900)[0\s:]*")
_NUMBER = re.compile(r"\d{5,}[.,]\d+|\d+", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d|\d{8}T\d{4}")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)


def _is_placeholder(day: date) -> bool:
    beyond = not FIRST_YEAR <= day.year <= LAST_YEAR
    return (
        day in _PLACEHOLDERS
        or day.year in (1, 9999)
        or (beyond and (day.month, day.day) in ((1, 1), (12, 31)))
    )


def _near_an_epoch(moments: list[datetime]) -> bool:
    """Within a day, since the moments may have been moved to UTC."""
    days = {moment.toordinal() for moment in moments}
    return any(epoch.toordinal() + step in days for epoch in _EPOCHS for step in (-1, 0, 1))


def _days_among(cells: Iterable[Any]) -> set[date]:
    joined = {"/".join(map(text_of, c[:3])) if isinstance(c, tuple) else c for c in cells}
    days = (spelling.plain_day(c, order, numbers=True) for c in joined for order in ("dmy", "mdy"))
    return set(filter(None, days)) - _EPOCHS


def _is_amid(epoch: date, days: set[date]) -> bool:
    """Up to a quarter away. A clock that was reset gives the next few days too, so not those."""
    return any(7 <= abs((day - epoch).days) <= 92 for day in days)


class TimeParser(Parser):
    """A time with no zone is in the source's.

    In the hour that autumn repeats it is the first of the two; in the hour that spring skips it
    is read as on a clock that nobody has put forward yet.
    """

    whole_months = True
    """Whether `2024-03` may stand for the first of March."""

    _surveyed = False
    _order: DateOrder | None = None

    def convert(self, cells: Sequence[Any]) -> Converted:
        self.days: set[Any] = set()
        """The cells of the last batch that gave a day and no time."""
        self._batch = cells
        self._batch_days: set[date] | None = None
        return super().convert(cells)

    def parse(self, cell: Any) -> datetime | None:
        given = self._joined(cell) if isinstance(cell, tuple) else self._single(cell)
        if given is None or _is_placeholder(day := date(given.year, given.month, given.day)):
            return None
        if day in _EPOCHS and not self._is_real(day):
            raise BadValueError("is a placeholder, not a date")
        if not FIRST_YEAR <= given.year <= LAST_YEAR:
            raise BadValueError(f"is not between the years {FIRST_YEAR} and {LAST_YEAR}")
        if not isinstance(given, datetime):
            self.days.add(cell)
            given = datetime.combine(given, time())
        return (given if given.tzinfo else given.replace(tzinfo=self.reading.zone)).astimezone(UTC)

    def parse_uniform(self, cells: list[Any]) -> list[Any] | None:
        kinds, lengths = set(map(type, cells)), set()
        if self._swapped:
            return None
        try:
            if kinds == {str}:
                lengths = set(map(len, cells))
                if lengths != {10} and min(lengths) < 16:
                    return None
                moments = list(map(datetime.fromisoformat, cells))
            elif kinds == {datetime}:
                moments = cells
            else:
                return None
            # Both ends of this range hold placeholders. Comparing naive with aware is a TypeError.
            if moments[0].tzinfo:
                moments = [_EPOCH + (moment - _EPOCH) for moment in moments]
            first, last = min(moments).year, max(moments).year
            if first <= 1900 or last >= 2099:
                return None
            if (first <= 1980 or last >= 2038) and _near_an_epoch(moments):
                return None
        except (ValueError, TypeError, OverflowError):
            return None
        if lengths == {10}:
            self.days.update(cells)
        if moments[0].tzinfo:
            return moments
        offset: Any = self.reading.zone.utcoffset
        return [_EPOCH + (moment - _NAIVE_EPOCH - offset(moment)) for moment in moments]

    def _is_real(self, epoch: date) -> bool:
        if self._batch_days is None:
            self._batch_days = _days_among(self._batch)
        # A query that is surveyed is read whole ever after: too dear for a mere placeholder.
        if self.reading.source.url and not _is_amid(epoch, self._batch_days):
            return False
        return _is_amid(epoch, self._neighbours) or _is_amid(epoch, self._batch_days)

    @cached_property
    def _neighbours(self) -> set[date]:
        return _days_among(next(self.survey()))

    @cached_property
    def _swapped(self) -> bool:
        source = self.reading.source
        if source.url or source.swapped_dates is False:
            return False
        if source.swapped_dates:
            return any(
                isinstance(c, str) and c.strip() and not is_converted(c)
                for c in next(self.survey())
            )
        return are_swapped(self.title, next(self.survey()), self.reading)

    def _single(self, cell: Any) -> date | None:
        given = self._as_written(cell)
        if given and given.day <= 12 and self._swapped and is_converted(cell):
            return given.replace(month=given.day, day=given.month)
        return given

    def _as_written(self, cell: Any) -> date | None:
        if isinstance(cell, date):
            return cell
        if isinstance(cell, int | float | Decimal):
            return self._numbered(float(cell)) if cell and not math.isnan(cell) else None
        text = text_of(cell)
        if _ISO.match(text):
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        if text.lower() in NO_VALUE or _NO_DATE.fullmatch(text.lower()):
            return None
        if _NUMBER.fullmatch(text):
            return self._numbered(float(text.replace(",", ".")))
        if len(text) > 80:
            raise BadValueError(spelling.NOT_A_DATE)
        words, hour = spelling.split_time(text)
        if _NUMBER.fullmatch(words) and len(words) == 8:
            return self._at(spelling.parse_number(float(words)), hour)
        return self._at(spelling.parse_day(words, self._order_of, months=self.whole_months), hour)

    def _numbered(self, number: float) -> date:
        given = spelling.parse_number(number)
        if number < 110_000:
            self.reading.assume(f"{self.title}: numbers are Excel's serial dates")
        return given

    def _joined(self, cells: tuple[Any, ...]) -> date | None:
        """A date, a year and month, or a year, month and day; then perhaps the time of day."""
        texts = [text_of(cell) for cell in cells]
        parts = 3 if len(cells) > 2 else 2 if re.fullmatch(r"\d{4}", texts[0]) else 1
        if parts == 1:
            day = self._single(cells[0])
        else:
            texts[1] = str(spelling.month_named(texts[1]) or texts[1])
            day = self._as_written("/".join(texts[:parts]))
        if day is None or len(cells) == parts:
            return day
        if len(cells) == 5 and all(texts[3:]):
            return self._at(day, self._time_of_day(f"{texts[3]}:{texts[4].zfill(2)}"))
        return self._at(day, self._time_of_day(cells[parts]))

    def _time_of_day(self, cell: Any) -> TimeOfDay | None:
        if isinstance(cell, datetime):
            cell = cell.time()
        text = text_of(cell)
        if text.lower() in NO_VALUE:
            return None
        if re.fullmatch(r"0[.,]\d+", text):
            return TimeOfDay(timedelta(seconds=round(float(text.replace(",", ".")) * DAY)))
        if text.isdecimal() and len(text) <= 6:
            digits = text.zfill(6) if self._times_have_seconds else text.zfill(4) + "00"
            return spelling.time_of_day(int(digits[:2]), int(digits[2:4]), int(digits[4:]))
        words, hour = spelling.split_time(re.sub(r"^(\d\d?)[.h]", r"\1:", text))
        if hour is None or words:
            raise BadValueError("has no readable time of day")
        return hour

    @cached_property
    def _times_have_seconds(self) -> bool:
        """HHMMSS rather than HHMM, though a spreadsheet may have dropped the leading zeros."""
        texts = (text_of(cell) for cell in next(self.survey()))
        return any(text.isdecimal() and len(text) in (5, 6) for text in texts)

    def _at(self, day: date, hour: TimeOfDay | None) -> date:
        if hour is None or day.year == 9999:
            return day
        moment = datetime.combine(day, time()) + hour.since_midnight
        if not isinstance(hour.zone, str):
            return moment.replace(tzinfo=hour.zone)
        # An abbreviation means different things around the world, so only the source's own count.
        for fold in (0, 1):
            local = moment.replace(tzinfo=self.reading.zone, fold=fold)
            if local.tzname() == hour.zone:
                return local
        raise BadValueError(f"is not a time in {self.reading.zone.key}; set timezone")

    def _order_of(self, parts: Numerals) -> DateOrder:
        order, year_last = self.reading.source.date_order, len(parts.third) == 4
        if year_last and int(parts.first) == int(parts.second):
            return "dmy"
        if order is not None and not (order == "ymd" and year_last):
            return order
        if not self._surveyed:
            self._order, self._surveyed = decide_order(self, parts), True
        if self._order is None:
            setting = self.reading.source.setting("date_order")
            raise BadValueError(f"could be day first or month first; set {setting}")
        return self._order


class ExactTimeParser(TimeParser):
    whole_months = False


class OldTimeParser(TimeParser):
    """A pipe laid in 1970 is dated 1970-01-01 too, but then others are dated around it."""

    def _is_real(self, epoch: date) -> bool:
        return any(abs(day.year - epoch.year) <= 3 for day in self._neighbours)

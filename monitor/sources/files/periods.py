"""Reads the labels of a chart's rows or columns as periods."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from monitor.config.sources import DateOrder
from monitor.sources.values.spelling import month_named, plain_day
from monitor.sources.values.text import text_of

Period = Literal["day", "week", "month", "quarter"]

ORIGIN = date(2000, 1, 1)
"""Where made-up dates begin."""

_MONTHS_IN = {"month": 1, "quarter": 3}
_UNIT = r"(?:m|mo|mos|mis|mths?|months?|mes|mês|meses|monate?|mois|age|p|period|개월|ヶ月|个月)"
_NUMBERED = re.compile(rf"(?:{_UNIT}[ _.+-]*)?(\d{{1,3}})(?:[ _-]*{_UNIT})?(?: in service)?")
_QUARTER = re.compile(r"(\d{4})\W*q([1-4])|q([1-4])\W*(\d{4})")
_MONTH = re.compile(r"((?:19|20)\d\d)m?(0[1-9]|1[0-2])")
_WEEK = re.compile(r"(\d{4})\W*w(\d\d?)")


class Labels(NamedTuple):
    days: list[date]
    period: Period
    dated: bool = True
    first_number: int | None = None
    """For labels that are only numbers."""

    @property
    def consecutive(self) -> bool:
        return all(steps_between(*pair, self.period) == 1 for pair in pairwise(self.days))


def shifted(day: date, period: Period, steps: int) -> date:
    """The first day of a later period. Weeks start on the weekday that they were given with."""
    if period not in _MONTHS_IN:
        return day + timedelta(days=steps * (7 if period == "week" else 1))
    size = _MONTHS_IN[period]
    year, month = divmod(((day.year * 12 + day.month - 1) // size + steps) * size, 12)
    return date(year, month + 1, 1)


def steps_between(first: date, last: date, period: Period) -> int:
    if period not in _MONTHS_IN:
        return (last - first).days // (7 if period == "week" else 1)
    before, after = ((d.year * 12 + d.month - 1) // _MONTHS_IN[period] for d in (first, last))
    return after - before


def read_labels(cells: Sequence[Any], order: DateOrder | None) -> Labels | None:
    texts = [text_of(cell).lower() for cell in cells]
    if not texts:
        return None
    if all(numbered := [_NUMBERED.fullmatch(text) for text in texts]):
        numbers = [int(match[1]) for match in numbered if match]
        if min(numbers) > 2 or max(numbers) > 2 * len(numbers):
            return None
        return Labels(
            [shifted(ORIGIN, "month", n - 1) for n in numbers], "month", False, numbers[0]
        )
    if all(months := [month_named(text) or 0 for text in texts]):
        days = [ORIGIN.replace(month=months[0])]
        for before, month in pairwise(months):
            days.append(shifted(days[-1], "month", (month - before) % 12))
        return Labels(days, "month", dated=False)
    readings = []
    for each in [order] if order else ("dmy", "mdy"):
        found = [_day(cell, text, each) for cell, text in zip(cells, texts, strict=True)]
        if all(found):
            days = list(filter(None, found))
            readings.append(Labels(days, _period_of(sorted(set(days)))))
    # 01/02/2020 and 01/03/2020 are a month apart, rather than a day.
    return min(readings, key=lambda labels: labels.period == "day", default=None)


def _day(cell: Any, text: str, order: DateOrder) -> date | None:
    if quarter := _QUARTER.fullmatch(text):
        return date(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]) - 2, 1)
    if month := _MONTH.fullmatch(text):
        return date(int(month[1]), int(month[2]), 1)
    if week := _WEEK.fullmatch(text):
        return date.fromisocalendar(int(week[1]), 1, 1) + timedelta(weeks=int(week[2]) - 1)
    return plain_day(cell, order, numbers=True)


def _period_of(days: list[date]) -> Period:
    months = [steps_between(*pair, "month") for pair in pairwise(days)]
    gaps = [(after - before).days for before, after in pairwise(days)]
    if all(months) and min(gaps, default=28) >= 28:
        return "quarter" if months and not any(gap % 3 for gap in months) else "month"
    return "day" if any(gap % 7 for gap in gaps) else "week"

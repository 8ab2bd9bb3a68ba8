"""Notices a column of which Excel converted only the dates that it could read the wrong way."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from monitor.sources.values.parser import BadValueError, Reading
from monitor.sources.values.spelling import numerals, plain_day, split_time

_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d.*|[2-5]\d{4}([.,]\d+)?")
_BY_CHANCE = 0.02
_EARLY = 12 / 30.4
"""The share of days that could be months."""


def are_swapped(title: str, cells: Iterable[Any], reading: Reading) -> bool:
    """Then every date cell has a day up to 12, and all that stayed text have a later one."""
    converted, texts = set(), set()
    for cell in cells:
        if is_converted(cell) and (day := plain_day(cell, "ymd", numbers=True)):
            if day.day > 12:
                return False
            converted.add(day)
        with suppress(BadValueError):
            if isinstance(cell, str) and (parts := numerals(split_time(cell[:100])[0])):
                if parts.day("dmy") and parts.day("mdy"):
                    return False
                texts.add(parts)
    if not texts or all(day.day == day.month for day in converted):
        return False
    months = {day.month for parts in texts if (day := parts.day("dmy") or parts.day("mdy"))}
    if len(converted) > len(days := {day.day for day in converted}) == 1 and months != days:
        return False  # Months that are dated by their first day.
    found = (
        f"{title}: its date cells all have a day up to 12, and its texts, such as "
        f"{str(min(texts))!r}, all a later one, as when Excel converts half a column"
    )
    # Had people typed some dates as text, they would have split the month at no particular day.
    swapped = _EARLY ** len(converted) * (1 - _EARLY) ** len(texts) < _BY_CHANCE
    outcome = "Day and month are swapped back" if swapped else "They are too few to be sure"
    remedy = "takes them as they are" if swapped else "swaps day and month back"
    reading.warn(
        f"{found}. {outcome}; {reading.source.switch('swapped_dates', on=not swapped)} {remedy}"
    )
    return swapped


def is_converted(cell: Any) -> bool:
    """A date cell, or what it becomes when the workbook is saved again."""
    return cell is not None and _CONVERTED.fullmatch(str(cell)) is not None

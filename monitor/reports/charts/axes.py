"""Limits, ticks and their labels for each kind of scale."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from matplotlib.dates import DAILY, HOURLY, MONTHLY, YEARLY, AutoDateLocator, num2date
from matplotlib.ticker import MaxNLocator

from monitor.reports.charts.spec import Scale
from monitor.wording import MONTHS, number

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CHANCES = (1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.9, 0.999)


class Axis(NamedTuple):
    """Limits and ticks, as `placed` values."""

    low: float
    high: float
    ticks: dict[float, str]


def placed(value: float, scale: Scale) -> float:
    """Where a value lies on a straight axis; NaN where the scale has no place for it."""
    if scale == "log":
        return math.log10(value) if value > 0 else math.nan
    if scale == "weibull":
        return math.log(-math.log1p(-value)) if 0 < value < 1 else math.nan
    return value


def axis_for(low: float, high: float, scale: Scale, room: int, zone: ZoneInfo) -> Axis:
    """`room` is how many labels fit."""
    if high - low <= 1e-9 * abs(high):
        half = 86400.0 if scale == "dates" else abs(high) * 0.1 or 1.0
        low, high = low - half * (low != 0), high + half
    if scale == "dates":
        ticks = _dates(low, high, room, zone)
    elif scale == "log":
        ticks = _powers(low, high, room)
    elif scale == "weibull":
        ticks = _chances(low, high, room)
    else:
        locator = MaxNLocator(room, steps=[1, 2, 5, 10], integer=scale == "count")
        factor, suffix = (100, "%") if scale == "percent" else (1, "")
        values = [float(value) for value in locator.tick_values(low, high)]
        ticks = {v: number(round(v * factor, 12), 7) + suffix for v in values}
    slack = (high - low) * 1e-6
    return Axis(low, high, {at: ticks[at] for at in ticks if low - slack <= at <= high + slack})


def _chances(low: float, high: float, room: int) -> dict[float, str]:
    ticks: dict[float, str] = {}
    for chance in _CHANCES:
        at = placed(chance, "weibull")
        if at >= low and (not ticks or at - max(ticks) > (high - low) / (2 * room)):
            ticks[at] = f"{number(100 * chance)}%"
    return ticks


def _powers(low: float, high: float, room: int) -> dict[float, str]:
    decades = range(math.floor(low), math.ceil(high) + 1)
    values: Sequence[float] = [10.0**power for power in decades[:: len(decades) // (room + 1) + 1]]
    if high - low < 0.7:
        values = [v for v in MaxNLocator(room - 1).tick_values(10**low, 10**high) if v > 0]
    elif (high - low) * 2 < room:
        steps = (1, 2, 5) if (high - low) * 3 < room else (1, 3)
        values = [step * 10.0**power for power in decades for step in steps]
    return {math.log10(value): number(value) for value in values}


def _dates(low: float, high: float, room: int, zone: ZoneInfo) -> dict[float, str]:
    locator = AutoDateLocator(zone, minticks=2, maxticks=room, interval_multiples=True)  # type: ignore[no-untyped-call]
    locator.intervald[YEARLY] = [1, 2, 5, 10, 20, 50, 100, 500]
    locator.intervald[MONTHLY] = [1, 2, 3, 4, 6]
    locator.intervald[DAILY] = [1, 2, 7, 14, 21]
    locator.intervald[HOURLY] = [1, 2, 3, 6, 12]
    ends = (_EPOCH + timedelta(seconds=end) for end in (low, high))
    found: list[datetime] = num2date(locator.tick_values(*ends), zone)  # type: ignore[no-untyped-call]
    moments = [moment for moment in found if low <= moment.timestamp() <= high]
    timed = any(moment.hour or moment.minute for moment in moments)
    dated = any(moment.day > 1 for moment in moments)
    monthly = any(moment.month > 1 for moment in moments)
    ticks, last_context = {}, ""
    for moment in moments:
        month, year = MONTHS[moment.month - 1][:3], str(moment.year)
        if timed:
            label, context = f"{moment:%H:%M}", f"{moment.day} {month}"
        elif dated or monthly:
            label, context = f"{moment.day} {month}" if dated else month, year
        else:
            label, context = year, ""
        ticks[moment.timestamp()] = label if context == last_context else f"{label}\n{context}"
        last_context = context
    return ticks

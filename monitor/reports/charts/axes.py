"""Limits, ticks and their labels for each kind of scale."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from matplotlib.ticker import MaxNLocator

from monitor.reports.charts.spec import Scale
from monitor.text.wording import MONTHS, number

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECONDS = {"hour": 3600, "day": 86_400, "month": 2_629_800, "year": 31_557_600}
_STEPS = [
    *(("hour", step) for step in (1, 2, 3, 6, 12)),
    *(("day", step) for step in (1, 2, 4, 7, 14)),
    *(("month", step) for step in (1, 2, 3, 6)),
    *(("year", step) for step in (1, 2, 5, 10, 20, 50, 100)),
]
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
    if high - low <= (7200 if scale == "dates" else 1e-9 * abs(high)):
        half = 7200.0 if scale == "dates" else abs(high) * 0.1 or 1.0
        low, high = low - half * (low != 0), high + half
    if scale == "dates":
        ticks = _dates(low, high, room, zone)
    elif scale == "months":
        ticks = {float(month): MONTHS[month - 1][:3] for month in range(1, 13, 2)}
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
    """At the starts of local years, months, days or hours. What a label repeats is left out."""
    first, last = ((_EPOCH + timedelta(seconds=end)).astimezone(zone) for end in (low, high))
    unit, step = next(
        ((unit, step) for unit, step in _STEPS if (high - low) / (step * _SECONDS[unit]) < room),
        _STEPS[-1],
    )
    if unit in ("month", "year"):
        months = step * (12 if unit == "year" else 1)
        counts = range(12 * first.year, 12 * last.year + 12)
        moments = [datetime(n // 12, n % 12 + 1, 1, tzinfo=zone) for n in counts if n % months == 0]
    else:
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        stride = timedelta(seconds=step * _SECONDS[unit])
        moments = [midnight + stride * n for n in range((last - midnight) // stride + 1)]

    ticks, last_context = {}, ""
    for moment in (moment for moment in moments if first <= moment <= last):
        month, year = MONTHS[moment.month - 1][:3], str(moment.year)
        label, context = {
            "hour": (f"{moment:%H:%M}", f"{moment.day} {month}"),
            "day": (f"{moment.day} {month}", year),
            "month": (month, year),
            "year": (year, ""),
        }[unit]
        ticks[moment.timestamp()] = label if context == last_context else f"{label}\n{context}"
        last_context = context
    return ticks

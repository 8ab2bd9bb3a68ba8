"""Gives a chart's axes their Matplotlib scales, limits, tick locators and tick formatters."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.scale import FuncScale
from numpy.typing import NDArray

from monitor.reports.charts.spec import Chart, Scale
from monitor.text.wording import MONTHS, number

_CHANCES = (1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.9, 0.999)
_WEIBULL_PAPER = (lambda p: np.log(-np.log1p(-p)), lambda height: -np.expm1(-np.exp(height)))
# What stands once, beside ticks that are years, months, days, hours, minutes or seconds apart.
_DATE_CONTEXTS = ["", "%Y", "%b %Y", "%d %b %Y", "%d %b %Y", "%d %b %Y"]


def plotted(values: Sequence[float], scale: Scale) -> NDArray[np.float64]:
    """Matplotlib counts dates in days. What a scale has no place for is NaN, and is left out."""
    array = np.array(values, float)
    if scale in ("log", "weibull"):
        array[(array <= 0) | ((array >= 1) & (scale == "weibull"))] = np.nan
    return array / dates.SEC_PER_DAY if scale == "dates" else array


def set_scales(axes: Axes, chart: Chart, room: tuple[int, int], zone: ZoneInfo) -> None:
    """`room` is how many labels fit along x and y."""
    for axis, scale, set_scale, set_limits, span_of, labels in (
        (axes.xaxis, chart.x_scale, axes.set_xscale, axes.set_xlim, _x_span, room[0]),
        (axes.yaxis, chart.y_scale, axes.set_yscale, axes.set_ylim, _y_span, room[1]),
    ):
        if scale in ("log", "weibull"):
            set_scale("log" if scale == "log" else FuncScale(axis, _WEIBULL_PAPER))
        low, high = span_of(axis, chart)
        if high - low <= (1 / 12 if scale == "dates" else 1e-9 * abs(high)):
            half = 1 / 12 if scale == "dates" else abs(high) * 0.1 or 1.0
            low, high = low - half * (low != 0), high + half
        set_limits(*axis.get_transform().inverted().transform(np.array([low, high])))
        _set_ticks(axis, scale, labels, zone)


def _span(axis: Axis, scale: Scale, values: Sequence[float]) -> tuple[float, float]:
    """In the units of the scale's transform, in which distances are as they look."""
    places = axis.get_transform().transform(plotted(values, scale))
    return places[np.isfinite(places)].min(), places[np.isfinite(places)].max()


def _x_span(axis: Axis, chart: Chart) -> tuple[float, float]:
    left, right = _span(axis, chart.x_scale, [x for each in chart.series for x in each.curve.x])
    spaced = [len(each.curve.x) for each in chart.series if each.look in ("bars", "points")]
    margin = (right - left) * max(0.025, min(0.6 / max(sum(spaced) - 1, 1), 0.08)) if spaced else 0
    return left - margin, right + margin


def _y_span(axis: Axis, chart: Chart) -> tuple[float, float]:
    curves = [each.curve for each in chart.series]
    ys = [y for curve in curves for y in curve.y]
    bounds = [y for curve in curves for y in (*(curve.lower or ()), *(curve.upper or ()))]
    low, high = _span(axis, chart.y_scale, ys)
    lowest, highest = _span(axis, chart.y_scale, ys + bounds)
    if chart.from_zero and chart.y_scale not in ("log", "weibull"):
        low = lowest = min(lowest, 0.0)
    # A band that explodes at one end is cut off, or it would flatten the curve itself.
    if reach := 1.5 * max(high - low, 0.0 if chart.y_scale == "percent" else abs(high)):
        lowest, highest = max(lowest, low - reach), min(highest, high + reach)
    pad = (highest - lowest) * 0.04
    return lowest - pad if lowest else 0.0, highest + pad


def _set_ticks(axis: Axis, scale: Scale, room: int, zone: ZoneInfo) -> None:
    place = axis.get_transform().transform
    low, high = place(axis.get_view_interval())
    factor, suffix = (100, "%") if scale in ("percent", "weibull") else (1, "")
    formatter: ticker.Formatter = ticker.FuncFormatter(
        lambda value, _: number(round(value * factor, 12), 7) + suffix
    )
    locator: ticker.Locator
    if scale == "dates":
        locator = dates.AutoDateLocator(zone, minticks=2, maxticks=room + 1)
        formatter = dates.ConciseDateFormatter(locator, zone, offset_formats=_DATE_CONTEXTS)
    elif scale == "months":
        locator = ticker.FixedLocator(range(1, 13, 2))
        formatter = ticker.FixedFormatter([month[:3] for month in MONTHS[::2]])
    elif scale == "log" and high - low > 0.7:
        each_decade = next((s for s in ((1, 2, 5), (1, 3)) if len(s) * (high - low) < room), (1,))
        locator = ticker.LogLocator(subs=each_decade, numticks=room + 1)
    elif scale == "weibull":
        chances, least = [], low
        for chance, height in zip(_CHANCES, place(np.array(_CHANCES)), strict=True):
            if height >= least:
                chances.append(chance)
                least = height + (high - low) / (2 * room)
        locator = ticker.FixedLocator(chances)
    else:
        locator = ticker.MaxNLocator(room, steps=[1, 2, 5, 10], integer=scale == "count")
    axis.set(major_locator=locator, major_formatter=formatter, minor_locator=ticker.NullLocator())

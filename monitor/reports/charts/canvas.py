"""Draws a `Chart` with Matplotlib, in the one style that all reports share."""

import html
import io
import math
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from monitor.domain.results import Curve
from monitor.reports.charts.axes import Axis, axis_for, placed
from monitor.reports.charts.fonts import families_for
from monitor.reports.charts.spec import Chart, Series, Tone, thinned


class Size(NamedTuple):
    """In points."""

    width: float
    height: float


WIDE, NARROW, HALF = Size(504, 280), Size(264, 216), Size(246, 178)

_INK, _MUTED, _GRID, _RANGE = "#1b2733", "#566573", "#e3e8ec", "#faf0d6"
# From the palette of Okabe and Ito, darkened to stand out on white: colour, dash, marker.
_TONES: dict[Tone, tuple[str, Any, str]] = {
    "data": ("#0b5c96", "solid", "o"),
    "fit": (_INK, (0, (5, 2)), "D"),
    "reference": ("#6f7d89", (0, (1.5, 1.8)), "x"),
    "worse": ("#c2410c", "solid", "^"),
    "better": ("#047857", "solid", "v"),
    "second": ("#c2410c", (0, (2.4, 1.2)), "s"),
    "third": ("#047857", (0, (5, 1.5, 1, 1.5)), "^"),
    "fourth": ("#a8558a", (0, (1, 1.2)), "v"),
    "fifth": ("#b07a00", (0, (8, 2)), "P"),
}
_TEXT = 8.0
_FAMILIES = "Helvetica Neue, Arial, Liberation Sans, DejaVu Sans, sans-serif"
_STYLE: Any = {
    "font.size": _TEXT,
    "text.color": _INK,
    "text.parse_math": False,  # or an asset named $x^$ would be read as a formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "monitor",
    "axes.unicode_minus": False,
    "savefig.bbox": None,
    "lines.scale_dashes": False,
    "lines.solid_capstyle": "butt",
}
# Matplotlib's settings are global, and web pages draw from several threads.
_ONE_AT_A_TIME = threading.Lock()


def to_svg(chart: Chart, zone: ZoneInfo, size: Size) -> str:
    """An element to put inline. Its text stays text, and the page's fonts draw it."""
    svg = _saved(chart, zone, size, "svg").decode()
    body = " ".join(svg.split("</defs>", 1)[1].split())
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r'(<text style="[^"]*?)font-family: [^;"]*;?', r"\1", body)
    label = html.escape(f"Chart: {chart.y_label} against {chart.x_label.lower()}")
    return (
        f'<svg class="chart" role="img" aria-label="{label}" stroke-linejoin="round" '
        f'font-family="{_FAMILIES}" viewBox="0 0 {size.width} {size.height}">{body}'
    )


def to_png(chart: Chart, zone: ZoneInfo, size: Size) -> bytes:
    return _saved(chart, zone, size, "png")


def _saved(chart: Chart, zone: ZoneInfo, size: Size, form: Literal["svg", "png"]) -> bytes:
    words = chart.y_label + chart.x_label + "".join(series.label for series in chart.series)
    file = io.BytesIO()
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with matplotlib.rc_context(_STYLE | {"font.family": families_for(_one_line(words))}):
            figure = _figure(chart, zone, size)
            figure.savefig(file, format=form, dpi=240, facecolor="white")
    return file.getvalue()


def _figure(chart: Chart, zone: ZoneInfo, size: Size) -> Figure:
    series = [replace(each, curve=_placed(each.curve, chart)) for each in chart.series]
    x_axis, y_axis = _axes(chart, series, zone, size)
    figure = Figure(figsize=(size.width / 72, size.height / 72))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    keys = _draw(axes, chart, series, x_axis)
    keys = {_cut(label, size.width - 34): key for label, key in keys.items() if label}

    # Margins are worked out here: a layout engine and real ticks would triple the time.
    widest = max(map(_width, keys), default=0.0) + 30
    columns = max(1, min(len(keys), int(size.width // widest)))
    if sum(_width(label) + 30 for label in keys) <= size.width:
        columns = max(1, len(keys))
    left = max(map(_width, y_axis.ticks.values()), default=0.0) + 7
    top = 18 + (math.ceil(len(keys) / columns) * 11.5 + 3 if keys else 0)
    bottom = 37 if any("\n" in label for label in x_axis.ticks.values()) else 28
    right = max(map(_width, [*x_axis.ticks.values()][-1:]), default=0.0) / 2 + 2
    width, height = size.width - left - right, size.height - top - bottom
    shares = (left / size.width, bottom / size.height, width / size.width, height / size.height)
    axes.set_position(shares)
    axes.set(xlim=x_axis[:2], ylim=y_axis[:2])

    def write(x: float, y: float, text: str, **style: Any) -> None:
        figure.text(x / size.width, y / size.height, text, **{"color": _MUTED} | style)

    write(1, size.height - 9, _cut(chart.y_label, size.width * 0.93), color=_INK, weight="bold")
    write(left + width / 2, 3, _cut(chart.x_label, width), ha="center")
    for at, label in y_axis.ticks.items():
        write(left - 4, bottom + height * _share(at, y_axis) - 2.7, label, ha="right")
    for at, label in x_axis.ticks.items():
        for line, text in enumerate(label.split("\n")):
            write(left + width * _share(at, x_axis), bottom - 12 - 9 * line, text, ha="center")
    _frame(axes, x_axis, y_axis, tick=3 / height)
    if keys:
        spacing: Any = {"borderpad": 0, "borderaxespad": 0, "columnspacing": 1.1, "frameon": False}
        spacing |= {"handlelength": 2, "handletextpad": 0.5, "labelspacing": 0.4}
        corner = (1 / size.width, 1 - 14 / size.height)
        handles = list(keys.values())
        figure.legend(handles, keys, loc=2, bbox_to_anchor=corner, ncols=columns, **spacing)
    return figure


def _placed(curve: Curve, chart: Chart) -> Curve:
    def heights(values: list[float] | None) -> list[float] | None:
        return None if values is None else [placed(value, chart.y_scale) for value in values]

    curve = thinned(curve)
    xs = [placed(value, chart.x_scale) for value in curve.x]
    return Curve(xs, heights(curve.y) or [], heights(curve.lower), heights(curve.upper))


def _axes(chart: Chart, series: list[Series], zone: ZoneInfo, size: Size) -> tuple[Axis, Axis]:
    left, right = _extent(x for each in series for x in each.curve.x)
    spaced = [len(each.curve.x) for each in series if each.look in ("bars", "points")]
    margin = (right - left) * max(0.025, min(0.6 / max(sum(spaced) - 1, 1), 0.08)) if spaced else 0
    low, high = _extent(y for each in series for y in each.curve.y)
    bounds = (y for each in series for y in (*(each.curve.lower or ()), *(each.curve.upper or ())))
    lowest, highest = _extent([low, high, *bounds])
    if chart.from_zero and chart.y_scale not in ("log", "weibull"):
        low = lowest = min(lowest, 0.0)
    # A band that explodes at one end is cut off, or it would flatten the curve itself.
    reach = 1.5 * max(high - low, 0.0 if chart.y_scale == "percent" else abs(high))
    if reach:
        lowest, highest = max(lowest, low - reach), min(highest, high + reach)
    pad = (highest - lowest) * 0.04
    lowest -= pad if lowest else 0.0
    across = round(size.width / (62 if size == WIDE else 42))
    x_axis = axis_for(left - margin, right + margin, chart.x_scale, across, zone)
    y_axis = axis_for(lowest, highest + pad, chart.y_scale, 8 if size == WIDE else 6, zone)
    return x_axis, y_axis


def _extent(values: Iterable[float]) -> tuple[float, float]:
    finite = [value for value in values if math.isfinite(value)]
    return min(finite), max(finite)


def _share(at: float, axis: Axis) -> float:
    return (at - axis.low) / (axis.high - axis.low)


def _frame(axes: Axes, x_axis: Axis, y_axis: Axis, tick: float) -> None:
    def strokes(lines: list[tuple[float, float, float, float]], **style: Any) -> None:
        xs = [x for line in lines for x in (line[0], line[2], math.nan)]
        ys = [y for line in lines for y in (line[1], line[3], math.nan)]
        axes.plot(xs, ys, transform=axes.transAxes, clip_on=False, linewidth=0.6, **style)

    levels = [_share(at, y_axis) for at in y_axis.ticks]
    strokes([(0, y, 1, y) for y in levels], color=_GRID, zorder=0.6)
    places = [_share(at, x_axis) for at in x_axis.ticks]
    strokes([(0, 0, 1, 0), *((x, 0, x, -tick) for x in places)], color=_MUTED, zorder=1.5)


def _draw(axes: Axes, chart: Chart, series: list[Series], x_axis: Axis) -> dict[str, Any]:
    """The legend's keys by label."""
    keys: dict[str, Any] = {}
    for each in series:
        key = _plot(axes, each, x_axis)
        keys[each.label] = (keys[each.label], key) if each.label in keys else key
    for mark in chart.marks:
        at = placed(mark.at, chart.x_scale)
        line = axes.axvline(at, color=_INK, linewidth=0.7, zorder=1.6)
        if mark.between:
            ends = (placed(end, chart.x_scale) for end in mark.between)
            axes.axvspan(*ends, color=_RANGE, linewidth=0, zorder=0.5)
        keys.setdefault(mark.label, Patch(color=_RANGE) if mark.between else line)
    return keys


def _plot(axes: Axes, series: Series, x_axis: Axis) -> Artist:
    curve, (colour, dash, marker) = series.curve, _TONES[series.tone]
    step: Literal["post"] | None = "post" if series.look in ("steps", "area") else None
    if series.look == "bars":
        half = 0.36 * min((b - a for a, b in zip(curve.x, curve.x[1:], strict=False)), default=0)
        half = half or (x_axis.high - x_axis.low) / 30
        xs = [x + side * half for x in curve.x for side in (-1, -1, 1, 1)]
        ys = [height for y in curve.y for height in (0, y, y, 0)]
        # Pale against dark, since the colours alone come out as the same grey.
        depth = 0.9 if series.tone in ("worse", "better") else 0.38
        return axes.fill(xs, ys, color=colour, alpha=depth, linewidth=0, zorder=1)[0]
    if series.look == "area":
        # The outline shows a spell that is too brief to have any width.
        return axes.fill_between(curve.x, curve.y, step=step, color=colour, alpha=0.6, lw=0.7)
    if series.look == "points":
        if curve.lower and curve.upper:
            axes.vlines(curve.x, curve.lower, curve.upper, color=colour, linewidth=0.7, alpha=0.5)
        dots: Any = {"markersize": 3.4 if len(curve.x) < 40 else 2.2, "mew": 0.6, "clip_on": False}
        return axes.plot(curve.x, curve.y, marker, color=colour, **dots)[0]
    if curve.lower and curve.upper:
        band: Any = {"step": step, "color": colour, "alpha": 0.15, "linewidth": 0}
        axes.fill_between(curve.x, curve.lower, curve.upper, **band)
    weight = {"worse": 3.0, "better": 3.0, "data": 1.3}.get(series.tone, 1.2)
    style = "steps-post" if step else "default"
    return axes.plot(curve.x, curve.y, color=colour, ls=dash, lw=weight, drawstyle=style)[0]


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _width(text: str) -> float:
    """In points, a little generously, since the reader's font is not known."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" or c in "MW%@" for c in text)
    capitals = sum(c.isupper() for c in text)
    return _TEXT * (0.54 * len(text) + 0.46 * wide + 0.14 * capitals)


def _cut(text: str, room: float) -> str:
    text = whole = _one_line(text)[:200]
    while _width(text) > room:
        text = text[:-1]
    return text if text == whole else f"{text[:-1]}…"

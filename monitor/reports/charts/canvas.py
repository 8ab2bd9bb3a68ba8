"""Draws a `Chart` with Matplotlib, in the one style that all reports share."""

import html
import io
import math
import re
import threading
import unicodedata
import warnings
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from monitor.reports.charts.fonts import families_for
from monitor.reports.charts.scales import plotted, set_scales
from monitor.reports.charts.spec import Chart, Series, Tone, thinned


class Size(NamedTuple):
    """In points."""

    width: float
    height: float


WIDE, NARROW, HALF = Size(504, 280), Size(264, 216), Size(246, 178)
LOW = Size(504, 200)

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
    "faint": ("#a9bccb", "solid", "o"),
    "palest": ("#eef3f7", "solid", "s"),
    "pale": ("#c9dbe9", "solid", "s"),
    "middle": ("#86b1d2", "solid", "s"),
    "dark": ("#d9662b", "solid", "s"),
    "darkest": ("#6b1507", "solid", "s"),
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
    "savefig.bbox": None,
    "lines.scale_dashes": False,
    "lines.solid_capstyle": "butt",
    **{f"axes.spines.{side}": False for side in ("left", "right", "top")},
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), _MUTED),
    **dict.fromkeys(("axes.linewidth", "grid.linewidth", "xtick.major.width"), 0.6),
    "axes.facecolor": "none",
    "axes.titley": 1,  # or time goes on finding a place for a title that is not there
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": _GRID,
    "xtick.major.size": 3,
    "xtick.major.pad": 2.5,
    "ytick.left": False,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.1,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.4,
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
    words = (
        chart.y_label
        + chart.x_label
        + "".join(each.label + "".join(each.names) for each in chart.series)
    )
    file = io.BytesIO()
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with matplotlib.rc_context(_STYLE | {"font.family": families_for(_one_line(words))}):
            figure = _figure(chart, zone, size)
            figure.savefig(file, format=form, dpi=240, facecolor="white")
    return file.getvalue()


def _figure(chart: Chart, zone: ZoneInfo, size: Size) -> Figure:
    figure = Figure(figsize=(size.width / 72, size.height / 72))
    axes = figure.add_subplot()
    set_scales(axes, chart, (8, 8) if size == WIDE else (6, 6), zone)
    keys = {_cut(label, size.width - 34): key for label, key in _draw(axes, chart).items() if label}
    title = _cut(chart.y_label, size.width * 0.93)
    figure.text(1 / size.width, 1 - 9 / size.height, title, weight="bold")

    top, bottom = 18, 28
    if keys:
        # Matplotlib does not wrap a legend, so it is told how many columns fit.
        widths = [_width(label) + 30 for label in keys]
        columns = len(keys) if sum(widths) <= size.width else int(size.width // max(widths))
        corner = (1 / size.width, 1 - 14 / size.height)
        figure.legend(keys.values(), keys, loc="upper left", bbox_to_anchor=corner, ncols=columns)
        top += 3 + 12 * math.ceil(len(keys) / columns)
    # Matplotlib's layout engine would find the margins, but it takes a page with two charts from
    # 150 to 280 ms of CPU time, and the first one after a start from 250 to 380 ms.
    left = max(_label_widths(axes.yaxis), default=0.0) + 7
    right = max(_label_widths(axes.xaxis), default=0.0) / 2 + 2
    width, height = size
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)
    axes.set_xlabel(_cut(chart.x_label, width - left - right))
    return figure


def _label_widths(axis: Axis) -> list[float]:
    low, high = axis.get_view_interval()
    ticks = [at for at in axis.get_majorticklocs() if low <= at <= high]
    return [_width(label) for label in axis.get_major_formatter().format_ticks(ticks)]


def _draw(axes: Axes, chart: Chart) -> dict[str, Any]:
    """The legend's keys by label."""
    keys: dict[str, Any] = {}
    for each in chart.series:
        key = _plot(axes, each, chart)
        combined = each.label in keys and each.tone != "faint"
        keys[each.label] = (keys[each.label], key) if combined else key
    for mark in chart.marks:
        at, *ends = plotted([mark.at, *(mark.between or ())], chart.x_scale)
        colour, dash, _ = _TONES["third"] if mark.is_action else (_INK, "solid", None)
        key = axes.axvline(at, color=colour, ls=dash, lw=1.2 if mark.is_action else 0.7, zorder=1.6)
        if ends:
            key = axes.axvspan(*ends, color=_RANGE, linewidth=0, zorder=0.4)
        keys.setdefault(mark.label, key)
    return keys


def _plot(axes: Axes, series: Series, chart: Chart) -> Artist:
    curve = series.curve if series.look == "cells" else thinned(series.curve)
    colour, dash, marker = _TONES[series.tone]
    x, y = plotted(curve.x, chart.x_scale), plotted(curve.y, chart.y_scale)
    bounds = [plotted(bound, chart.y_scale) for bound in (curve.lower, curve.upper) if bound]
    step: Literal["post"] | None = "post" if series.look in ("steps", "area") else None
    if series.look == "bars":
        # One outline, since `bar` makes an artist of each, which is slow to draw and to print.
        half = 0.36 * np.diff(x).min() if len(x) > 1 else np.ptp(axes.get_xlim()) / 30
        xs, ys = np.add.outer(x, [-half, -half, half, half]), np.outer(y, [0, 1, 1, 0])
        # Pale against dark, since the colours alone come out as the same grey.
        depth = 0.9 if series.tone in ("worse", "better") else 0.38
        return axes.fill(xs.ravel(), ys.ravel(), color=colour, alpha=depth, linewidth=0)[0]
    if series.look == "cells":
        (left, right), (low, high) = (np.reshape(ends, (-1, 2)).T for ends in (x, y))
        gaps = np.full(len(left), np.nan)
        xs, ys = np.array([[left, left, right, right, gaps], [low, high, high, low, gaps]])
        return axes.fill(xs.T.ravel(), ys.T.ravel(), color=colour, linewidth=0, zorder=2)[0]
    if series.look == "area":
        # The outline shows a spell that is too brief to have any width.
        return axes.fill_between(x, y, step=step, color=colour, alpha=0.6, lw=0.7)
    if series.look == "points":
        if len(bounds) == 2:
            axes.vlines(x, bounds[0], bounds[1], color=colour, linewidth=0.7, alpha=0.5)
        for place, name in enumerate(series.names):
            _name_point(axes, name, x[place], y[place])
        dots: Any = {"markersize": 3.4 if len(x) < 40 else 2.2, "mew": 0.6, "clip_on": False}
        return axes.plot(x, y, marker, color=colour, **dots)[0]
    if len(bounds) == 2:
        axes.fill_between(x, bounds[0], bounds[1], step=step, color=colour, alpha=0.15, linewidth=0)
    weight = {"worse": 3.0, "better": 3.0, "data": 1.3, "faint": 0.7}.get(series.tone, 1.2)
    style = "steps-post" if step else "default"
    return axes.plot(x, y, color=colour, ls=dash, lw=weight, drawstyle=style)[0]


def _name_point(axes: Axes, name: str, x: float, y: float) -> None:
    """On the side that has room for it."""
    is_right = axes.transLimits.transform(axes.transScale.transform((x, y)))[0] > 0.8
    offset, side = ((-4, 2), "right") if is_right else ((4, 2), "left")
    axes.annotate(_cut(name, 70), (x, y), offset, textcoords="offset points", ha=side, size=7)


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

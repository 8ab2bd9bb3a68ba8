"""A chart as data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, get_args

from monitor.domain.results import Curve, Estimate

Scale = Literal["linear", "count", "log", "percent", "dates", "months", "weibull"]
Shade = Literal["palest", "pale", "middle", "dark", "darkest"]
Tone = Literal[
    "data",
    "fit",
    "reference",
    "worse",
    "better",
    "second",
    "third",
    "fourth",
    "fifth",
    "faint",
    Shade,
]
"""Each has its own colour and its own dash, so that a chart reads in greyscale too."""

SHADES: tuple[Shade, ...] = get_args(Shade)
MOST_POINTS = 250
MOST_MARKS = 8


@dataclass(frozen=True)
class Series:
    curve: Curve
    label: str = ""
    tone: Tone = "data"
    look: Literal["line", "steps", "points", "bars", "area", "cells"] = "line"
    """Steps hold until the next x. A curve's bounds become a band, or whiskers on points.
    For cells, each pair of points is the opposite corners of one."""
    names: Sequence[str] = ()
    """Written beside the first points."""


@dataclass(frozen=True)
class Mark:
    """A moment or a value on the x axis, with the range in which it may lie."""

    at: float
    between: tuple[float, float] | None = None
    label: str = ""
    is_action: bool = False


@dataclass(frozen=True)
class Chart:
    y_label: str
    x_label: str
    series: list[Series]
    marks: list[Mark] = field(default_factory=list)
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    from_zero: bool = True


def scaled(curve: Curve, x: float = 1.0, y: float = 1.0) -> Curve:
    def times(values: list[float] | None) -> list[float] | None:
        return None if values is None else [value * y for value in values]

    xs, ys = [value * x for value in curve.x], [value * y for value in curve.y]
    return Curve(xs, ys, times(curve.lower), times(curve.upper))


def picked(curve: Curve, places: Sequence[int]) -> Curve:
    def some(values: list[float] | None) -> list[float] | None:
        return None if values is None else [values[place] for place in places]

    xs, ys = [curve.x[place] for place in places], [curve.y[place] for place in places]
    return Curve(xs, ys, some(curve.lower), some(curve.upper))


def thinned(curve: Curve) -> Curve:
    """Evenly fewer points, with both ends. A PDF's cost grows with every one."""
    last = len(curve.y) - 1
    if last < MOST_POINTS:
        return curve
    return picked(curve, [round(step * last / (MOST_POINTS - 1)) for step in range(MOST_POINTS)])


def curve_of(points: Sequence[tuple[float, Estimate]]) -> Curve:
    """A point without bounds gets a band of no width."""
    estimates = [estimate for _, estimate in points]
    xs, ys = [x for x, _ in points], [estimate.value for estimate in estimates]
    if all(estimate.lower is None for estimate in estimates):
        return Curve(xs, ys)
    lower = [each.value if each.lower is None else each.lower for each in estimates]
    upper = [each.value if each.upper is None else each.upper for each in estimates]
    return Curve(xs, ys, lower, upper)


def over_cycles(
    history: Sequence[tuple[datetime, Estimate]],
    y_label: str,
    hindsight_until: datetime | None,
    reference: Series | None = None,
) -> Chart | None:
    by_time = {as_of.timestamp(): estimate for as_of, estimate in history}
    if len(by_time) < 2:
        return None
    curve = curve_of(sorted(by_time.items(), key=lambda point: point[0]))
    series = [
        Series(curve),
        *([Series(Curve(curve.x, curve.y), look="points")] * (len(curve.x) < 30)),
    ]
    series += [reference] if reference else []
    replayed = [at for at in by_time if hindsight_until and at <= hindsight_until.timestamp()]
    marks = [Mark(max(replayed), label="Made in hindsight up to here")] if replayed else []
    return Chart(y_label, "Date of the cycle", series, marks, x_scale="dates", from_zero=False)

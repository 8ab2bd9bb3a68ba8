"""Charts that compare a product's periods of sale at the same ages."""

import math
from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate

from monitor.domain.results import Curve, Result
from monitor.reports.charts.spec import SHADES, Chart, Series, Tone
from monitor.reports.content.nevada import NevadaRow, nevada_rows
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.store.alerts import LIVE
from monitor.text.wording import number

_MOST_LINES = 36
_NAMED_TONES: tuple[Tone, ...] = ("worse", "fourth", "fifth")
_MOST_COLUMNS, _MOST_ROWS = 72, 36
_STEPS = (0.5, 1.0, 1.75, 3.0)
"""Where the heat map's shades change, as multiples of the mean."""


def by_sale_period(profile: Profile, report: Report) -> Chart | None:
    """Claims per 1,000 so far. The periods that an open alert is about stand out."""
    result = profile.result("warranty")
    rows = _rows(result)
    if len(rows) < 2:
        return None
    blamed = {
        period
        for alert in profile.alerts
        if alert.signal and alert.status in LIVE
        for period in alert.signal.sale_periods
    }
    named = [row for row in rows if row.sold.key in blamed][-len(_NAMED_TONES) :]
    # A handful of units would give a line that dwarfs all the others.
    least = max(row.sold.value for row in rows) / 20
    others = [row for row in rows[-_MOST_LINES:] if row not in named and row.sold.value >= least]
    period = result.facts["period"]
    series = [Series(_per_thousand(row), f"A {period} of sale", "faint") for row in others]
    series += [
        Series(_per_thousand(row), f"Sold in {row.sold.key}", tone)
        for row, tone in zip(named, _NAMED_TONES, strict=False)
    ]
    x_label = f"{period.capitalize()}s in service"
    return Chart("Claims per 1,000 sold, so far", x_label, series, x_scale="count")


def heat_map(profile: Profile, report: Report) -> Chart | None:
    """Over the whole history. In a long one, neighbouring cells are merged."""
    result = profile.result("warranty")
    rows = _rows(result)
    if len(rows) < 2:
        return None
    sales = result.curves["sales"]
    across = math.ceil(len(sales.x) / _MOST_COLUMNS)
    up = math.ceil(len(rows[0].claims) / _MOST_ROWS)
    claims: dict[tuple[int, int], float] = defaultdict(float)
    units: dict[tuple[int, int], float] = defaultdict(float)
    for place, row in zip((p for p, sold in enumerate(sales.y) if sold), rows, strict=True):
        for age, cell in enumerate(row.claims):
            if cell is not None:
                claims[place // across, age // up] += 1000 * cell
                units[place // across, age // up] += row.sold.value
    mean = sum(claims.values()) / sum(units.values())
    steps = [float(f"{mean * step:.2g}") for step in _STEPS]
    width = across * (sales.x[-1] - sales.x[0]) / (len(sales.x) - 1)
    curves = [Curve([], []) for _ in SHADES]
    for (column, line), cell in claims.items():
        curve = curves[bisect_right(steps, cell / units[column, line])]
        curve.x.extend(sales.x[0] + width * (column + side) for side in (0, 1))
        curve.y.extend(float(up * (line + side)) for side in (0, 1))
    labels = [f"Under {number(steps[0], 2)}", *(f"From {number(step, 2)}" for step in steps)]
    series = [
        Series(curve, label, tone, "cells")
        for curve, label, tone in zip(curves, labels, SHADES, strict=True)
        if curve.x
    ]
    period = result.facts["period"]
    y_label = f"Claims per 1,000 sold, by {period}s in service"
    return Chart(y_label, f"{period.capitalize()} of sale", series, [], "dates", "count")


def _rows(result: Result) -> list[NevadaRow]:
    return nevada_rows(result, len(result.keyed("hazard_smooth")))


def _per_thousand(row: NevadaRow) -> Curve:
    claims = (1000 * cell / row.sold.value for cell in row.claims if cell is not None)
    heights = list(accumulate(claims, initial=0.0))
    return Curve([float(age) for age in range(len(heights))], heights)

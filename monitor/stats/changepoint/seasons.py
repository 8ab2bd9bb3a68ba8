"""A yearly pattern in a class's failure rate, by the ratio to a centred moving average."""

import numpy as np
from scipy import special

from monitor.stats.common import MONTH_SECONDS, Floats

__all__ = ["month_edges", "seasonal_factors"]

_LEAST_MONTHS = 24
"""With a whole year around them, so three years of records in all."""
_LEVEL = 0.001
_YEAR_AROUND = np.array([0.5, *[1.0] * 11, 0.5])


def month_edges(start: float, end: float) -> Floats:
    """The starts of equal months, which counted from 1970 keep within days of the calendar's."""
    return (
        np.arange(np.ceil(start / MONTH_SECONDS), np.floor(end / MONTH_SECONDS) + 1) * MONTH_SECONDS
    )


def seasonal_factors(stamps: Floats, knots: Floats, exposure: Floats) -> Floats | None:
    """Each month's rate over the year's, from January; None unless the years repeat a pattern.

    The F test measures the pattern against its changes from year to year, so that neither one
    bad winter nor a step in the rate passes for a season. `stamps` are sorted.
    """
    edges = month_edges(
        max(knots[0], stamps[0] - MONTH_SECONDS), min(knots[-1], stamps[-1] + MONTH_SECONDS)
    )
    if len(edges) <= _LEAST_MONTHS + 12:
        return None
    failures = np.diff(np.searchsorted(stamps, edges))
    exposures = np.diff(np.interp(edges, knots, exposure))
    around = np.convolve(exposures, _YEAR_AROUND, "valid")
    expected = exposures[6:-6] * np.convolve(failures, _YEAR_AROUND, "valid")
    usable = expected > 0
    expected, seen = expected[usable] / around[usable], failures[6:-6][usable]
    months = np.rint(edges[6:-7] / MONTH_SECONDS).astype(np.int64)[usable] % 12
    if np.bincount(months, minlength=12).min() < _LEAST_MONTHS // 12:
        return None

    totals, due = np.bincount(months, seen), np.bincount(months, expected)
    # Half a failure keeps a month in which none happened from losing all its exposure.
    factors = (totals + 0.5) / (due + 0.5)
    fitted, freedom = expected * factors[months], len(seen) - 12
    noise = max(1.0, float(np.sum((seen - fitted) ** 2 / fitted)) / freedom)
    pattern = 2 * np.sum(special.xlogy(totals, totals / (due * totals.sum() / due.sum() + 1e-300)))
    if not special.fdtrc(11, freedom, pattern / 11 / noise) < _LEVEL:
        return None
    return np.asarray(factors / factors.mean())

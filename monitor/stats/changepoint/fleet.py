"""Change points of a whole class, in calendar time and per unit of pooled exposure."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.interval import Interval
from monitor.stats.changepoint.dispersion import dispersion_of
from monitor.stats.changepoint.search import LEAST_BLOCKS, Blocks
from monitor.stats.changepoint.seasons import month_edges, seasonal_factors
from monitor.stats.changepoint.segmentation import Change, Segmentation, describe
from monitor.stats.changepoint.significance import p_value
from monitor.stats.common import MONTH_SECONDS, Floats, Ints, NotEstimableError, thinned

__all__ = ["ClassSegmentation", "find_class_changes"]

_MOST_BLOCKS = 2000


@dataclass(frozen=True)
class ClassSegmentation(Segmentation):
    dates: tuple[Interval, ...]
    """The stamp of each change."""
    dispersion: float
    """How many times the Poisson variance the search and the bounds allowed for."""
    season: tuple[float, ...] | None
    """Each month's rate over the year's, from January. The rates are then yearly averages."""


def find_class_changes(
    stamps: ArrayLike, knots: ArrayLike, exposure: ArrayLike
) -> ClassSegmentation:
    """Steps in the rate of the failures at `stamps`, which may tie and come in any order.

    `exposure` is the class's running total at the `knots`, and grows evenly between them. Stamps
    and knots are seconds since 1970. The criterion is that of `find_changes`, with a yearly
    pattern taken out and the log-likelihood divided by the dispersion, where the data show either.
    """
    stamps, knots, exposure = _checked(stamps, knots, exposure)
    _require_room(len(np.unique(stamps)))
    season = seasonal_factors(stamps, knots, exposure)
    calendar, clock = (knots, exposure) if season is None else _weighted(knots, exposure, season)
    moments, places, complete_until = _spread_ties(stamps, knots[-1])
    times = np.interp(moments, calendar, clock)
    blocks = Blocks.of(times, float(np.interp(complete_until, calendar, clock)), places)
    _require_room(len(blocks))

    kept = thinned(len(blocks) + 1, _MOST_BLOCKS + 1)
    coarse = Blocks(blocks.failures[kept], blocks.times[kept], blocks.end)

    def search(dispersion: float) -> Ints:
        cuts = kept[coarse.partition(2 * math.log(len(stamps)) * dispersion)]
        return _refined(blocks, cuts) if len(coarse) < len(blocks) else cuts

    dispersion = dispersion_of(blocks)
    cuts = search(dispersion)
    if dispersion > 1 and len(cuts):
        # Large steps pass for dispersion too. Repeating this would follow a wandering rate down.
        dispersion = min(dispersion, dispersion_of(blocks, cuts))
        cuts = search(dispersion)
    statistic = coarse.critical_penalty() / dispersion
    counts = blocks.failures[cuts].astype(np.int64)
    found, rates = describe(times, float(clock[-1]), counts, dispersion)

    changes, dates = [], []
    for change, count in zip(found, counts, strict=True):
        date = float(moments[count - 1])
        first, last = np.interp([change.time.lower, change.time.upper], clock, calendar)
        dates.append(Interval(date, min(date, float(first)), max(date, float(last))))
        hours = np.interp([date, dates[-1].lower, dates[-1].upper], knots, exposure)
        changes.append(Change(change.after_gap, Interval(*map(float, hours))))
    return ClassSegmentation(
        changes=tuple(changes),
        rates=rates,
        statistic=statistic,
        p_value=p_value(statistic, len(coarse), open_ended=blocks.end > blocks.times[-1]),
        dates=tuple(dates),
        dispersion=dispersion,
        season=None if season is None else tuple(map(float, season)),
    )


def _checked(
    stamps: ArrayLike, knots: ArrayLike, exposure: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    failed, calendar, totals = (np.asarray(values, float) for values in (stamps, knots, exposure))
    if any(part.ndim != 1 or not np.isfinite(part).all() for part in (failed, calendar, totals)):
        raise ValueError("stamps, knots and exposure must be flat lists of finite numbers")
    if not 0 < len(calendar) == len(totals):
        raise ValueError("give one exposure for each knot, and at least one knot")
    if np.any(np.diff(calendar) < 0) or np.any(np.diff(totals) < 0) or totals[0] != 0:
        raise ValueError("knots and exposure must not decrease, and exposure must start at 0")
    if np.any((failed < calendar[0]) | (failed > calendar[-1])):
        raise ValueError("every stamp must lie between the first knot and the last")
    return np.sort(failed), calendar, totals


def _require_room(blocks: int) -> None:
    if blocks < 2 * LEAST_BLOCKS:
        raise NotEstimableError(f"failures at fewer than {2 * LEAST_BLOCKS} different times")


def _weighted(knots: Floats, exposure: Floats, season: Floats) -> tuple[Floats, Floats]:
    """A clock that runs faster in the months that always have more failures."""
    calendar = np.union1d(knots, month_edges(knots[0], knots[-1]))
    months = ((calendar[1:] + calendar[:-1]) / 2 // MONTH_SECONDS).astype(np.int64) % 12
    gained = np.diff(np.interp(calendar, knots, exposure)) * season[months]
    return calendar, np.concatenate([[0.0], np.cumsum(gained)])


def _spread_ties(stamps: Floats, end: float) -> tuple[Floats, Ints, float]:
    """Each failure's moment, the failures that end a stamp, and the end of the complete steps.

    Ties among stamps that come in regular steps mean rounding down, as to dates, so those failures
    are spread over their step. The search leaves out a step still running: it would look quiet.
    """
    distinct, counts = np.unique(stamps, return_counts=True)
    places, spacings = np.cumsum(counts), np.diff(distinct)
    # Days differ at a clock change, and months by up to 31 to 28.
    adjacent = spacings <= 1.11 * spacings.min()
    if len(distinct) == len(stamps) or np.count_nonzero(adjacent) < 3:
        return stamps, places, end
    usual = np.median(spacings[adjacent])
    steps = np.append(np.where(adjacent, spacings, usual), usual)
    ranks = np.arange(1, len(stamps) + 1) - np.repeat(places - counts, counts)
    shifts = np.repeat(steps, counts) * (ranks / np.repeat(counts, counts))
    moments = np.minimum(stamps + shifts, end)
    if distinct[-1] + usual > end:
        return moments, places[:-1], float(distinct[-1])
    return moments, places, end


def _refined(blocks: Blocks, cuts: Ints) -> Ints:
    """Move each change of a coarse search to its best block between its neighbours."""
    edges = [0, *map(int, cuts), len(blocks) + 1]
    for place in range(1, len(edges) - 1):
        if edges[place] < len(blocks):
            edges[place] = blocks.best_split(edges[place - 1], edges[place + 1])
    return np.array(edges[1:-1], np.int64)

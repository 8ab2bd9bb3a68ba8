"""When a product's claims became known: from `reported_at`, or from when their rows appeared."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from monitor.analyses.prepare.ledger_rows import Rows
from monitor.domain.records import Claim
from monitor.domain.units import YEAR
from monitor.stats.common import Floats, Ints

_MOSTLY = 0.8
_LEAST_LATE_CLAIMS, _LEAST_LATE_SHARE = 10, 0.03
"""Fewer late rows than this are corrections, and say nothing of a delay."""
_OLD, _OLD_SHARE = YEAR / 2, 0.25
"""A cycle that brings this share of rows so old has loaded history, not late claims."""
_EARLY_IN_PERIOD = 0.25


class Arrivals(NamedTuple):
    periods: Ints
    """For each row, the period by whose end (and the reporting lag) it was known."""
    timed_from: int | None
    source: str | None
    """`reported_at` or `first seen`, where a delay can be learnt."""


def find_arrivals(
    claims: Rows[Claim], sightings: Sequence[tuple[float, float]], edges: Floats, lag: timedelta
) -> Arrivals:
    """`sightings` has two stamps for each row: of the last cycle without it, and of the first
    with it. A row counts as known just after the former, so one that came in time is never late.
    """

    def periods_of(known: Floats) -> Ints:
        places = np.searchsorted(edges, known - lag.total_seconds(), side="right") - 1
        return np.where(np.isnan(known), claims.periods, np.maximum(places, claims.periods))

    reported = claims.times("reported_at")
    if claims.kept.any() and (~np.isnan(reported[claims.kept])).mean() >= _MOSTLY:
        return Arrivals(periods_of(reported), 0, "reported_at")
    prompt = Arrivals(claims.periods, 0 if lag else None, None)
    if not len(sightings):
        return prompt
    missed, found = np.array(sightings).T
    cycles, cycle = np.unique(found, return_inverse=True)
    old = np.bincount(cycle, missed - claims.stamps > _OLD)
    loads = (old >= _LEAST_LATE_CLAIMS) & (old > _OLD_SHARE * np.bincount(cycle))
    loads[0] = True
    loaded = cycles[loads][-1]
    watched = claims.kept & (found > loaded)
    periods = periods_of(np.where(watched, missed, np.nan))
    late = claims.quantities[watched & (periods > claims.periods)].sum()
    if late < max(_LEAST_LATE_CLAIMS, _LEAST_LATE_SHARE * claims.quantities[watched].sum()):
        return prompt
    # What arrived in a period before the load cannot be told from what was there all along.
    place = np.interp(loaded - lag.total_seconds(), edges, np.arange(len(edges)))
    return Arrivals(periods, int(np.ceil(place - _EARLY_IN_PERIOD)), "first seen")

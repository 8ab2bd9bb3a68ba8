"""Finds a few records that are dated long after all the others."""

from collections.abc import Iterable, Sequence

import numpy as np

from monitor.domain.units import DAY

_FEWEST_BEFORE = 5
_MOST_STRAYS = 0.2
_SHORTEST_DAYS = 60
_THINNER = 8
"""How many times more rarely strays come than the records before them."""


def strays_after(subjects: Iterable[Sequence[float]]) -> float | None:
    """The last stamp before the strays, if there are any. A subject counts once a day."""
    own = [np.asarray(stamps, float) for stamps in subjects]
    days = np.sort(np.concatenate([np.unique(each // DAY) for each in own] or [np.empty(0)]))
    total = len(days)
    before = np.flatnonzero(np.diff(days)) + 1
    before = before[before >= max(_FEWEST_BEFORE, min(total * (1 - _MOST_STRAYS), total - 1))]
    if not len(before):
        return None
    # A few early strays must not make the others look rare.
    first = days[total // 20]
    after, span, tail = total - before, days[before - 1] - first + 1, days[-1] - days[before - 1]
    pauses = np.maximum.accumulate(np.diff(np.maximum(days, first), prepend=first))[before - 1]
    thin = before / span * tail >= _THINNER * (after + 1)
    stray = thin & (tail >= np.maximum(_SHORTEST_DAYS, 2 * pauses))
    if not stray.any():
        return None
    likelihood = before * np.log(before / span) + after * np.log(after / tail)
    last_day = days[before[stray][likelihood[stray].argmax()] - 1]
    stamps = np.concatenate(own)
    return float(stamps[stamps // DAY <= last_day].max())

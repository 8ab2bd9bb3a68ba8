"""Failure records that lie closer together than failures do."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.domain.histories import Floats
from monitor.domain.units import DAY, HOUR

LONGEST_BUNCH = 12 * HOUR
BACKGROUND = DAY
"""How far back the feed's usual density is taken from."""

_STEP = 60.0
_WORKING_DAY = 8 * HOUR
_BY_CHANCE = 1e-6

_REPEAT_SPANS = 60.0 * np.array([1, 2, 5, 10, 15, 30, 60, 120, 240, 480, 720, 1440, 2880])
_LEAST_REPEATS = 4


class Bunch(NamedTuple):
    """The stamps of the first and the last of a run of records, as an import leaves them."""

    first: float
    last: float


def find_bunches(stamps: Floats) -> list[Bunch]:
    """Runs of stamps at most a minute apart that are too long for the day before to explain."""
    stamps = np.unique(stamps)
    if not len(stamps):
        return []
    starts = np.flatnonzero(np.diff(stamps, prepend=-np.inf) > _STEP)
    ends = np.append(starts[1:], len(stamps)) - 1
    lately = starts - np.searchsorted(stamps, stamps[starts] - BACKGROUND) + 1
    chance = (-np.expm1(-lately * _STEP / _WORKING_DAY)) ** (ends - starts)
    found = (chance < _BY_CHANCE) & (stamps[ends] - stamps[starts] <= LONGEST_BUNCH)
    return list(map(Bunch, stamps[starts[found]].tolist(), stamps[ends[found]].tolist()))


def in_one_bunch(bunches: Sequence[Bunch], earlier: float, later: float) -> bool:
    place = bisect_right(bunches, (earlier, np.inf))
    return place > 0 and later <= bunches[place - 1].last


class Repeats(NamedTuple):
    within: float
    """Seconds."""
    records: int


def find_repeats(histories: Sequence[Floats]) -> Repeats | None:
    """From each asset's gaps in seconds: a heap of short ones, set apart from all the others."""
    histories = [gaps for gaps in histories if len(gaps)]
    gaps = np.sort(np.concatenate([np.empty(0), *histories]))
    if len(gaps) < 2 * _LEAST_REPEATS:
        return None
    usual = float(np.quantile(gaps, 0.8))
    spans = _REPEAT_SPANS[usual / 8 >= _REPEAT_SPANS]
    counts = gaps.searchsorted(spans, side="right")
    sizes, totals = np.array([(len(each), each.sum()) for each in histories]).T
    # With one usual gap added, so that an asset whose only gap is short does not explain it.
    expected = sizes @ -np.expm1(-np.outer(sizes / (totals + usual), spans))
    # Working hours alone crowd the gaps of a few hours three- or fourfold.
    heaped = (counts >= max(_LEAST_REPEATS, len(gaps) / 100)) & (counts >= 5 * expected)
    for place in np.flatnonzero(heaped):
        if _stands_apart(gaps, spans[place], usual):
            # The heap ends where a longer span adds little more than chance does.
            added, by_chance = np.diff(counts)[place:], np.diff(expected)[place:]
            goes_on = np.cumprod((added > 3 * by_chance) & (added > counts[place:-1] / 50))
            end = place + int(goes_on.sum())
            return Repeats(float(spans[end]), int(counts[end]))
    return None


def _stands_apart(gaps: Floats, span: float, usual: float) -> bool:
    """Even in bursts, the count of gaps grows at least with the root of their length."""
    short = gaps.searchsorted(span, side="right")
    for factor in (4, 16, 64, 256, 1024):
        share, wider = factor**-0.5, gaps.searchsorted(factor * span, side="right")
        if factor * span <= usual / 2 and short > share * wider:
            rest = wider - short
            surprise = short * np.log(short / (wider * share))
            surprise += rest * np.log(max(int(rest), 1) / (wider * (1 - share)))
            if surprise > 7:
                return True
    return False

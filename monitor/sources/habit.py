"""What is usual for a feed: how long it may be quiet, and how many rows may go or come late.

Nothing here is learnt from an extreme, so that one fault does not hide the next.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice
from typing import Literal

from monitor.store.intakes import Intake

NewestUntil = Callable[[datetime], datetime | None]
"""The time of a feed's newest record up to a moment."""

LEAST_SILENCE = timedelta(days=3)
LATE_AFTER = timedelta(days=30)
LOSSES_ADD_UP_FOR = timedelta(days=7)

_DAY, _YEAR = timedelta(days=1), timedelta(days=365)
_FEWEST_PAUSES, _MOST_PAUSES = 10, 100
_SAME_SEASON = timedelta(days=10)
_MARGIN = 1.5
_FEW_ROWS = 10
_DAYS_TO_LEARN = 10


def allowed_quiet(
    newest: datetime, quiet: timedelta, newest_until: NewestUntil, past: Sequence[Intake]
) -> timedelta | None:
    """How long the feed may have no record after `newest`; None until its rhythm is known.

    The search through earlier years is made only if `quiet` needs it.
    """
    pauses = [pause for _, pause in islice(_pauses(newest, newest_until), _MOST_PAUSES)]
    if len(pauses) < _FEWEST_PAUSES:
        return None
    wait = _MARGIN * _usual_lag(past)
    allowed = _long(pauses) * (3 if len(pauses) >= 30 else 4) + wait
    if quiet <= allowed:
        return allowed
    return max(allowed, _MARGIN * _yearly_pause(newest, newest_until) + wait)


def is_mass_loss(intake: Intake, held: int, past: Sequence[Intake]) -> bool:
    """It takes a tenth of the rows, with what went in the last week."""
    earlier = lost_lately(intake, past)
    return intake.net_loss > 0 and intake.net_loss + earlier >= max(
        (held + earlier) / 10, _FEW_ROWS
    )


def is_still_missing(lost: int, missing: int) -> bool:
    """A loss that is being held must not pass merely because the feed has grown."""
    return missing > 0 and lost >= max(missing / 2, min(missing, _FEW_ROWS))


def lost_lately(intake: Intake, past: Sequence[Intake]) -> int:
    return sum(each.net_loss for each in past if each.day > intake.day - LOSSES_ADD_UP_FOR)


def is_unusual(
    rows: Literal["lost", "late"], intake: Intake, held: int, past: Sequence[Intake]
) -> bool:
    """Three times what three earlier days have reached, and more than a few."""
    counts = sorted((getattr(each, rows) for each in past if each.day < intake.day), reverse=True)
    usual = counts[2] if counts[2:] else 0
    few = min(max(held / 10, 3), _FEW_ROWS)
    untried = held / 100 if len(counts) < _DAYS_TO_LEARN else 0
    return bool(getattr(intake, rows) >= max(3 * usual, few, untried))


def _pauses(end: datetime, newest_until: NewestUntil) -> Iterator[tuple[datetime, timedelta]]:
    """Each one's start and length, newest first.

    They are measured in steps of a day or more, so that a busy feed's weekends are among them.
    """
    while start := newest_until(end - _DAY):
        yield start, end - start
        end = start


def _long(spans: Sequence[timedelta]) -> timedelta:
    """The longest but for a twentieth, which may be shutdowns and faults."""
    return sorted(spans, reverse=True)[min(math.ceil(len(spans) / 20), len(spans) - 1)]


def _usual_lag(past: Sequence[Intake]) -> timedelta:
    """Rows that are entered in batches are dated daily, yet seen only weeks later."""
    lags = [each.lag_days * _DAY for each in past if each.lag_days is not None][-_MOST_PAUSES:]
    # The last two agree when a feed has gone over to batches.
    return max(_long(lags), min(lags[-2:])) if lags else timedelta()


def _yearly_pause(newest: datetime, newest_until: NewestUntil) -> timedelta:
    """The length of a pause that began at this time of each of the last two years."""
    longest = {newest - _YEAR: timedelta(), newest - 2 * _YEAR: timedelta()}
    for start, pause in _pauses(newest, newest_until):
        if start < min(longest) - _SAME_SEASON:
            break
        for anniversary in longest:
            if abs(start - anniversary) <= _SAME_SEASON:
                longest[anniversary] = max(longest[anniversary], pause)
    return min(longest.values())

"""A sequential rule: have a product's claims left their forecast?

After each period, every recent period is tried as the start of a change. The claims since are
compared with a forecast fitted only to the periods before it, and the smallest tail chance is held
against a calibrated threshold.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Floats, Ints, NotEstimableError, poisson_rate, simulated_table
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.looks import LEAST_PERIODS, WINDOW, Forecaster, Outlook
from monitor.stats.warranty.predictive import Prediction
from monitor.stats.warranty.smooth import Band

THRESHOLDS = Path(__file__).with_name("thresholds.json")
_SILENCE = 7.0
"""Forecast claims after which a run of none at all is taken for a gap in the records."""
_NEARLY = 1 / 3
"""A change is over when no more than this share of it is left, on the log scale."""


@dataclass(frozen=True)
class ClaimChange:
    """Periods are numbered from 0. The levels are claims per period from `start` on, for as long
    as the change lasts and the forecast reaches.
    """

    worse: bool
    start: int
    start_between: tuple[int, int]
    detected: int
    forecast: Interval
    seen: Interval
    claims: float
    cohorts: tuple[int, ...]
    """The sale periods at fault, where ages tell."""
    resolved: int | None = None

    @property
    def size(self) -> float:
        return abs(math.log(self.seen.value / self.forecast.value))


@dataclass(frozen=True)
class ClaimWatch:
    changes: tuple[ClaimChange, ...]
    shifts: tuple[int, ...]
    """The periods at which a new level began, returns to an earlier level included."""
    periods: Ints
    """The periods that were judged."""
    expected: Band
    """What was forecast for each of them a period earlier, with its prediction interval."""
    chances: Floats
    """The rule's statistics `[period, (worse, better)]`; 1 where nothing was judged."""
    evidence: tuple[float, float]
    """The last period's statistics, worse and better, as shares of their thresholds."""
    silent: Ints
    """The periods that were passed over as gaps in the records."""


def watch_claims(
    counts: WarrantyCounts, false_alarms: float = 0.02, min_effect: float = 1.25
) -> ClaimWatch:
    """Replay the history. `false_alarms` is the budget for calling an unchanged product worse
    within 24 periods; better gets half. A ratio below `min_effect` is no change.
    """
    if not 0.001 <= false_alarms <= 0.2 or not min_effect >= 1:
        raise ValueError("need false_alarms from 0.001 to 0.2 and min_effect of at least 1")
    limits = _threshold("worse", false_alarms), _threshold("better", false_alarms / 2)
    return replay(counts, limits, min_effect)


def replay(counts: WarrantyCounts, limits: tuple[float, float], min_effect: float) -> ClaimWatch:
    """The rule with given thresholds for the tail chances; calibration passes zeros."""
    counts.require_claims()
    forecaster, story = Forecaster(counts), _Story(min_effect)
    chances = np.ones((counts.periods, 2))
    judged: list[Outlook] = []
    recent: list[Outlook] = []
    silent: set[int] = set()
    missed, quiet_since = 0.0, 0
    for period in range(counts.periods):
        outlook = forecaster.outlook(period) if forecaster.usable[period] else None
        if counts.claims[period] > 0 or outlook is None:
            missed, quiet_since = 0.0, period + 1
        if outlook is None:
            continue
        judged.append(outlook)
        if counts.claims[period] == 0 and (missed := missed + outlook.expected[0]) > _SILENCE:
            forecaster.usable[quiet_since : period + 1] = False
            silent.update(range(quiet_since, period + 1))
            recent = []
            continue
        story.review(outlook, int(forecaster.levels[period]), counts.claims[period] > 0)
        recent = [earlier for earlier in recent if period - earlier.start < WINDOW] + [outlook]
        tails = np.array([_tails(earlier, period, min_effect) for earlier in recent])
        chances[period] = tails.min(axis=0)
        for side in np.flatnonzero(chances[period] < limits)[:1]:
            change = _change(forecaster, recent, tails[:, side], period, min_effect)
            forecaster.levels[change.start :] += 1
            story.add(change, int(forecaster.levels[period]))
            recent = []
    if not judged:
        raise NotEstimableError(
            f"claims are watched once {LEAST_PERIODS} periods after the first claim give a forecast"
        )
    worse, better = np.clip(_deviate(chances[-1]) / _deviate(np.array(limits)), 0.0, 1.0)
    return ClaimWatch(
        changes=tuple(
            _followed(change, forecaster, judged, min_effect) for change in story.changes
        ),
        shifts=tuple((np.flatnonzero(np.diff(forecaster.levels)) + 1).tolist()),
        periods=np.array([outlook.start for outlook in judged]),
        expected=_one_period_ahead(judged, counts),
        chances=chances,
        evidence=(float(worse), float(better)),
        silent=np.array(sorted(silent), np.int64),
    )


def _tails(outlook: Outlook, period: int, min_effect: float) -> tuple[float, float]:
    """The chances of claims so high, and so low, since the outlook's start."""
    last = period - outlook.start
    seen, expected = outlook.seen, outlook.expected
    worse = outlook.above[last] if seen[last] >= min_effect * expected[last] else 1.0
    # A feed that dies part of the way through a period leaves it low. So a fall must already have
    # sufficed a period ago, and this period must have claims and be low too.
    if last == 0 or seen[last] * min_effect > expected[last]:
        return worse, 1.0
    confirmed = (
        0 < seen[last] - seen[last - 1] <= (expected[last] - expected[last - 1]) / min_effect
    )
    return worse, max(outlook.below[last - 1 : last + 1]) if confirmed else 1.0


def _change(
    forecaster: Forecaster, recent: list[Outlook], tails: Floats, period: int, min_effect: float
) -> ClaimChange:
    best = recent[int(tails.argmin())]
    deviates = _deviate(tails)
    likely = np.flatnonzero(deviates**2 >= deviates.max() ** 2 - 6)
    claims = float(best.seen[period - best.start])
    worse = bool(claims > best.expected[period - best.start])
    return ClaimChange(
        worse=worse,
        start=best.start,
        start_between=(recent[likely[0]].start, recent[likely[-1]].start),
        detected=period,
        forecast=forecaster.forecast(best, period),
        seen=poisson_rate(claims, period + 1 - best.start),
        claims=claims,
        cohorts=forecaster.cohorts_at_fault(best, period, min_effect) if worse else (),
    )


def _followed(
    change: ClaimChange, forecaster: Forecaster, judged: list[Outlook], min_effect: float
) -> ClaimChange:
    """The change as measured with the periods since it was detected."""
    outlook = next(each for each in judged if each.start == change.start)
    last, level = change.detected, forecaster.levels[change.start]
    end = min(change.start + len(outlook.seen), change.resolved or len(forecaster.levels))
    while last + 1 < end and forecaster.usable[last + 1] and forecaster.levels[last + 1] == level:
        last += 1
    claims = float(outlook.seen[last - change.start])
    followed = replace(
        change,
        forecast=forecaster.forecast(outlook, last),
        seen=poisson_rate(claims, last + 1 - change.start),
        claims=claims,
        cohorts=forecaster.cohorts_at_fault(outlook, last, min_effect) if change.worse else (),
    )
    # Far ahead, the old forecast is too vague to overrule what was seen at detection.
    return followed if (followed.seen.value > followed.forecast.value) == change.worse else change


class _Story:
    """The changes so far. A return to an earlier level ends a change rather than being one."""

    def __init__(self, min_effect: float) -> None:
        self.changes: list[ClaimChange] = []
        self._open: list[tuple[int, int]] = []
        self._least = math.log(min_effect)

    def add(self, change: ClaimChange, level: int) -> None:
        left, undone = change.size, 0.0
        while self._open:
            latest = self.changes[self._open[-1][0]]
            if latest.worse == change.worse or left < (1 - _NEARLY) * latest.size:
                break
            left, undone = left - latest.size, undone + latest.size
            self._resolve(change.detected)
        if not undone or left > max(self._least, _NEARLY * undone):
            self._open.append((len(self.changes), level))
            self.changes.append(change)

    def review(self, outlook: Outlook, level: int, has_claims: bool) -> None:
        """A brief excursion fades from the fit without a second alarm, and so comes to an end."""
        levels = outlook.curves.log_levels
        if self._open and self._open[-1][1] == level and len(levels) > 1 and has_claims:
            latest = self.changes[self._open[-1][0]]
            left = (levels[-1] - levels[-2]) * (1 if latest.worse else -1)
            if left < min(_NEARLY * latest.size, max(self._least, 0.1)):
                self._resolve(outlook.start)

    def _resolve(self, period: int) -> None:
        place, _ = self._open.pop()
        self.changes[place] = replace(self.changes[place], resolved=period)


def _one_period_ahead(judged: list[Outlook], counts: WarrantyCounts) -> Band:
    prediction = Prediction(
        np.column_stack([outlook.totals.weights[:, 0] for outlook in judged]),
        np.column_stack([outlook.totals.median[:, 0] for outlook in judged]),
        np.column_stack([outlook.totals.variance[:, 0] for outlook in judged]),
    )
    return Band.of(prediction, counts.in_cover.sum(axis=1)[[outlook.start for outlook in judged]])


def _deviate(chances: Floats) -> Floats:
    return np.asarray(np.abs(special.ndtri(np.clip(chances, 1e-300, 0.5))))


def _threshold(direction: str, budget: float) -> float:
    table = simulated_table(THRESHOLDS)
    logs = np.interp(math.log(budget), np.log(table["budgets"]), np.log(table[direction]))
    return math.exp(logs)

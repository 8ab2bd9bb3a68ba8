"""Watches the total of a product's claims.

After each period, every recent period is tried as the start of a change. The claims since are
compared with a forecast fitted only to the periods before it. The Bayes factors of all the starts
are added up, after Shiryaev and Roberts.
"""

import math
from dataclasses import replace

import numpy as np

from monitor.siblings import Siblings
from monitor.stats.common import Floats
from monitor.stats.warranty.changes import ClaimChange, Story
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.detail import ClaimDetail
from monitor.stats.warranty.looks import WINDOW, Forecaster, Outlook
from monitor.stats.warranty.predictive import Prediction
from monitor.stats.warranty.steps import step_support

_SILENCE = 7.0
"""Forecast claims after which a run of none at all is taken for a gap in the records."""
_UNSEEN_DELAY = 0.25
"""Years for which claims may yet come in, where nothing shows how late they are."""
_RETURN = 0.03
"""The threshold for a fall that only ends a rise. It raises no alert, so it has no budget."""


class TotalWatch:
    def __init__(
        self,
        counts: WarrantyCounts,
        detail: ClaimDetail,
        siblings: Siblings | None,
        min_effect: float,
    ) -> None:
        self._counts, self._min_effect = counts, min_effect
        self._forecaster, self._story = Forecaster(counts, detail, siblings), Story(min_effect)
        self._timed_from = detail.timed_from
        self._recent: list[Outlook] = []
        self._missed, self._quiet_since = 0.0, 0
        self.judged: dict[int, Outlook] = {}
        self.silent: set[int] = set()
        self.chances = np.ones((counts.periods, 2))

    def step(self, period: int, limits: tuple[float, float]) -> None:
        forecaster = self._forecaster
        forecaster.move_to(period)
        self._recent = [
            forecaster.renewed(each) for each in self._recent if period - each.start < WINDOW
        ]
        outlook = forecaster.outlook(period) if forecaster.usable[period] else None
        if forecaster.known[period] > 0 or outlook is None:
            self._missed, self._quiet_since = 0.0, period + 1
        if outlook is None:
            return
        self.judged |= {each.start: each for each in (*self._recent, outlook)}
        if self._is_silent(outlook):
            self._recent = []
            return
        self._recent.append(outlook)
        wait = self._wait(period)
        if period - wait in self.judged and forecaster.known[period - wait] > 0:
            self._story.review(self.judged[period - wait], int(forecaster.levels[period]), period)
        lasts = period, period - max(wait, 1) + 1
        support = self._high(period), self._low(lasts[1], period)
        self.chances[period] = [_odds_against(each) for each in support]
        lenient = limits[0], max(limits[1], _RETURN * self._story.has_open_rise)
        for side in np.flatnonzero(self.chances[period] < lenient)[:1]:
            change = self._change(support[side], period, lasts[side], worse=side == 0)
            if self.chances[period, side] >= limits[side] and not self._story.is_return(change):
                return
            forecaster.levels[change.start :] += 1
            self._story.add(change, int(forecaster.levels[period]))
            self._recent = []

    @property
    def shifts(self) -> tuple[int, ...]:
        return tuple((np.flatnonzero(np.diff(self._forecaster.levels)) + 1).tolist())

    def changes(self) -> list[ClaimChange]:
        return [self._followed(change) for change in self._story.changes]

    def one_period_ahead(self) -> Prediction:
        """For each judged period, the claims that should be known by now."""
        outlooks = list(self.judged.values())
        comparison = self._forecaster.compare(outlooks, self._counts.periods - 1)
        return replace(comparison, shares=comparison.shares * (np.arange(WINDOW) == 0)).total()

    def _wait(self, period: int) -> int:
        """The periods that must pass before few claims in one can be good news."""
        if self._timed_from is None or period < self._timed_from:
            return min(round(_UNSEEN_DELAY * self._counts.periods_a_year), WINDOW // 2)
        return min(self._forecaster.delay.settled_after, WINDOW // 2)

    def _is_silent(self, outlook: Outlook) -> bool:
        forecaster, period = self._forecaster, outlook.start
        if forecaster.known[period] == 0:
            self._missed += outlook.due[0] * forecaster.delay.share[0]
        if self._missed <= _SILENCE or forecaster.known[self._quiet_since :].any():
            return False
        forecaster.usable[self._quiet_since : period + 1] = False
        self.silent.update(range(self._quiet_since, period + 1))
        return True

    def _high(self, period: int) -> Floats:
        """For each recent start, the log Bayes factor of a rise since."""
        comparison = self._forecaster.compare(self._recent, period)
        high = comparison.seen.sum(axis=1) >= self._min_effect * comparison.due
        return step_support(comparison, high, worse=True)

    def _low(self, last: int, period: int) -> Floats:
        """For each recent start, the log Bayes factor of a fall that lasted until `last`.

        A feed that dies part of the way through a period leaves it low. So a fall must already
        have sufficed a period earlier, and the last period must have claims and be low too.
        """
        forecaster, support = self._forecaster, np.full(len(self._recent), -np.inf)
        outlooks = [outlook for outlook in self._recent if outlook.start < last]
        if not outlooks or forecaster.known[last] == 0:
            return support
        until_last = forecaster.compare(outlooks, last)
        # A forecast may rise to a level that the product never had. Missing that is no fall.
        seen = until_last.seen.sum(axis=1)
        low = (seen * self._min_effect**0.5 <= until_last.usual) & (
            seen * self._min_effect <= until_last.due
        )
        if not low.any():
            return support
        earlier = forecaster.compare(outlooks, last - 1)
        for comparison in (earlier, forecaster.compare(outlooks, period, first=last)):
            low &= comparison.seen.sum(axis=1) * self._min_effect <= comparison.due
        support[: len(outlooks)] = np.minimum(
            step_support(earlier, low, worse=False), step_support(until_last, low, worse=False)
        )
        return support

    def _change(self, support: Floats, period: int, last: int, *, worse: bool) -> ClaimChange:
        best = self._recent[int(support.argmax())]
        likely = np.flatnonzero(support >= support.max() - 3)
        comparison = self._forecaster.compare([best], last)
        forecast, seen = comparison.levels()
        return ClaimChange(
            worse=bool(worse),
            start=best.start,
            start_between=(self._recent[likely[0]].start, self._recent[likely[-1]].start),
            detected=period,
            forecast=forecast,
            seen=seen,
            claims=float(comparison.seen.sum()),
            cohorts=(),
            at_detection=(float(comparison.seen.sum()), float(comparison.due[0])),
        )

    def _followed(self, change: ClaimChange) -> ClaimChange:
        """The change as measured with the periods since it was detected."""
        usable, levels = self._forecaster.usable, self._forecaster.levels
        last = min(change.detected, change.start + WINDOW - 1)
        end = min(change.start + WINDOW, change.resolved or len(levels))
        while last + 1 < end and usable[last + 1] and levels[last + 1] == levels[change.start]:
            last += 1
        comparison = self._forecaster.compare([self.judged[change.start]], last)
        forecast, seen = comparison.levels()
        # Far ahead, the old forecast is too vague to overrule what was seen at detection.
        if (seen.value > forecast.value) != change.worse:
            return change
        return replace(change, forecast=forecast, seen=seen, claims=float(comparison.seen.sum()))


def _odds_against(support: Floats) -> float:
    """The inverse of the summed Bayes factors, and at most 1."""
    return math.exp(-min(max(np.logaddexp.reduce(support), 0.0), 700.0))

"""What a class lends to the rule for one of its assets: a law of gaps, a rate and a clock.

Each is taken from the classmates' records before the day of the failure that is being judged, so
later records never alter a verdict, and a new failure concerns only its own asset.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.memo import Memo, steadied
from monitor.stats.common import Floats, Ints, kernel
from monitor.stats.ragged import Ragged
from monitor.stats.sequential import laws
from monitor.stats.sequential.lessons import ManyLaws, OneLaw, Teacher
from monitor.stats.sequential.members import Member

YEAR = 365.25
_QUARTER = YEAR / 4
_INSTANT = 1e-6

_ENOUGH = 8
"""Fewer assets than this may move together by coincidence, and so keep no clock."""
_MOST_TEACHERS = 200
"""The law is learnt from the assets that failed first, which bounds the work in a large class."""
_LEAST_VARIANCE = 0.15

_WINDOWS = np.array([YEAR, _QUARTER, 30.0, 7.0])
_CHANCE = 6.0
"""The deviance that a span's failures must exceed before they move the class's clock at all."""


@dataclass(frozen=True)
class Loan:
    """An entry for each gap of an asset."""

    paces: Floats
    """How fast the class's clock ran, as a multiple of the asset's own."""
    levels: Floats
    """The part of that which was already there in the three quarters before the last."""
    rates: Floats
    """A classmate's mean rate on that clock; 0 until one has failed."""
    shapes: Floats
    """Of the gamma distribution of their rates."""
    law_weights: Floats

    @classmethod
    def nothing(cls, gaps: int) -> "Loan":
        ones = np.ones(gaps)
        return cls(ones, ones, np.zeros(gaps), ones, np.tile(laws.WEIGHTS, (gaps, 1)))

    def moved(self, begin: int, change: int, end: int) -> float | None:
        """The lenders' pace after gap `change` over that before; None if the same."""
        ratio = float(np.median(self.paces[change:end]) / np.median(self.paces[begin:change]))
        return None if ratio == 1 else ratio

    def of_passing_moves(self) -> "Loan":
        """With a clock that takes out seasons and storms, but not a lasting change."""
        return replace(self, paces=self.paces / self.levels)


class Classmates:
    """The assets that lend to each other: a class, or a fleet."""

    def __init__(
        self, members: Sequence[Member], is_class: bool = True, memo: Memo | None = None
    ) -> None:
        self._members = members
        failures = Ragged.of([member.failures for member in members])
        knots = Ragged.of([member.clock_times for member in members])
        exposure = Ragged.of([member.clock_exposure for member in members]).values
        times, self._bounds = failures.values, failures.bounds
        order = np.argsort(times, kind="stable")
        self._times = times[order]
        self._exposure = _total_clock(knots, exposure)
        self._starts = np.sort(knots.values[knots.bounds[:-1]])
        worths = self._failure_worths(failures, order)
        self._failures = np.r_[0.0, np.cumsum(worths[order])]
        self._own_totals = np.r_[0.0, np.cumsum(worths)]
        # Quarters count from the first day of observation, so that the calendar has no say.
        now = self._exposure[0][-1]
        origin = math.floor(self._starts.min(initial=now))
        first, last = (np.array([times.min(initial=now), now]) - origin) // _QUARTER
        self._quarters = origin + _QUARTER * np.arange(first, last + 1)
        self._shapes = self._gamma_shapes(failures, knots, exposure)
        self._laws: OneLaw | ManyLaws | None = None
        if len(times):
            teachers = self._teachers()
            self._laws = OneLaw(teachers, memo or Memo()) if is_class else ManyLaws(teachers)

    def lend(self, times: Floats, place: int | None) -> Loan:
        """For the gaps between `times`. A member's `place` keeps its own record out."""
        if self._laws is None:
            return Loan.nothing(len(times) - 1)
        days = np.floor(times)
        # For each gap: where each window begins, where the gap begins, and where they all end.
        edges = np.column_stack([days[1:, None] - _WINDOWS, days[:-1], days[1:]]) - _INSTANT
        counts = self._failures[np.searchsorted(self._times, edges)]
        exposure = np.interp(edges, *self._exposure)
        if place is not None:
            own = self._members[place]
            counts -= self._own_failures(place, edges)
            exposure -= np.interp(edges, own.clock_times, own.clock_exposure)
        noise = 1e-9 * self._exposure[1][-1]
        bars = np.where(np.searchsorted(self._starts, days[1:]) >= _ENOUGH, _CHANCE, np.inf)
        paces, levels, rates = _class_clock(counts, exposure, np.diff(days), noise, bars)
        quarter = np.maximum(np.searchsorted(self._quarters, days[1:], side="right") - 1, 0)
        weights = self._laws.weights(without=-1 if place is None else place)
        return Loan(*map(steadied, (paces, levels, rates, self._shapes[quarter], weights[quarter])))

    def _own_failures(self, place: int, before: Floats) -> Floats:
        totals = self._own_totals[self._bounds[place] : self._bounds[place + 1] + 1]
        return np.asarray(
            totals[np.searchsorted(self._members[place].failures, before)] - totals[0]
        )

    def _failure_worths(self, failures: Ragged, order: Ints) -> Floats:
        """An asset that has lately failed far more than the others does not speak for them."""
        times, owners = failures.values, failures.owners
        apart = times + owners * (np.ptp(times) + 2 * YEAR if len(times) else 0.0)
        own = np.arange(1, len(times) + 1) - np.searchsorted(apart, apart - YEAR)
        days, usual = np.floor(self._times), np.empty(len(times))
        everyone = np.searchsorted(self._times, days) - np.searchsorted(self._times, days - YEAR)
        usual[order] = everyone / np.maximum(np.searchsorted(self._starts, self._times), 1)
        return np.asarray(np.minimum((2 * usual + 2) / own, 1.0))

    def _gamma_shapes(self, failures: Ragged, knots: Ragged, hours: Floats) -> Floats:
        """At each quarter, from the moments of the members' counts, erring on the wide side."""
        ends = self._quarters - _INSTANT
        exposure, failed = knots.interpolated(hours, ends), np.diff(self._bounds) > 0
        some = Ragged(failures.values, np.unique(self._bounds))
        counts = self._own_totals[some.places_of(ends, inclusive=False)]
        counts -= self._own_totals[some.bounds[:-1, None]]
        pairs = (exposure, exposure), (counts, counts - 1), (counts, exposure[failed])
        sums = [*(np.einsum("mq,mq->q", *pair) for pair in pairs), counts.sum(axis=0)]
        total = np.interp(ends, *self._exposure)
        rate = np.divide(sums[3], total, out=np.zeros(len(ends)), where=total > 0)
        squares = rate**2 * sums[0]
        excess = sums[1] - 2 * rate * sums[2] + squares
        # A variance of one is assumed, with the weight of a few failures.
        variance = (np.maximum(excess, 0.0) + np.sqrt(2 * squares) + 2) / (squares + 2)
        return np.asarray(1 / np.clip(variance, _LEAST_VARIANCE, 20.0))

    def _teachers(self) -> dict[int, Teacher]:
        members, teachers = self._members, {}
        firsts = [(each.failures[0], n) for n, each in enumerate(members) if len(each.failures)]
        for first, place in sorted(firsts)[:_MOST_TEACHERS]:
            member = members[place]
            own = np.interp(first, member.clock_times, member.clock_exposure)
            exposure = max(np.interp(first + _INSTANT, *self._exposure), own)
            rate = float(np.searchsorted(self._times, first, side="right") / exposure)
            teachers[place] = Teacher.of(member, rate, self._quarters - _INSTANT)
        return teachers


def _total_clock(clocks: Ragged, hours: Floats) -> tuple[Floats, Floats]:
    """The members' exposure added up, just before and just after each of their knots."""
    times, exposure = np.append(0.0, clocks.values), np.append(0.0, hours)
    spans = np.diff(times)
    own = np.ones(len(spans), bool)
    own[clocks.bounds[:-1]] = False
    speeds = np.divide(np.diff(exposure), spans, out=np.zeros(len(spans)), where=own & (spans > 0))
    knots, places = np.unique(times, return_inverse=True)
    total = np.cumsum(np.bincount(places, np.diff(speeds, prepend=0.0, append=0.0)))[:-1]
    jumps = np.bincount(places[1:], np.diff(exposure) * (own & (spans == 0)), len(knots))
    climbs = np.r_[0.0, np.maximum(total, 0.0) * np.diff(knots)]
    return knots.repeat(2), np.cumsum(np.column_stack([climbs, jumps]))


@kernel
def _class_clock(
    counts: Floats, exposure: Floats, spans: Floats, noise: float, bars: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each gap's pace and level and the rate after it, from the classmates' totals at its edges.

    The pace starts at one. Ever shorter windows, down to the gap itself, each move it as far as
    their failures differ beyond chance from the classmates' usual rate over the earlier gaps.
    """
    paces, levels, rates = np.ones(len(spans)), np.ones(len(spans)), np.zeros(len(spans))
    failures = clock = 0.0
    for gap in range(len(spans)):
        for window in range(len(_WINDOWS) + 1):
            seen = counts[gap, -1] - counts[gap, window]
            run = exposure[gap, -1] - exposure[gap, window]
            longer = window == len(_WINDOWS) or _WINDOWS[window] > spans[gap]
            if longer and run > noise and clock > 0:
                paces[gap] *= _beyond_chance(
                    max(seen, 0.0), paces[gap] * run, failures, clock, bars[gap]
                )
        seen, run = counts[gap, 1] - counts[gap, 0], exposure[gap, 1] - exposure[gap, 0]
        if run > noise and clock > 0:
            older = _beyond_chance(max(seen, 0.0), run, failures, clock, bars[gap])
            levels[gap] = min(max(older, min(paces[gap], 1.0)), max(paces[gap], 1.0))
        run = exposure[gap, -1] - exposure[gap, -2]
        if run > noise:
            failures += max(counts[gap, -1] - counts[gap, -2], 0.0)
            clock += paces[gap] * run
        rates[gap] = failures / clock if failures > 0.5 else 0.0
    return paces, levels, rates


@kernel
def _beyond_chance(seen: float, run: float, failures: float, clock: float, bar: float) -> float:
    """The ratio of two rates, shrunk to one unless their deviance is well over `bar`."""
    seen, failures = seen + 0.5, failures + 0.5
    both = (seen + failures) / (run + clock)
    deviance = 2 * (
        seen * math.log(seen / run / both) + failures * math.log(failures / clock / both)
    )
    if deviance <= bar:
        return 1.0
    return float((seen / run / (failures / clock)) ** (1 - (bar / deviance) ** 2))

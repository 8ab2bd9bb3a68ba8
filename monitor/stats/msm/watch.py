"""The sequential rule: when a faster state comes, and when it goes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from monitor.interval import Interval
from monitor.stats.common import Floats, poisson_rate
from monitor.stats.msm.counting import count_states
from monitor.stats.msm.evidence import LEAST_BASELINE, MEMORY, ArrivalScan, scan_departure
from monitor.stats.msm.fitting import fit_states
from monitor.stats.msm.gaps import checked_gaps
from monitor.stats.msm.kernels import MOST_STATES
from monitor.stats.msm.model import SwitchingModel
from monitor.stats.msm.thresholds import arrival_threshold
from monitor.stats.msm.uncertainty import Posterior

_LEAST_PRESENCE = 0.1  # each state's share of the first and the last third, to be there all along


@dataclass(frozen=True)
class StateChange:
    """Places are counts of gaps: a change at 40 lies between the 40th gap and the 41st."""

    states: tuple[int, int]
    """The count before and after."""
    is_new: bool
    """False for a state that was there all along."""
    changed: int
    changed_between: tuple[int, int]
    detected: int
    usual_rate: Interval
    state_rate: Interval
    """The rate of the state that came or went."""
    extra_rate: float
    """The overall failure rate since the change, less the rate before it."""
    failures: int
    """The failures behind `state_rate`."""
    resolved: int | None = None
    """When a state that came was seen to have gone."""


@dataclass(frozen=True)
class StateWatch:
    changes: list[StateChange]
    states: int
    evidence_for_more: float
    evidence_for_fewer: float
    """The statistics after the last gap, as shares of their thresholds."""


def watch_states(
    gaps: ArrayLike, *, open_gap: float = 0.0, false_alarms: float = 0.02, min_effect: float = 1.0
) -> StateWatch:
    """Replay a history. Whether and when a change is found depends only on the gaps up to then.

    A new state's rates follow the later gaps, and `open_gap`, for as long as it lasts.

    `false_alarms` is the chance that independent gaps of any one distribution raise the count
    within 100 failures. A state counts only if it is at least `min_effect` times as fast as usual.
    """
    if not 0.001 <= false_alarms <= 0.2:
        raise ValueError("false_alarms must be from 0.001 to 0.2")
    if not 0 <= open_gap < math.inf:
        raise ValueError("the open gap must be finite and not negative")
    if not min_effect >= 1:
        raise ValueError("min_effect must be at least 1")
    return _Replay(np.ascontiguousarray(checked_gaps(gaps)), false_alarms, min_effect).run(open_gap)


def _switching_threshold(false_alarms: float) -> float:
    """However long it runs, a Bayes factor passes this with under a fifth of the budget."""
    return 5 / false_alarms


@dataclass(frozen=True)
class _Announced:
    """A state that has been signalled, and what the rest of the history says of its going."""

    place: int
    """Its place among the changes."""
    evidence: float
    departure: StateChange | None


class _Replay:
    def __init__(self, gaps: Floats, false_alarms: float, min_effect: float) -> None:
        self._gaps, self._min_effect = gaps, min_effect
        self._arrival_limit = arrival_threshold(false_alarms)
        self._switching_limit = _switching_threshold(false_alarms)
        # A Shiryaev-Roberts sum passes A within n steps with a chance under n / A.
        self._departure_limit = 100 / (false_alarms / 2)
        self._changes: list[StateChange] = []
        self._usual: dict[int, Floats] = {}  # the gaps before each new state, by its place
        self._gone: dict[int, int] = {}
        self._announced: list[_Announced] = []
        self._next_look_for_old = LEAST_BASELINE
        self._restart(0, 0)

    @property
    def _states(self) -> int:
        return 1 + len(self._announced)

    def run(self, open_gap: float) -> StateWatch:
        while True:
            departures = [state.departure for state in self._announced if state.departure]
            departure = min(departures, key=lambda change: change.detected, default=None)
            if self._find_state(departure.detected - 1 if departure else len(self._gaps)):
                continue
            if departure is None:
                break
            self._depart(departure)
        for place in self._usual:
            self._refine(place, open_gap)
        more = self._scan.arrival / self._arrival_limit
        fewer = max((state.evidence for state in self._announced), default=0.0)
        return StateWatch(self._changes, self._states, min(more, 1.0), fewer)

    def _refine(self, place: int, open_gap: float) -> None:
        """Measure a new state on all its gaps, up to its going or the next change."""
        change, count = self._changes[place], len(self._gaps)
        ends = [later.changed for later in self._changes[place + 1 : place + 2]]
        end = max(min([self._gone.get(place, count), *ends]), change.detected)
        since = self._gaps[change.changed : end]
        rate, extra = _levels(self._usual[place], since, open_gap if end == count else 0.0)
        self._changes[place] = replace(
            change, state_rate=rate, extra_rate=extra, failures=len(since)
        )

    def _restart(self, changed: int, detected: int) -> None:
        """The gaps since the change are the new baseline."""
        self._origin, self._scan = changed, ArrivalScan(self._gaps[changed:], detected - changed)

    def _find_state(self, until: int) -> bool:
        scan, until = self._scan, until - self._origin
        while scan.seen < until and self._states < MOST_STATES:
            if self._changes:
                scan.read(until, self._arrival_limit, math.inf)
            elif scan.seen + 1 < self._next_look_for_old:
                scan.read(min(until, self._next_look_for_old - 1), self._arrival_limit, math.inf)
            else:
                scan.read(until, self._arrival_limit, self._switching_limit)
            if scan.arrival > self._arrival_limit and self._admit_new():
                return True
            may_be_old = not self._changes and scan.seen >= self._next_look_for_old
            if may_be_old and scan.switching > self._switching_limit and self._admit_old():
                return True
        return False

    def _admit_new(self) -> bool:
        detected = self._origin + self._scan.seen
        onset, between = _likeliest(self._scan.onset_weights(), detected)
        usual = self._gaps[max(onset - MEMORY, self._origin) : onset]
        since = self._gaps[onset:detected]
        before = _rate_of(usual)
        state_rate, extra_rate = _levels(usual, since, 0.0)
        if state_rate.value < self._min_effect * before.value:
            return False
        change = StateChange(
            states=(self._states, self._states + 1),
            is_new=True,
            changed=onset,
            changed_between=between,
            detected=detected,
            usual_rate=before,
            state_rate=state_rate,
            extra_rate=extra_rate,
            failures=len(since),
        )
        self._usual[len(self._changes)] = usual
        self._stand(change, usual)
        self._restart(onset, detected)
        return True

    def _admit_old(self) -> bool:
        """A trend also makes gaps look dependent, so both states must be seen early and late."""
        detected = self._scan.seen
        self._next_look_for_old = detected + detected // 5
        seen = self._gaps[:detected]
        count = count_states(seen, resolution=float(seen.min()), wald_z=math.inf)
        fit, third = count.fits[2], detected // 3
        presence = np.array([fit.smoothed[:third].mean(axis=0), fit.smoothed[-third:].mean(axis=0)])
        slow, fast = fit.model.rates
        if count.states == 1 or presence.min() < _LEAST_PRESENCE or fast < self._min_effect * slow:
            return False
        usual_rate, state_rate = Posterior.of(fit).rates
        failures = round(fit.moves[1].sum())
        change = StateChange(
            (1, 2), False, 0, (0, 0), detected, usual_rate, state_rate, 0.0, failures
        )
        self._stand(change, usual=-np.log1p(-(np.arange(MEMORY) + 1) / (MEMORY + 1)) / slow)
        return True

    def _stand(self, change: StateChange, usual: Floats) -> None:
        skip = change.detected - change.changed
        since = self._gaps[change.changed :]
        statistic, weights = scan_departure(since, usual, skip, self._departure_limit)
        departure = None
        if statistic > self._departure_limit:
            detected = change.detected + len(weights)
            gone, between = _likeliest(weights, detected)
            self._gone[len(self._changes)] = gone
            with_state, without = self._gaps[change.changed : gone], self._gaps[gone:detected]
            departure = replace(
                change,
                states=change.states[::-1],
                changed=gone,
                changed_between=between,
                detected=detected,
                usual_rate=_rate_of(without),
                extra_rate=min(_rate_of(without).value - _rate_of(with_state).value, 0.0),
            )
        evidence = min(statistic / self._departure_limit, 1.0)
        self._announced.append(_Announced(len(self._changes), evidence, departure))
        self._changes.append(change)

    def _depart(self, departure: StateChange) -> None:
        """Gaps are back to what they were before this state, so any later state has gone too."""
        before, after = self._states, departure.states[1]
        announced = self._changes[self._announced[after - 1].place].detected
        while self._states > after:
            place = self._announced.pop().place
            self._changes[place] = replace(self._changes[place], resolved=departure.detected)
        # Every false alarm ends here. Only a state that outlived its alert is news when it goes.
        if departure.changed_between[0] > announced:
            self._changes.append(replace(departure, states=(before, after)))
        self._restart(departure.changed, departure.detected)


def _levels(usual: Floats, since: Floats, open_gap: float) -> tuple[Interval, float]:
    """The rate of the state that came after `usual`, and the rise in the overall rate."""
    before = _rate_of(usual).value
    overall = poisson_rate(
        len(since), float(since.sum()) + open_gap, failure_truncated=open_gap == 0
    )
    both = np.concatenate([usual, since])
    start = SwitchingModel.with_stays([before, 5 * _rate_of(since).value], [0.9, 0.6])
    fit = fit_states(both, 2, open_gap=open_gap, resolution=float(both.min()), starts=[start])
    # Gaps that are far from exponential can defeat the fit; the overall rate is then the floor.
    rate = Posterior.of(fit).rates[1] if fit.model.rates[1] > overall.value else overall
    return rate, max(overall.value - before, 0.0)


def _rate_of(gaps: Floats) -> Interval:
    return poisson_rate(len(gaps), float(gaps.sum()), failure_truncated=True)


def _likeliest(weights: Floats, end: int) -> tuple[int, tuple[int, int]]:
    """The median and the central 95% of the places before `end` that have these weights."""
    total = np.cumsum(weights)
    places = end - len(weights) + total.searchsorted(total[-1] * np.array([0.5, 0.025, 0.975]))
    return int(places[0]), (int(places[1]), int(places[2]))

"""The recursions of the asset rule, over every law of gaps and a ladder of trial rates.

`change_evidence` is a Shiryaev-Roberts statistic: the likelihood of the gaps with a change at any
moment, weighted by the budget that the moment may spend, over their likelihood without one. The
law and the old rate are averaged out of both. Each failure costs the same, however long the past.
"""

import math

import numpy as np

from monitor.stats.common import Floats, Ints, kernel
from monitor.stats.sequential.laws import COLUMNS, LOWEST, PHASES, STEP, Tables

_RATES = 36
"""Rungs of the ladder, which reaches a factor of 60 either way from its centre."""
_RECENTRE = 1.5
"""How far the log of the observed rate may lie from the centre."""

_RUNGS = np.array([2, 3, 5, 7, 10, 14, 20, -2, -3, -5, -7, -10])
"""Sizes of change: 1.6, 2, 3.2, 5, 10, 25 and 100 times worse, then 1.6 to 10 times better."""
_SHARES = np.array([0.01, 0.04, 0.22, 0.48, 0.17, 0.04, 0.04, 0.05, 0.2, 0.35, 0.25, 0.15])
"""Of the budget on each side. Small changes get little, since they take years to show anyway."""
_BY_FAILURE, _BY_DECADE, _SPARSE_RATE, _MOST_BY_FAILURE = 1 / 175, 2.4, 2.0, 0.4
"""The weight of a change for each expected failure, and for ten years. The second fades by e for
every 2 failures a year, and is bounded where they are very rare. Looks that come seldom overshoot a
threshold by more, so these are set for one threshold to keep the promise at any rate."""
_BELOW = 10
_WIDTH = _BELOW + _RATES + 20

_OUTSIDER, _OUTSIDER_WIDTH = 0.02, 2.0
"""The chance that an asset's rate has little to do with its class's, and the log's scale then."""
_JUMP = 0.03
"""The chance that a classmate's rate changes at a gap, which must not be mistaken for its law."""
_TINY = 1e-40


@kernel
def change_evidence(
    gaps: Floats,
    decades: Floats,
    class_rates: Floats,
    class_shapes: Floats,
    law_weights: Floats,
    earliest: int,
    tables: Tables,
) -> Floats:
    """The statistic for `worse` and `better` after each gap, for a change from gap `earliest` on.

    All but `earliest` and `tables` have an entry for each gap: its length in the calendar, and what
    was known at its end of the class. Where a class rate is 0, any rate is as likely as another.
    """
    states = len(tables.law)
    evidence = np.zeros((len(gaps), 2))
    steady, changed = np.empty((states, _RATES)), np.empty((len(_RUNGS), states, _RATES))
    density, survival = np.empty((states, _WIDTH)), np.empty((states, _WIDTH))
    prior, sums = np.empty(_RATES), np.empty((3, _RATES))
    totals = np.cumsum(gaps)
    lowest, done = math.inf, 0
    for look in range(len(gaps)):
        wanted = math.log((look + 1) / totals[look]) - STEP * _RATES / 2
        if abs(wanted - lowest) > _RECENTRE:
            lowest, done = wanted, 0
            steady[:] = 1.0
            changed[:] = 0.0
        while done <= look:
            shortest = math.log(gaps[done]) + lowest
            _read(tables.density[min(done, 1)], shortest - STEP * _BELOW, density)
            _read(tables.survival[min(done, 1)], shortest - STEP * _BELOW, survival)
            _switch(steady, tables.partner, tables.leave)
            _switch(changed.reshape(-1, _RATES), tables.partner, tables.leave)
            allowed = 1.0 if done >= earliest else 0.0
            weights = allowed * decades[done], allowed * _baseline_weight(done)
            _add_gap(steady, changed, density, survival, shortest, *weights)
            done += 1

        _rate_prior(lowest, class_rates[look], class_shapes[look], prior)
        sums[:] = 0.0
        for state in range(states):
            weight = law_weights[look, tables.law[state]] * tables.share[state]
            for rate in range(_RATES):
                sums[2, rate] += weight * steady[state, rate]
            for size in range(len(_RUNGS)):
                side = 0 if _RUNGS[size] > 0 else 1
                for rate in range(_RATES):
                    sums[side, rate] += weight * changed[size, state, rate]
        worse = better = neither = 0.0
        for rate in range(_RATES):
            worse += prior[rate] * sums[0, rate]
            better += prior[rate] * sums[1, rate]
            neither += prior[rate] * sums[2, rate]
        evidence[look, 0], evidence[look, 1] = worse / neither, better / neither
    return evidence


@kernel
def _baseline_weight(gaps: int) -> float:
    """On the budget by failures. Under 16 gaps cannot show whether an asset is steady.

    Beyond 100, the law and the rate are so well known that the same weight would overspend.
    """
    return min(gaps / 16, 1.0) ** 2 if gaps <= 100 else max(100 / gaps, 1 / 3)


@kernel
def _add_gap(
    steady: Floats,
    changed: Floats,
    density: Floats,
    survival: Floats,
    shortest: float,
    decades: float,
    baseline: float,
) -> None:
    """Multiply in one gap, which is `exp(shortest)` mean gaps long at the lowest trial rate.

    A change to `r` times the pace at an even chance within a gap of `x` gives its log the density
    `r / (r - 1) * (S(x) - S(r x))`, where `S` is the law's survival function.
    """
    budgets = np.empty((2, _RATES))
    expected, rise = math.exp(shortest), math.exp(STEP)
    for rate in range(_RATES):
        by_failures = expected * _BY_FAILURE * baseline
        sparse = math.exp(-expected / (10 * decades * _SPARSE_RATE)) if decades else 0.0
        by_time = min(decades * _BY_DECADE * sparse, expected * _MOST_BY_FAILURE)
        # Good news can wait for failures to prove it.
        budgets[0, rate], budgets[1, rate] = by_failures + by_time, by_failures
        expected *= rise
    for size in range(len(_RUNGS)):
        rung = _RUNGS[size]
        weight = _SHARES[size] / (1 - math.exp(-STEP * rung))
        # Slices cost more here than the arithmetic, and a signed index keeps it from vectorising.
        side, shift = 0 if rung > 0 else 1, np.uint64(_BELOW + rung)
        for state in range(len(steady)):
            for rate in range(_RATES):
                new = np.uint64(rate) + shift
                within = survival[state, _BELOW + rate] - survival[state, new]
                fresh = steady[state, rate] * (weight * budgets[side, rate] * within)
                changed[size, state, rate] = (
                    changed[size, state, rate] * density[state, new] + fresh
                )
    total = 0.0
    for state in range(len(steady)):
        for rate in range(_RATES):
            steady[state, rate] *= density[state, _BELOW + rate]
            total += steady[state, rate]
    # Bounded both ways, so that nothing overflows or sinks into slow subnormal numbers.
    scale, unchanged, others = 1 / total, steady.ravel(), changed.ravel()
    for place in range(len(unchanged)):
        unchanged[place] = unchanged[place] * scale + _TINY
    for place in range(len(others)):
        others[place] = min(others[place] * scale + _TINY**2, 1 / _TINY)


@kernel
def _rate_prior(lowest: float, mean: float, shape: float, prior: Floats) -> None:
    """The class's gamma distribution of rates on the ladder, with a wide one for outsiders."""
    if mean == 0:
        prior[:] = 1.0
        return
    constant = shape * math.log(shape) - math.lgamma(shape)
    for rate in range(_RATES):
        log_ratio = lowest + STEP * rate - math.log(mean)
        usual = math.exp(max(constant + shape * (log_ratio - math.exp(log_ratio)), -100.0))
        wide = 1 / (math.pi * _OUTSIDER_WIDTH * (1 + (log_ratio / _OUTSIDER_WIDTH) ** 2))
        prior[rate] = (1 - _OUTSIDER) * usual + _OUTSIDER * wide


@kernel
def law_evidence(
    gaps: Floats, class_rate: float, ended: Ints, open_gaps: Floats, tables: Tables
) -> Floats:
    """Each law's log likelihood of an asset's record after its first failure, at several looks.

    At look `i` it had `ended[i]` failures and had run for `open_gaps[i]` since. That counts too,
    or else a class that seldom fails would show only its short gaps.
    """
    states, laws = len(tables.law), tables.law[-1] + 1
    lowest = math.log(class_rate) - STEP * _RATES / 2
    fresh = 1 / (1 + (STEP * (np.arange(_RATES) - _RATES / 2)) ** 2)
    fresh /= fresh.sum()
    belief, values = np.outer(tables.share, fresh), np.empty((states, _RATES))
    logliks, so_far, chances = np.zeros((len(ended), laws)), np.zeros(laws), np.empty(laws)
    done = 0
    for look in range(len(ended)):
        while done < ended[look]:
            _read(tables.density[min(done, 1)], math.log(gaps[done]) + lowest, values)
            _chances(belief, values, tables.law, chances)
            if done:
                so_far += np.log(chances)
            for state in range(states):
                kept, new = (1 - _JUMP) / chances[tables.law[state]], _JUMP * tables.share[state]
                for rate in range(_RATES):
                    belief[state, rate] *= kept * values[state, rate]
                    belief[state, rate] += new * fresh[rate]
            _switch(belief, tables.partner, tables.leave)
            done += 1
        logliks[look] = so_far
        if done and open_gaps[look] > 0:
            _read(tables.survival[1], math.log(open_gaps[look]) + lowest, values)
            _chances(belief, values, tables.law, chances)
            logliks[look] += np.log(chances)
    return logliks


@kernel
def _chances(belief: Floats, values: Floats, laws: Ints, chances: Floats) -> None:
    chances[:] = 0.0
    for state in range(len(laws)):
        total = 0.0
        for rate in range(_RATES):
            total += belief[state, rate] * values[state, rate]
        chances[laws[state]] += total


@kernel
def _read(table: Floats, log_gap: float, values: Floats) -> None:
    """Each state's entries for this gap, and for each one that is a `STEP` longer in turn."""
    width = values.shape[1]
    place = min(max((log_gap - LOWEST) / STEP, 0.0), COLUMNS - width) * PHASES
    column, phase = divmod(int(place), PHASES)
    part = place - int(place)
    for state in range(len(values)):
        low, high = table[phase, state, column:], table[phase + 1, state, column:]
        for rung in range(width):
            values[state, rung] = low[rung] + part * (high[rung] - low[rung])


@kernel
def _switch(mass: Floats, partners: Ints, leave: Floats) -> None:
    """`mass` has a row for each state, or several such sets of rows on end."""
    for first in range(0, len(mass), len(partners)):
        for state in range(len(partners)):
            one, other, share = first + state, first + partners[state], leave[state]
            for rate in range(_RATES if other > one else 0):
                moved = share * (mass[one, rate] - mass[other, rate])
                mass[one, rate] -= moved
                mass[other, rate] += moved

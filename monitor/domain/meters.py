"""Tells a mistyped meter reading from a meter that was reset, by the readings around it.

The readings are explained in the least surprising way. Each is either mistyped, or follows the
last sound one: on the same meter, on one that was reset, or on another that did not start at zero.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from monitor.domain.histories import Floats

Ints = NDArray[np.int64]

# Surprises are in the units of a log-likelihood.
_TYPO, _USUAL_TYPO, _RESET, _EXCHANGE = 6.0, 3.0, 5.5, 7.5
_IDLE = 2.5
"""The most that little use can surprise, since any asset may stand still."""
_FREEDOM = 6
_USUAL_SPREAD, _LEAST_SPREAD = 0.6, 0.35
"""Of the log of the pace between two readings."""
_MOST_IN_A_ROW = 3


class Verdict(IntEnum):
    SOUND = 0
    MISTYPED = 1
    RESET = 2
    EXCHANGED = 3

    @property
    def meaning(self) -> str:
        return ("sound", "mistyped", "the first after a reset", "the first of another meter")[self]


@dataclass(frozen=True)
class Usage:
    use: Floats
    """At each reading, since the first: strictly increasing."""
    verdicts: Ints


def read_meter(times: Floats, readings: Floats, *, from_new: bool) -> Usage:
    """`times` increase, and no reading equals the one before. `from_new` trusts the first."""
    steps = np.diff(readings)
    if len(readings) < 2:
        return Usage(np.zeros(len(readings)), np.zeros(len(readings), np.int64))
    pace = _Pace(times, readings)
    if ((steps > 0) & (steps < 2 * pace.ample(np.diff(times)))).all():
        return Usage(readings - readings[0], np.zeros(len(readings), np.int64))
    verdicts = _verdicts(times, readings, pace, from_new)
    return Usage(_use(times, readings, verdicts, pace), verdicts)


class _Pace:
    """The asset's usual use in a unit of time, and how much that varies."""

    def __init__(self, times: Floats, readings: Floats) -> None:
        spans, steps = np.diff(times), np.diff(readings)
        # Where no reading rises, resets are all that there is to go by.
        logs = _log_paces(steps if (steps > 0).any() else readings[1:], spans)
        over_fall = (steps[1:] < 0) | (steps[:-1] < 0)
        leaps = _log_paces((steps[1:] + steps[:-1]) * over_fall, spans[1:] + spans[:-1])
        # Either kind of typing error makes one step too fast, so ties go to the slower.
        centre = _lower_median(np.append(logs, leaps))
        self.rate = math.exp(centre)
        self._slack = float(np.median(spans)) / 4
        seen, freedom = 1.48 * _lower_median(abs(logs - centre)), max(len(logs) - 1, 0)
        pooled = (3 * _USUAL_SPREAD**2 + freedom * seen**2) / (3 + freedom)
        self._spread = max(math.sqrt(pooled), _LEAST_SPREAD)

    def ample(self, span: Floats | float) -> Floats | float:
        """With some slack, since a short span may be all running time, and its stamps rough."""
        return self.rate * (span + self._slack)

    def of_excess(self, use: float, span: float) -> float:
        return self._surprise(max(math.log(use / self.ample(span)), 0.0)) if use > 0 else 0.0

    def of_step(self, use: float, span: float) -> float:
        if use <= 0:
            return math.inf
        shortfall = min(math.log(use / (self.rate * span)), 0.0)
        return self.of_excess(use, span) + min(self._surprise(shortfall), _IDLE)

    def _surprise(self, log_ratio: float) -> float:
        return (_FREEDOM + 1) / 2 * math.log1p((log_ratio / self._spread) ** 2 / _FREEDOM)


def _log_paces(steps: Floats, spans: Floats) -> Floats:
    return np.asarray(np.log(steps[steps > 0] / spans[steps > 0]))


def _lower_median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) else 0.0


def _verdicts(times: Floats, readings: Floats, pace: _Pace, from_new: bool) -> Ints:
    """The cheapest path through the readings, stepping over the mistyped ones."""
    at, read, count = times.tolist(), readings.tolist(), len(readings)
    typos = _typo_costs(times, readings, pace)
    typos[0] = math.inf if from_new else typos[0]
    # A leap that a neighbouring step repeats is a new pace, and no fault of the meter.
    leaps = [0.0, *map(pace.of_excess, np.diff(readings), np.diff(times)), 0.0]
    typos[-1] += min(leaps[-3:-1])
    paths: list[tuple[float, int, Verdict]] = []
    for here in range(count):
        options = [(sum(typos[:here]), -1, Verdict.SOUND)] if here <= _MOST_IN_A_ROW else []
        exchange = _EXCHANGE + max(leaps[here + 1], leaps[max(here - 1, 0)])
        for last in range(max(here - _MOST_IN_A_ROW - 1, 0), here):
            cost, span = paths[last][0] + sum(typos[last + 1 : here]), at[here] - at[last]
            options += [
                (cost + pace.of_step(read[here] - read[last], span), last, Verdict.SOUND),
                (cost + exchange, last, Verdict.EXCHANGED),
            ]
            if read[here] < read[last]:
                reset = _RESET + pace.of_excess(read[here], span)
                options.append((cost + reset, last, Verdict.RESET))
        paths.append(min(options))
    ends = range(max(count - _MOST_IN_A_ROW - 1, 0), count)
    place = min(ends, key=lambda end: paths[end][0] + sum(typos[end + 1 :]))
    verdicts = np.full(count, Verdict.MISTYPED, np.int64)
    while place >= 0:
        verdicts[place], place = paths[place][2], paths[place][1]
    return verdicts


def _typo_costs(times: Floats, readings: Floats, pace: _Pace) -> list[float]:
    """A reading that is in order with those around it is believed, however the pace changes."""
    costs = np.full(len(readings), math.inf)
    for apart in range(1, _MOST_IN_A_ROW + 1):
        inverted = np.flatnonzero(readings[apart:] <= readings[:-apart])
        costs[inverted] = costs[inverted + apart] = _TYPO
    # Nothing contradicts a first reading that lost a digit, or a last one that gained one.
    lengthened = pace.of_step(readings[1] - readings[0] * 10, times[1] - times[0])
    shortened = pace.of_step(readings[-1] / 10 - readings[-2], times[-1] - times[-2])
    costs[[0, -1]] = np.minimum(_TYPO, _USUAL_TYPO + np.array([lengthened, shortened]))
    costs[readings == 0] = _USUAL_TYPO
    return list(costs.tolist())


def _use(times: Floats, readings: Floats, verdicts: Ints, pace: _Pace) -> Floats:
    """What the meter cannot tell is taken from the time that passed."""
    sound = verdicts != Verdict.MISTYPED
    at, read, ways = times[sound], readings[sound], verdicts[sound][1:]
    steps, spans = np.diff(read), np.diff(at)
    followed = ways == Verdict.SOUND
    rate = steps[followed].sum() / spans[followed].sum() if followed.any() else pace.rate
    counted = (ways == Verdict.RESET) & (read[1:] > 0)
    steps = np.select([followed, counted], [steps, read[1:]], rate * spans)
    use = np.interp(times, at, np.append(0.0, np.cumsum(steps)))
    use += rate * (times - np.clip(times, at[0], at[-1]))
    return np.asarray(use - use[0])

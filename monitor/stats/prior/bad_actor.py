"""The sequential rule for a unit that fails far more often than its prior allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from monitor.interval import Interval
from monitor.stats.common import Floats, poisson_rate, simulated_table
from monitor.stats.prior.distribution import RateDistribution
from monitor.stats.prior.pool import Prior

THRESHOLDS = Path(__file__).with_name("thresholds.json")
LEAST_FAILURES = 4
_HYSTERESIS = 0.75
"""The share of the threshold that keeps a spell alive."""
_BACK = 7.0
"""The log-likelihood ratio for the class's rate that ends a spell."""
BORROWED_GAPS = 100
_ASSUMED_GAPS = 20
_BURSTY_SCATTER = 1.2
"""Until classmates show their gaps, this many are assumed to be as bursty as real ones get."""
_DISCOUNT = 0.55
"""Looking again and again gives chance many tries but a unit's true rate only one, so the record
is discounted instead of the threshold being raised for both."""


@dataclass(frozen=True)
class Spell:
    """A stretch of too many failures. Times are exposure since observation began."""

    began: float
    detected: float
    ended: float | None
    failures: int
    rate: Interval
    borderline: bool
    """It reached only the lower threshold, and `detected` is when it reached that."""


@dataclass(frozen=True)
class BadActorScan:
    spells: tuple[Spell, ...]
    evidence: float
    """The statistic at the end of the record as a share of its threshold, from 0 to 1."""


@dataclass(frozen=True)
class Yardstick:
    """What was known of the others at the unit's failure `first`. It holds until the next one."""

    first: int
    prior: Prior
    classmates: tuple[float, int]
    """The others' summed `gap_scatter`."""


def gap_scatter(times: ArrayLike) -> tuple[float, int]:
    """`n log(mean gap) - sum(log gap)` over one unit's gaps, and its degrees of freedom, n - 1.

    It is free of the unit's rate, so both numbers add up over a class.
    """
    at = np.asarray(times, float)
    if len(at) < 2:
        return 0.0, 0
    logs = math.log(at[0]) + float(np.log(at[1:] - at[:-1]).sum())
    return len(at) * math.log(at[-1] / len(at)) - logs, len(at) - 1


def failure_worths(gaps: Floats, classmates: tuple[float | Floats, int]) -> Floats:
    """What a failure is worth against a Poisson one, as known at each failure; at most 1.

    Failures that come in bursts say less about a rate. This is the square of the gamma shape of
    the unit's gaps so far, joined by some of its classmates'. The shape itself
    would do for gamma gaps; the square also covers the long tail of lognormal ones.
    """
    seen = np.arange(1, gaps.shape[-1] + 1)
    own = seen * np.log(np.cumsum(gaps, -1) / seen) - np.cumsum(np.log(gaps), -1)
    borrowed = min(classmates[1], BORROWED_GAPS)
    assumed = max(_ASSUMED_GAPS - borrowed, 0)
    lent = classmates[0] / max(classmates[1], 1) * borrowed + _BURSTY_SCATTER * assumed
    scatter = np.maximum((own + lent) / (seen - 1 + borrowed + assumed), 0.1)
    # A closed form for the root of log(a) - digamma(a) = scatter, good to 1.5%.
    shapes = (3 - scatter + np.sqrt((scatter - 3) ** 2 + 24 * scatter)) / (12 * scatter)
    return np.asarray(np.minimum(shapes, 1.0) ** 2)


def deviations(
    rates: RateDistribution, counts: Floats | int, spans: Floats | float, worths: Floats
) -> Floats:
    """The rule's statistic for `counts` failures in `spans` of exposure."""
    return rates.surprise(_DISCOUNT * worths * counts, _DISCOUNT * worths * spans)


@cache
def _threshold(false_alarms: float) -> float:
    table = simulated_table(THRESHOLDS)
    if not table["false_alarms"][0] <= false_alarms <= table["false_alarms"][-1]:
        raise ValueError("false_alarms must be from 0.001 to 0.2")
    budgets = np.log(table["false_alarms"])
    return float(np.interp(math.log(false_alarms), budgets, table["deviations"]))


def could_stand_out(counts: Floats, expected: Floats, false_alarms: float) -> NDArray[np.bool_]:
    """Whether counts would be suspect if all units were alike, which takes no fit to tell."""
    deviances = 2 * _DISCOUNT * special.kl_div(counts, expected)
    least = (_HYSTERESIS * _threshold(false_alarms)) ** 2
    return np.asarray((counts >= LEAST_FAILURES) & (counts > expected) & (deviances >= least))


def scan_bad_actor(
    times: ArrayLike,
    exposure: float,
    prior: Prior,
    *,
    false_alarms: float = 0.02,
    min_effect: float = 1.25,
    classmates: tuple[float, int] = (0.0, 0),
) -> BadActorScan:
    """Replay one unit's failure `times` against a `prior` that was made without them.

    `false_alarms` bounds the chance that a unit whose rate is drawn from the prior has a spell
    that is not borderline within 100 failures. `classmates` is the others' summed `gap_scatter`.
    """
    return scan_against(
        times, exposure, [Yardstick(0, prior, classmates)], false_alarms, min_effect
    )


def scan_against(
    times: ArrayLike,
    exposure: float,
    yardsticks: Sequence[Yardstick],
    false_alarms: float,
    min_effect: float,
) -> BadActorScan:
    """Judge each failure by its own yardstick, and the end of the record by the last."""
    at = np.asarray(times, float)
    threshold = _threshold(false_alarms)
    if at.ndim != 1 or not (math.isfinite(exposure) and min_effect >= 1):
        raise ValueError("times must be a list, exposure finite and min_effect at least 1")
    if not len(at):
        return BadActorScan((), 0.0)
    gaps = np.diff(at, prepend=0.0)
    if not (gaps.min() > 0 and at[-1] <= exposure):
        raise ValueError("times must be above zero, increasing and within the exposure")
    rule = _Rule(gaps, yardsticks, threshold, min_effect)
    spells: list[Spell] = []
    began, first, window = 0.0, 0, 1024
    while first < len(at):
        # Looking only a window ahead keeps a long history with many spells linear in cost.
        last = min(first + window, len(at))
        end = exposure if last == len(at) else float(at[last])
        spell = rule.first_spell(at, slice(first, last), began, end)
        if spell and spell.ended is not None:
            spells.append(spell)
            began, window = spell.ended, 1024
            first = int(np.searchsorted(at, began, "right"))
        elif last < len(at):
            window *= 4
        else:
            spells += [spell] if spell else []
            break
    count = len(at) - first
    share = rule.last_share(count, exposure - began) if count else 0.0
    return BadActorScan(tuple(spells), min(max(share, 0.0), count / LEAST_FAILURES, 1.0))


class _Rule:
    def __init__(
        self, gaps: Floats, yardsticks: Sequence[Yardstick], threshold: float, min_effect: float
    ) -> None:
        self.threshold, self.min_effect = threshold, min_effect
        self._rates = [each.prior.for_tail(threshold) for each in yardsticks]
        firsts = [each.first for each in yardsticks]
        self._in_force = np.searchsorted(firsts, np.arange(len(gaps)), "right") - 1
        self._usual = np.array([each.prior.rates.mean for each in yardsticks])[self._in_force]
        self._worths = np.ones(len(gaps))
        for each in yardsticks:
            worths = failure_worths(gaps, each.classmates)
            self._worths[each.first :] = worths[each.first :]
        self._last_worth = worths[-1]

    def last_share(self, count: int, span: float) -> float:
        return float(deviations(self._rates[-1], count, span, self._last_worth)) / self.threshold

    def first_spell(self, times: Floats, looks: slice, began: float, end: float) -> Spell | None:
        at, worths, in_force = times[looks], self._worths[looks], self._in_force[looks]
        if len(at) < LEAST_FAILURES or in_force[-1] < 0:
            return None
        counts, spans = np.arange(1.0, len(at) + 1), at - began
        shares, effects = np.zeros(len(at)), counts / spans / self._usual[looks]
        for place in np.unique(in_force[in_force >= 0]):
            held = in_force == place
            found = deviations(self._rates[place], counts[held], spans[held], worths[held])
            shares[held] = found / self.threshold
        shares[: LEAST_FAILURES - 1] = 0
        suspect = (shares >= _HYSTERESIS) & (effects >= self.min_effect**_HYSTERESIS)
        if not suspect.any():
            return None
        raised = np.flatnonzero((shares >= 1) & (effects >= self.min_effect))
        alarm = int(np.argmax(suspect))
        later = slice(looks.start + alarm, looks.stop)
        back = self._back(counts[alarm:], np.append(spans[alarm:], end - began), later)
        borderline = not len(raised) or (back is not None and bool(back[1] < spans[raised[0]]))
        if not borderline and back is not None and back[0] < spans[raised[0]]:
            back = (float(spans[raised[0]]), back[1])
        span = end - began if back is None else back[0]
        failures = int(np.searchsorted(spans, span, "right"))
        worth = float(worths[failures - 1])
        return Spell(
            began=began,
            detected=float(at[alarm if borderline else raised[0]]),
            ended=None if back is None else began + back[1],
            failures=failures,
            rate=poisson_rate(worth * failures, worth * span),
            borderline=borderline,
        )

    def _back(self, counts: Floats, edges: Floats, looks: slice) -> tuple[float, float] | None:
        """When the rate most likely came back, and when that was clear; None if it has not.

        Gap i runs from `edges[i]` to `edges[i + 1]`. Either a CUSUM finds the class's rate again,
        or the whole spell's rate sinks to halfway between the class's and the least suspect one.
        """
        usual, worths = self._usual[looks], self._worths[looks]
        lines = np.array([self._line(rates) for rates in self._rates])[self._in_force[looks]]
        line = np.maximum(lines, usual * self.min_effect**_HYSTERESIS)
        starts, gaps = edges[:-1], np.diff(edges)
        # A lower bound, since the rate that sets off an alarm is an overestimate.
        high = np.maximum(counts / starts * np.exp(-2 / np.sqrt(worths * counts)), line)
        # Bursty gaps have long silences too, so a silence is discounted more than a burst.
        weights = worths**1.5
        climbs, drops = weights * (high - usual), weights * np.log(high / usual)
        walk = np.concatenate([[0.0], np.cumsum(climbs * gaps - drops)[:-1]])
        heights = walk - np.minimum.accumulate(walk)
        by_cusum = starts + (_BACK - heights) / np.maximum(climbs, 1e-12 * usual)
        clear = np.minimum(by_cusum, counts / np.sqrt(line * usual))
        inside = np.flatnonzero(clear < edges[1:])
        if not len(inside):
            return None
        gap = inside[0]
        return float(starts[np.argmin(walk[: gap + 1])]), float(max(clear[gap], starts[gap]))

    def _line(self, rates: RateDistribution) -> float:
        """The rate that an endless record would need to reach the lower threshold."""
        reach = _HYSTERESIS * self.threshold * rates.spread
        if rates.family == "lognormal":
            return rates.centre * math.exp(reach)
        exponent = min(1 + reach**2 / 2, 700.0)
        return rates.centre * float(-special.lambertw(-math.exp(-exponent), -1).real)

"""Sequential evidence about states, from the ranks of gaps alone.

While nothing changes, each gap's rank among the gaps before it is uniform, whatever their
distribution. A *pattern* is a second state with `ratio` times the usual hazard; it makes some runs
of ranks likelier than others, and the evidence is a sum of such likelihood ratios.
"""

import math
from functools import cache

import numpy as np

from monitor.stats.common import Floats, kernel
from monitor.stats.msm.gaps import TIE

LEAST_BASELINE = 25
"""A state is new only against at least this many gaps without it."""
MEMORY = 300
"""A gap is ranked among at most this many before it."""
ONSETS = 100
"""A state is looked for at most this many gaps after it came."""

_RATIOS = (2.0, 4.0, 10.0, 40.0)
_SHARES, _PLACES = 64, 256
_RATIO, _SLOW_STAYS, _FAST_STAYS, _WEIGHT = range(4)
_PRIOR_ODDS_OF_SWITCHING = 0.12
# The budget goes where it buys most. Early onsets have short baselines and need more of it. A young
# onset gets little: a state is a lasting pattern, and a sharp change is the trend rule's to find.
_LONG_BASELINE, _MATURE_AGE, _TAPER = 120, 60, 1.5
_AGE_WEIGHTS = np.minimum(np.arange(1, ONSETS + 1) / _MATURE_AGE, 1.0) ** _TAPER


def _patterns(*rows: tuple[float, float, float, float]) -> Floats:
    """Rows of ratio, the two stay probabilities and a weight; the ratio becomes its place."""
    table = np.array([(_RATIOS.index(ratio), *rest) for ratio, *rest in rows])
    table[:, _WEIGHT] /= table[:, _WEIGHT].sum()
    return table


# States that come at random have most weight because they are the hardest to see.
_ARRIVING = [
    (10.0, 0.5, 0.5, 14.0),
    (10.0, 0.75, 0.75, 4.0),
    (10.0, 0.15, 0.15, 1.0),
    (10.0, 0.75, 0.3, 2.0),
    (40.0, 0.8, 0.2, 1.0),
]
_SWITCHING = [
    (10.0, 0.9, 0.9, 2.0),
    (10.0, 0.75, 0.75, 0.5),
    (10.0, 0.9, 0.6, 1.0),
    (10.0, 0.15, 0.15, 1.0),
    (4.0, 0.8, 0.8, 2.0),
    (4.0, 0.93, 0.93, 1.0),
]
_FOR_GOOD = [(ratio, 0.0, 1.0, 2.0) for ratio in _RATIOS[:3]]
_NEW, _OLD = _patterns(*_ARRIVING), _patterns(*_SWITCHING)
_PRESENT = _patterns(*_ARRIVING, *_SWITCHING, *_FOR_GOOD)


@cache
def _fast_quantiles() -> Floats:
    """[ratio, share, place]: P(a fast gap is below that place among gaps with that share fast)."""
    hazards = np.append(0.0, np.geomspace(1e-5, 20, 1500))
    places = np.linspace(0, 1, _PLACES + 1)
    table = np.empty((len(_RATIOS), _SHARES, _PLACES + 1))
    for row, ratio in enumerate(_RATIOS):
        slow, fast = -np.expm1(-hazards), -np.expm1(-ratio * hazards)
        for share in range(_SHARES):
            table[row, share] = np.interp(places, slow + share / _SHARES * (fast - slow), fast)
    return table


@kernel
def _place(gap: float, others: Floats) -> tuple[float, float]:
    """The part of 0..1 that a gap takes up among others. Ties share theirs."""
    below = through = 0
    for other in range(len(others)):
        below += others[other] < gap * (1 - TIE)
        through += others[other] <= gap * (1 + TIE)
    return below / (len(others) + 1), (through + 1) / (len(others) + 1)


@kernel
def _densities(
    table: Floats, ratio: int, share: float, low: float, high: float
) -> tuple[float, float]:
    """How much likelier than chance a place is for a slow gap, and for a fast one."""
    row = int(share * _SHARES + 0.5)
    start, end = int(low * _PLACES), min(int(high * _PLACES), _PLACES - 1)
    first, last = table[ratio, row, start], table[ratio, row, end]
    first += (low * _PLACES - start) * (table[ratio, row, start + 1] - first)
    last += (high * _PLACES - end) * (table[ratio, row, end + 1] - last)
    fast = (last - first) / (high - low)
    return max((_SHARES - row * fast) / (_SHARES - row), 1e-9), fast


@kernel
def _fast_share(patterns: Floats, pattern: int) -> float:
    slow_leaves = 1 - patterns[pattern, _SLOW_STAYS]
    return float(slow_leaves / (slow_leaves + 1 - patterns[pattern, _FAST_STAYS]))


@kernel
def _observe(
    chain: Floats, at: int, patterns: Floats, pattern: int, slow: float, fast: float
) -> float:
    """Weigh a chain's two states by a gap and move it on. Returns the chain's whole weight."""
    slow, fast = chain[at, 0] * slow, chain[at, 1] * fast
    leaving = slow * (1 - patterns[pattern, _SLOW_STAYS]) - fast * (
        1 - patterns[pattern, _FAST_STAYS]
    )
    # The floor keeps a refuted pattern clear of slow subnormal numbers.
    chain[at, 0], chain[at, 1] = max(slow - leaving, 1e-100), max(fast + leaving, 1e-100)
    return slow + fast


@kernel
def _scan(
    gaps: Floats,
    seen: int,
    first_onset: int,
    limits: tuple[float, float],
    table: Floats,
    new: Floats,
    old: Floats,
    arrivals: Floats,
    switching: Floats,
) -> tuple[int, float, float]:
    """Read on until a statistic passes its limit. Returns the gaps seen and both statistics."""
    arrival = odds = 0.0
    for t in range(seen, len(gaps)):
        low, high = _place(gaps[t], gaps[max(t - MEMORY, 0) : t])

        # What an unchanged asset would do: independent gaps, or switching as it always has.
        odds = 0.0
        for pattern in range(len(old)):
            share = _fast_share(old, pattern)
            slow, fast = _densities(table, int(old[pattern, _RATIO]), share, low, high)
            odds += _observe(switching, pattern, old, pattern, slow, fast)
        independent = switching[len(old), 0]
        unchanged = independent + _PRIOR_ODDS_OF_SWITCHING * odds
        odds /= independent
        for pattern in range(len(old) + 1):
            switching[pattern, 0] = max(switching[pattern, 0] / unchanged, 1e-100)
            switching[pattern, 1] /= unchanged

        arrival = 0.0
        onset_weight = (_LONG_BASELINE / min(t + 1, _LONG_BASELINE)) ** _TAPER
        for pattern in range(len(new) if t >= first_onset else 0):
            newest = t % ONSETS * len(new) + pattern
            arrivals[newest, 0], arrivals[newest, 1] = 0.0, new[pattern, _WEIGHT] * onset_weight
            share_each = _fast_share(new, pattern) / (min(t, MEMORY) + 1)
            for age in range(min(t - first_onset + 1, ONSETS)):
                share = share_each * (age + 0.5)
                slow, fast = _densities(table, int(new[pattern, _RATIO]), share, low, high)
                at = (t - age) % ONSETS * len(new) + pattern
                ratio = _observe(arrivals, at, new, pattern, slow / unchanged, fast / unchanged)
                arrival += _AGE_WEIGHTS[age] * ratio
        if arrival > limits[0] or odds > limits[1]:
            return t + 1, arrival, odds
    return len(gaps), arrival, odds


@kernel
def _surprises(
    gaps: Floats,
    usual: Floats,
    table: Floats,
    patterns: Floats,
    chains: Floats,
    skip: int,
    limit: float,
) -> tuple[Floats, float]:
    surprises, statistic = np.zeros(len(gaps)), 0.0
    for t in range(len(gaps)):
        low, high = _place(gaps[t], usual)
        present = 0.0
        for pattern in range(len(patterns)):
            slow, fast = _densities(table, int(patterns[pattern, _RATIO]), 0.0, low, high)
            present += _observe(chains, pattern, patterns, pattern, slow, fast)
        for pattern in range(len(patterns)):
            chains[pattern, 0] /= present
            chains[pattern, 1] /= present
        surprises[t] = -math.log(present)
        if t >= skip:
            statistic = (statistic + 1) / present
            if statistic > limit:
                return surprises[: t + 1], statistic
    return surprises, statistic


def _stationary_chains(patterns: Floats) -> Floats:
    leaves = 1 - patterns[:, [_FAST_STAYS, _SLOW_STAYS]]
    return np.asarray(leaves / leaves.sum(axis=1, keepdims=True) * patterns[:, [_WEIGHT]])


class ArrivalScan:
    """Reads gaps in order, and can be stopped and resumed.

    `arrival` is a Shiryaev-Roberts sum, over onsets and patterns, for a new faster state.
    `switching` is the Bayes factor for two states from the start against independent gaps.
    """

    def __init__(self, gaps: Floats, baseline: int = 0) -> None:
        """No state is looked for in the first `baseline` gaps."""
        self._gaps, self._first_onset = gaps, max(baseline, LEAST_BASELINE)
        self._arrivals = np.zeros((ONSETS * len(_NEW), 2))
        start = np.vstack([_stationary_chains(_OLD), [1.0, 0.0]])
        self._switching = start / (1 + _PRIOR_ODDS_OF_SWITCHING)
        self.seen, self.arrival, self.switching = 0, 0.0, 0.0

    def read(self, until: int, arrival_limit: float, switching_limit: float) -> None:
        """Stop after `until` gaps, or after the first that takes a statistic past its limit."""
        if until > self.seen:
            self.seen, self.arrival, self.switching = _scan(
                self._gaps[:until],
                self.seen,
                self._first_onset,
                (arrival_limit, switching_limit),
                _fast_quantiles(),
                _NEW,
                _OLD,
                self._arrivals,
                self._switching,
            )

    def onset_weights(self) -> Floats:
        """The weight of each of the latest gaps, oldest first, as the first of the new state."""
        onsets = np.arange(max(self.seen - ONSETS, self._first_onset), self.seen)
        return np.asarray(self._arrivals.reshape(ONSETS, -1).sum(axis=1)[onsets % ONSETS])


def scan_departure(gaps: Floats, usual: Floats, skip: int, limit: float) -> tuple[float, Floats]:
    """Look for the gaps going back to being like `usual`, from any gap after the first `skip`.

    Returns the Shiryaev-Roberts sum when it passes `limit` or the gaps end, and the weight of each
    gap after `skip` up to there as the first without the state.
    """
    chains = _stationary_chains(_PRESENT)
    surprises, statistic = _surprises(gaps, usual, _fast_quantiles(), _PRESENT, chains, skip, limit)
    return statistic, np.exp(np.cumsum(surprises[skip:][::-1])[::-1])

"""The rule for a class: a change in its failures per unit of exposure that its assets bear out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.stats.common import MONTH_DAYS, Floats
from monitor.stats.sequential.blocks import best_changes, block_ends
from monitor.stats.sequential.members import Agreement, Member, Members
from monitor.stats.sequential.seasons import season_weights, step_beyond_seasons
from monitor.stats.sequential.shifts import Alarm, Steps, Watch, shifts_among
from monitor.stats.sequential.thresholds import check_settings, thresholds

__all__ = ["FleetWatch", "highest_scores", "watch_fleet"]

_PLAIN = 3.0
"""A score this many times its threshold that the assets still do not bear out is not theirs."""

_LEADER = 1.0
"""How much of the z that the assets must reach may come from one of them."""

_SECOND_TRY = 0.3
"""How much more they must reach with their oddest one left out, which flatters any agreement."""


@dataclass(frozen=True)
class FleetWatch(Watch):
    times: Floats
    """The time of each position that the shifts name."""
    seasonal: bool
    """Seasons were found, and rates are those of an average time of year."""


def watch_fleet(
    members: Sequence[Member], false_alarms: float = 0.02, min_effect: float = 1.0
) -> FleetWatch:
    """Replay the rule over a class's failures.

    The thresholds spend `false_alarms` (half of it for `better`) on an unchanged class's first
    2,000 failures. Both the pooled rate and the assets' own rates must move by `min_effect`.
    """
    check_settings(false_alarms, min_effect)
    blocks = _Blocks(Members(members))
    limits = thresholds("class", false_alarms)
    z_needed = -special.ndtri(false_alarms / np.array([100, 200]))
    z_despite_seasons = -special.ndtri(false_alarms / np.array([20, 10]))
    alarms: list[Alarm] = []
    best = np.full((2, 3), -np.inf)
    support = np.ones(2)
    seen = 0
    while seen < blocks.last:
        start, earliest = (alarms[-1].change, alarms[-1].seen) if alarms else (0, 0)
        seen = blocks.search(earliest, seen + 1, blocks.last + 1, limits, min_effect, best)
        support[:] = 1.0
        side = int(np.argmax(best[:, 0] - limits))
        score, change, dispersion = best[side, 0], best[side, 1], best[side, 2]
        if score < limits[side]:
            break
        ends = [start, int(change), seen]
        beyond = np.array(blocks.beyond_seasons(ends, dispersion)) * (-1 if side else 1)
        support[side] = np.nanmin(beyond / z_despite_seasons)
        if support[side] < 1:
            continue
        # One asset that has gone its own way must not hide what the others share.
        spans = blocks.times[ends], blocks.season(ends), dispersion, not side
        whole, rest = (blocks.pool.agreement(*spans, spare_one=spare) for spare in (False, True))
        z_whole, z_rest = _z_of(whole), _z_of(rest) - _SECOND_TRY
        assets = whole if z_whole >= z_rest else rest
        support[side] = max(z_whole, z_rest) / z_needed[side]
        borne_out = support[side] >= 1 and assets.ratio >= min_effect
        if borne_out or score >= _PLAIN * max(limits[side], z_needed[side] ** 2 / 2):
            alarms.append(Alarm(worse=not side, change=int(change), seen=seen, told=borne_out))
            blocks.starts[int(change) :] = change
            best[:] = -np.inf
    shares = np.exp(np.minimum(best[:, 0] - limits, 0.0)) * np.clip(support, 0.0, 1.0)
    shifts = shifts_among(blocks.steps(), alarms)
    return FleetWatch(shifts, float(shares[0]), float(shares[1]), blocks.times, blocks.seasonal)


def _z_of(assets: Agreement) -> float:
    return min(assets.z, assets.z_without_leader + _LEADER)


def highest_scores(members: Sequence[Member]) -> Floats:
    """The highest score for `worse` and for `better`, before the assets have their say."""
    blocks = _Blocks(Members(members))
    highest, best, seen = np.zeros(2), np.full((2, 3), -np.inf), 0
    while seen < blocks.last:
        seen = blocks.search(0, seen + 1, blocks.last + 1, highest, 1.0, best)
        highest = np.maximum(highest, best[:, 0])
    return highest


class _Blocks:
    """Totals at the end of each block, with exposure weighted by the season."""

    def __init__(self, pool: Members) -> None:
        self.pool = pool
        times = pool.times[block_ends(pool.times)]
        plain = pool.exposure_by(times)
        # Failures while nothing was running cannot make a rate: they join the next block.
        running = np.diff(plain, prepend=-np.inf) > 1e-12 * plain
        self.times, self._plain = times[running], plain[running]
        self.last = len(self.times) - 1
        self.failures = pool.failures_by(self.times).astype(float)
        self.exposure, self.seasonal = self._by_season()
        counts = np.diff(self.failures)
        self._saturated = np.cumsum(np.r_[0.0, counts * np.log(counts / np.diff(self.exposure))])
        self.starts = np.zeros(len(self.times), np.int64)

    def search(
        self, earliest: int, first: int, stop: int, limits: Floats, min_effect: float, best: Floats
    ) -> int:
        totals = self.failures, self.exposure, self._saturated
        return best_changes(*totals, self.starts, earliest, (first, stop), limits, min_effect, best)

    def season(self, ends: list[int]) -> float:
        """The ratio of the rates in two adjacent spans that the time of year explains."""
        before, after = np.diff(self.exposure[ends]) / np.diff(self._plain[ends])
        return float(after / before)

    def beyond_seasons(self, ends: list[int], dispersion: float) -> tuple[float, float]:
        """The change between two adjacent spans, whatever season the class has yet to show."""
        span = slice(ends[0], ends[2] + 1)
        totals = self.times[span], self.failures[span], self._plain[span]
        return step_beyond_seasons(*totals, ends[1] - ends[0], dispersion)

    def steps(self) -> Steps:
        """With what has come since the last block, weighted by the season as that block was."""
        if self.last < 1:
            return Steps(self.failures, self.exposure)
        since = self.pool.exposure_by(np.array([np.inf]))[0] - self._plain[-1]
        weight = (self.exposure[-1] - self.exposure[-2]) / (self._plain[-1] - self._plain[-2])
        failures = len(self.pool.times) - self.failures[-1]
        return Steps(self.failures, self.exposure, float(failures), float(max(since, 0.0) * weight))

    def _by_season(self) -> tuple[Floats, bool]:
        if self.last < 1:
            return self._plain, False
        months = math.ceil((self.times[-1] - self.times[0]) / MONTH_DAYS)
        edges = self.times[0] + MONTH_DAYS * np.arange(months + 1)
        plain = self.pool.exposure_by(edges)
        monthly = np.diff(plain)
        weights = season_weights(np.diff(self.pool.failures_by(edges)).astype(float), monthly)
        if (weights == 1).all():
            return self._plain, False
        month = np.clip(np.searchsorted(edges, self.times) - 1, 0, months - 1)
        whole_months = np.cumsum(np.r_[plain[0], weights * monthly])
        return whole_months[month] + weights[month] * (self._plain - plain[month]), True

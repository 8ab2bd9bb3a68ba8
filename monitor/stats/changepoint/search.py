"""The exact search: optimal partitioning with functional pruning.

As a function of the last segment's rate, the best cost so far is the lower envelope of one curve
for each possible last change. A change whose curve leaves the envelope can never return to it.
About `ln n` curves survive with or without real changes, where PELT keeps all `n` without them.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Floats, Ints, kernel

__all__ = ["LEAST_BLOCKS", "Blocks", "best_partition", "failure_times"]

LEAST_BLOCKS = 3
"""In a segment. For an asset, a block is a gap."""
SILENCE_PRICE = 2
"""Penalties paid by a last segment that holds only the open gap, and so rests on one number."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Blocks:
    """A history that may be cut only at the ends of its blocks."""

    failures: Floats
    times: Floats
    """Both are running totals at the end of each block: they start at 0 and strictly increase."""
    end: float

    @classmethod
    def of(cls, times: Floats, end: float, places: Ints | None = None) -> "Blocks":
        """Blocks that end with the failures numbered `places` (from 1), or with every one."""
        if places is None:
            places = np.arange(1, len(times) + 1)
        totals = np.concatenate([[0.0], times[places - 1]])
        # Failures with no measurable exposure between them stay in one block.
        kept = (np.diff(totals, append=math.inf) > 1e-14 * end) & (totals > 0)
        kept[0] = True
        return cls(np.concatenate([[0.0], places])[kept], totals[kept], end)

    def __len__(self) -> int:
        return len(self.times) - 1

    def partition(self, penalty: float) -> Ints:
        """The blocks before each change that minimise `-2 loglik + penalty * changes`."""
        scale = self.failures[-1] / self.end
        last = _last_changes(self.failures, self.times * scale, self.end * scale, penalty / 2)
        cuts = []
        cut = last[-1]
        while cut > 0:
            cuts.append(cut)
            cut = last[cut]
        return np.array(cuts[::-1], np.int64)

    def best_split(self, after: int, before: int) -> int:
        """The likeliest single change between two others; `before` past the end means none."""
        last = min(before, len(self))
        end = self.times[last] if before == last else self.end
        first = after + LEAST_BLOCKS
        inner = slice(first, last - LEAST_BLOCKS + 1)
        failures, times = self.failures[inner], self.times[inner]
        left = _fit(failures - self.failures[after], times - self.times[after])
        right = _fit(self.failures[last] - failures, end - times)
        return first + int(np.argmax(left + right))

    def critical_penalty(self) -> float:
        """The penalty above which the search finds no change (Dinkelbach's iteration)."""
        cuts, penalty = np.array([self.best_split(0, len(self) + 1)]), 0.0
        while len(cuts) and (gain := self._best_gain(cuts)) > penalty:
            penalty = gain
            cuts = self.partition(penalty * (1 + 1e-7) + 1e-6)
        return penalty

    def _best_gain(self, cuts: Ints) -> float:
        """Of all the cuts or of a few neighbours among them, which saves most of the searches."""
        sizes = {len(cuts), *range(2, min(len(cuts), 5))}
        places = (np.arange(len(cuts) - size + 1)[:, None] + np.arange(size) for size in sizes)
        return max(float(self._gains(cuts[rows]).max()) for rows in places)

    def _gains(self, partitions: Ints) -> Floats:
        """Twice the log-likelihood that each row of cuts gains, over the penalties that it pays."""
        failures, times = self.failures[partitions], self.times[partitions]
        fit = (
            _fit(failures[:, 0], times[:, 0])
            + _fit(np.diff(failures), np.diff(times)).sum(axis=1)
            + _fit(self.failures[-1] - failures[:, -1], self.end - times[:, -1])
        )
        price = partitions.shape[1] + (SILENCE_PRICE - 1) * (partitions[:, -1] == len(self))
        return np.asarray(2 * (fit - _fit(self.failures[-1], self.end)) / price)


def best_partition(gaps: ArrayLike, penalty: float, open_gap: float = 0.0) -> Ints:
    """The gaps before each change that minimise `-2 loglik + penalty * changes`, exactly.

    Gaps are exponential with one rate a segment, and a segment has at least three. `open_gap` is
    censored; it joins the last segment, or stands alone for twice the penalty.
    """
    if not 0 <= penalty < math.inf:
        raise ValueError("the penalty must be finite and not negative")
    blocks = Blocks.of(*failure_times(gaps, open_gap))
    if len(blocks) < LEAST_BLOCKS:
        return np.empty(0, np.int64)
    return blocks.failures[blocks.partition(penalty)].astype(np.int64)


def failure_times(gaps: ArrayLike, open_gap: float) -> tuple[Floats, float]:
    """The time of each failure, and the end of observation."""
    lengths = np.asarray(gaps, float)
    if lengths.ndim != 1 or not np.all((lengths > 0) & np.isfinite(lengths)):
        raise ValueError("gaps must be a flat list of finite, positive numbers")
    if not 0 <= open_gap < math.inf:
        raise ValueError("the open gap must be finite and not negative")
    times = np.cumsum(lengths)
    return times, float(times[-1] if len(times) else 0.0) + open_gap


def _fit(failures: ArrayLike, times: ArrayLike) -> Floats:
    """A segment's greatest log-likelihood, less a term that every partition shares."""
    counts = np.asarray(failures)
    return np.asarray(counts * np.log(np.maximum(counts, 1.0) / times))


@kernel
def _last_changes(failures: Floats, times: Floats, end: float, penalty: float) -> Ints:
    """The best last change before each block's end, and finally before `end`.

    Piece `p` of the envelope belongs to the change `owners[0, p]` and spans the rates from
    `rates[0, p]` to `rates[0, p + 1]`. The two rows swap as each new envelope is written.
    """
    size = len(times) - 1
    costs = np.zeros(size + 1)
    last = np.zeros(size + 2, np.int64)
    owners = np.zeros((2, 2 * size + 2), np.int64)
    rates = np.empty((2, 2 * size + 3))
    logs = np.empty((2, 2 * size + 3))
    fastest = 0.0
    for block in range(size):
        rate = (failures[block + 1] - failures[block]) / (times[block + 1] - times[block])
        fastest = max(fastest, rate)
    rates[0, 0], rates[0, 1] = 0.5 / end, 2 * fastest
    logs[0, 0], logs[0, 1] = math.log(rates[0, 0]), math.log(rates[0, 1])
    row, pieces = 0, 1

    for step in range(LEAST_BLOCKS, size + 2):
        # A change joins the envelope only once a whole segment fits after it.
        newest = step - LEAST_BLOCKS
        if newest >= LEAST_BLOCKS and step <= size:
            pieces = _admit(newest, failures, times, costs, owners, rates, logs, row, pieces)
            row = 1 - row
        block = min(step, size)
        until = times[block] if step <= size else end
        best = math.inf
        for piece in range(pieces):
            change = owners[row, piece]
            count, exposure = failures[block] - failures[change], until - times[change]
            # The envelope's lowest point is the bottom of a curve, inside that curve's piece.
            if 0.999 * rates[row, piece] <= count / exposure <= 1.001 * rates[row, piece + 1]:
                cost = costs[change] - count * math.log(count / exposure)
                if cost < best:
                    best, last[step] = cost, change
        if step <= size:
            costs[step] = best + penalty
        elif end > times[size] and costs[size] + (SILENCE_PRICE - 1) * penalty < best:
            last[step] = size
    return last


@kernel
def _admit(
    newest: int,
    failures: Floats,
    times: Floats,
    costs: Floats,
    owners: Ints,
    rates: Floats,
    logs: Floats,
    row: int,
    pieces: int,
) -> int:
    """Write the envelope with one more curve into the other row, and count its pieces."""
    out, written = 1 - row, 0
    for piece in range(pieces):
        change = owners[row, piece]
        count, exposure = failures[newest] - failures[change], times[newest] - times[change]
        # The old curve exceeds the new by `lead + rate * exposure - count * ln(rate)`: convex.
        lead = costs[change] - costs[newest] - count
        low, log_low = rates[row, piece], logs[row, piece]
        high, log_high = rates[row, piece + 1], logs[row, piece + 1]
        over_low = lead + low * exposure - count * log_low
        over_high = lead + high * exposure - count * log_high
        survives = min(over_low, over_high) < -_ROUNDING or (
            low * exposure < count < high * exposure
            and lead + count - count * math.log(count / exposure) < -_ROUNDING
        )
        if (not survives or over_low > _ROUNDING) and (
            written == 0 or owners[out, written - 1] != newest
        ):
            owners[out, written], rates[out, written], logs[out, written] = newest, low, log_low
            written += 1
        if not survives:
            continue
        # From outside a convex function's root, Newton's steps approach it and never cross.
        while over_low > _ROUNDING:
            log_low += over_low / (count - low * exposure)
            low = math.exp(log_low)
            over_low = min(lead + low * exposure - count * log_low, over_low / 2)
        owners[out, written], rates[out, written], logs[out, written] = change, low, log_low
        written += 1
        if over_high > _ROUNDING:
            while over_high > _ROUNDING:
                high = (count * log_high - count - lead) / (exposure - count / high)
                log_high = math.log(high)
                over_high = min(lead + high * exposure - count * log_high, over_high / 2)
            owners[out, written], rates[out, written], logs[out, written] = newest, high, log_high
            written += 1
    rates[out, written], logs[out, written] = rates[row, pieces], logs[row, pieces]
    return written

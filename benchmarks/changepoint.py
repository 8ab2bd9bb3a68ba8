"""The exact change-point search against ruptures, and its growth with the history."""

import math

import numpy as np
import ruptures

from benchmarks.timing import Row, cpu_seconds
from monitor.stats.changepoint import best_partition, find_changes


class ExponentialCost(ruptures.base.BaseCost):
    """Our cost, from running totals, so that ruptures also pays a constant time a segment."""

    model = "exponential"
    min_size = 3

    def fit(self, signal):
        self.signal = signal
        self.totals = [0.0, *np.cumsum(signal).tolist()]
        return self

    def error(self, start, end):
        return 2 * (end - start) * math.log((self.totals[end] - self.totals[start]) / (end - start))


def ruptures_partition(gaps, penalty) -> list[int]:
    search = ruptures.Pelt(custom_cost=ExponentialCost(), min_size=3, jump=1)
    return search.fit(gaps).predict(pen=penalty)[:-1]


def against_ruptures(history: str, gaps) -> Row:
    penalty = 2 * math.log(len(gaps))
    same = best_partition(gaps, penalty).tolist() == ruptures_partition(gaps, penalty)
    ours = cpu_seconds(lambda: best_partition(gaps, penalty), repeats=20)
    theirs = cpu_seconds(lambda: ruptures_partition(gaps, penalty), repeats=2)
    return Row(
        f"Exact change points, 1,000 gaps, {history}",
        f"{theirs / ours:,.0f} times faster ({ours * 1e3:.2f} ms against {theirs * 1e3:,.0f} ms), "
        + ("the same answer" if same else "a different answer"),
        "200 times faster than ruptures, the same answer",
        same and theirs / ours >= 200,
    )


def growth(rng: np.random.Generator) -> Row:
    """Steady histories are the hard case for pruning. The time varies by history, so take five."""

    def seconds(size: int) -> float:
        histories = rng.exponential(size=(5, size))
        return cpu_seconds(lambda: [find_changes(gaps) for gaps in histories], repeats=2) / 5

    short, long = seconds(10_000), seconds(100_000)
    return Row(
        "Change points with their p-value, 100,000 steady gaps against 10,000",
        f"{long / short:.1f} times the time ({long * 1e3:.0f} ms against {short * 1e3:.1f} ms)",
        "At most 15 times",
        long / short <= 15,
    )


def rows() -> list[Row]:
    rng = np.random.default_rng(2009)
    return [
        against_ruptures("no change", rng.exponential(size=1000)),
        against_ruptures("three changes", rng.exponential(np.repeat([1, 0.3, 1, 3], 250))),
        growth(rng),
    ]

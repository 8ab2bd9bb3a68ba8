"""Shiryaev-Roberts on the likelihood of the gaps' ranks."""

import numpy as np

from monitor.stats.common import Floats, kernel

WINDOW = 150


@kernel
def first_alarm(
    gaps: Floats, start: int, earliest: int, worse: float, better: float
) -> tuple[int, int, int, float, float]:
    """Gaps seen, gaps before the change, sign (0 for no alarm) and both shares of threshold."""
    ratios = np.array([2.0, 3.0, 5.0, 1 / 2, 1 / 3, 1 / 5])
    up = down = 0.0
    for seen in range(earliest + 1, len(gaps) + 1):
        first = max(start, seen - WINDOW)
        order = np.argsort(-gaps[first:seen]) + first
        up = down = best_up = best_down = 0.0
        at_up = at_down = 0
        for change in range(max(earliest, first + 1, seen - 60), seen):
            for ratio in ratios:
                likelihood, later = ratio ** (seen - change), 0
                for place in range(len(order)):
                    later += order[place] >= change
                    likelihood *= (place + 1) / (place + 1 + (ratio - 1) * later)
                if ratio > 1:
                    up += likelihood / 3 / worse
                    if likelihood > best_up:
                        best_up, at_up = likelihood, change
                else:
                    down += likelihood / 3 / better
                    if likelihood > best_down:
                        best_down, at_down = likelihood, change
        if up >= 1:
            return seen, at_up, 1, 0.0, 0.0
        if down >= 1:
            return seen, at_down, -1, 0.0, 0.0
    return len(gaps), 0, 0, up, down

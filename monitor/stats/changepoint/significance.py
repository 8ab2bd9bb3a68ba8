"""How often a constant rate would survive a given penalty with a change.

The null distribution of `Blocks.critical_penalty` depends only on the number of gaps and on whether
an open one follows. `python -m studies.trend --calibrate` simulates the table beside this file.
"""

import math
from functools import lru_cache
from pathlib import Path

import numpy as np

from monitor.stats.common import Floats, simulated_table

__all__ = ["TABLE", "p_value"]

TABLE = Path(__file__).with_name("null_quantiles.json")


def p_value(statistic: float, gaps: int, *, open_ended: bool) -> float:
    """The chance of so large a statistic from `gaps` exponential gaps of one rate."""
    quantiles, log_chances = _quantiles(gaps, open_ended)
    if statistic <= quantiles[-1]:
        return math.exp(np.interp(statistic, quantiles, log_chances))
    # Past the table, a searched likelihood ratio's tail falls as sqrt(x) exp(-x / 2).
    beyond = (math.log(statistic / quantiles[-1]) - (statistic - quantiles[-1])) / 2
    return math.exp(log_chances[-1] + beyond)


@lru_cache(maxsize=4096)
def _quantiles(gaps: int, open_ended: bool) -> tuple[Floats, Floats]:
    table = simulated_table(TABLE)
    sizes, rows = np.log(table["gaps"]), np.array(table["open" if open_ended else "closed"])
    # Straight in the logarithm of the size, between the tabulated sizes and past the largest.
    above = int(np.clip(np.searchsorted(sizes, math.log(gaps)), 1, len(sizes) - 1))
    share = (math.log(gaps) - sizes[above - 1]) / (sizes[above] - sizes[above - 1])
    quantiles = np.sort(rows[above - 1] + share * (rows[above] - rows[above - 1]))
    return np.append(0.0, quantiles), np.append(0.0, np.log(table["chances"]))

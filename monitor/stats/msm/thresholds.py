"""Thresholds found by simulation, which ship as JSON beside this file."""

from functools import cache
from pathlib import Path

import numpy as np

from monitor.stats.common import simulated_table

COUNT_TABLE = Path(__file__).with_name("count_thresholds.json")
WATCH_TABLE = Path(__file__).with_name("watch_thresholds.json")


@cache
def _curve(table: Path, name: str) -> tuple[list[float], list[float]]:
    points = simulated_table(table)[name]
    return np.log([float(key) for key in points]).tolist(), list(points.values())


def critical_ratio(states: int, gaps: int) -> float:
    """What twice the gain in log-likelihood must exceed for `states` states, against one fewer."""
    return float(np.interp(np.log(gaps), *_curve(COUNT_TABLE, str(states))))


def arrival_threshold(false_alarms: float) -> float:
    """The evidence for a new state that keeps to this budget of false alarms in 100 failures."""
    return float(np.exp(np.interp(np.log(false_alarms), *_curve(WATCH_TABLE, "log_threshold"))))

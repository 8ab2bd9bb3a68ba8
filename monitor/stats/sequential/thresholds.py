"""The rules' thresholds, from the table of `python -m studies.trend_alerts --calibrate`."""

from pathlib import Path
from typing import Literal

import numpy as np

from monitor.stats.common import Floats, simulated_table

__all__ = ["TABLE", "check_settings", "thresholds"]

TABLE = Path(__file__).with_suffix(".json")


def check_settings(false_alarms: float, min_effect: float) -> None:
    if not 0.001 <= false_alarms <= 0.2:
        raise ValueError("false_alarms must be between 0.001 and 0.2")
    if not min_effect >= 1:
        raise ValueError("min_effect must be at least 1")


def thresholds(rule: Literal["asset", "class"], false_alarms: float) -> Floats:
    """The log thresholds for `worse` and `better`, linear in the log of the budget."""
    table = simulated_table(TABLE)
    place, budgets = np.log(false_alarms), np.log(table["false_alarms"])
    return np.array(
        [np.interp(place, budgets, table[f"{rule}_{side}"]) for side in ("worse", "better")]
    )

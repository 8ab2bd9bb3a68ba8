"""What `alerts.false_alarms` comes to for a whole fleet."""

from collections.abc import Mapping
from typing import NamedTuple


class FalseAlerts(NamedTuple):
    a_year: float
    assets: int


def false_alerts(assets: Mapping[int, int], years: float, false_alarms: float) -> FalseAlerts:
    """The budget for false `trend` alerts, given how many assets have had each count of failures.

    It is spent over 100 failures or ten years, and at most a quarter of it on each failure.
    """
    total = sum(assets.values())
    mean = sum(failures * many for failures, many in assets.items()) / max(total, 1)
    spent = 0.0
    for failures, many in assets.items():
        # A short record says little, so it is joined by one failure's worth of the fleet's.
        rate = (failures + 1) * mean / (mean + 1) / max(years, 1 / 12)
        spent += many * min(max(1 / 10, rate / 100), rate / 4)
    return FalseAlerts(false_alarms * spent, total)

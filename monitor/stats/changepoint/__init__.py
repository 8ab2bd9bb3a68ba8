"""Change points: when a failure rate stepped, and the rates in between."""

from monitor.stats.changepoint.asset import find_changes, rank_p_value, simulate_changes
from monitor.stats.changepoint.fleet import ClassSegmentation, find_class_changes
from monitor.stats.changepoint.search import best_partition
from monitor.stats.changepoint.segmentation import Change, Segmentation

__all__ = [
    "Change",
    "ClassSegmentation",
    "Segmentation",
    "best_partition",
    "find_changes",
    "find_class_changes",
    "rank_p_value",
    "simulate_changes",
]

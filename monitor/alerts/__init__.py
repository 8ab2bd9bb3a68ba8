"""Turns signals into alerts, and follows each alert's life."""

from monitor.alerts.responses import acknowledge, mark_false_alarm, restore
from monitor.alerts.sources import remind
from monitor.alerts.step import judge

__all__ = ["acknowledge", "judge", "mark_false_alarm", "remind", "restore"]

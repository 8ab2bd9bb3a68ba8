"""Turns signals into alerts, and follows each alert's life."""

from monitor.alerts.acknowledgement import acknowledge
from monitor.alerts.sources import remind
from monitor.alerts.step import judge

__all__ = ["acknowledge", "judge", "remind"]

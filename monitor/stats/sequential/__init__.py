"""Rules that watch a failure rate after every failure, within a stated false-alarm budget."""

from monitor.stats.sequential.asset import watch_gaps
from monitor.stats.sequential.fleet import FleetWatch, watch_fleet
from monitor.stats.sequential.members import Member
from monitor.stats.sequential.shifts import Shift, Watch

__all__ = ["FleetWatch", "Member", "Shift", "Watch", "watch_fleet", "watch_gaps"]

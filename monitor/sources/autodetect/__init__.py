"""Makes a configuration for one file, from its headings and a few hints."""

from monitor.sources.autodetect.plan import Hints, Plan, plan_for
from monitor.sources.autodetect.window import end_of_records

__all__ = ["Hints", "Plan", "end_of_records", "plan_for"]

"""The charts that a template can ask for by name. Each gives None when it has nothing to show."""

import importlib
from collections.abc import Callable

from monitor.domain.analyses import ANALYSES
from monitor.reports.charts.spec import Chart
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report

CHARTS: dict[str, Callable[[Profile, Report], Chart | None]] = {
    chart: getattr(importlib.import_module(f"monitor.reports.charts.{name}"), chart)
    for name, analysis in ANALYSES.items()
    for chart in analysis.charts
}

"""The charts that a template can ask for by name. Each gives None when it has nothing to show."""

from collections.abc import Callable

from monitor.reports.charts import timeline, trend
from monitor.reports.charts.spec import Chart
from monitor.reports.content import Dossier, Report


def _main(dossier: Dossier, report: Report) -> Chart | None:
    return timeline.cumulative(dossier, report)


CHARTS: dict[str, Callable[[Dossier, Report], Chart | None]] = {
    "main": _main,
    "segments": timeline.segments,
    "season": timeline.season,
    "past_cycles": timeline.past_cycles,
    "ttt": trend.total_time_on_test,
    "nelson_aalen": trend.nelson_aalen,
}

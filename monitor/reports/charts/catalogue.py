"""The charts that a template can ask for by name. Each gives None when it has nothing to show."""

from collections.abc import Callable

from monitor.reports.charts import modes, prior, timeline, trend, warranty
from monitor.reports.charts import msm as states
from monitor.reports.charts.spec import Chart
from monitor.reports.content.report import Profile, Report


def _main(profile: Profile, report: Report) -> Chart | None:
    draw = warranty.claims if profile.subject.kind == "product" else timeline.cumulative
    return draw(profile, report)


CHARTS: dict[str, Callable[[Profile, Report], Chart | None]] = {
    "main": _main,
    "segments": timeline.segments,
    "season": timeline.season,
    "past_cycles": timeline.past_cycles,
    "ttt": trend.total_time_on_test,
    "nelson_aalen": trend.nelson_aalen,
    "states": states.along_the_timeline,
    "next_failure": states.next_failure,
    "prior": prior.prior_and_posterior,
    "unit_rates": prior.unit_rates,
    "probability": modes.probability_plot,
    "survival": modes.survival,
    "forecast": warranty.forecast,
    "hazard": warranty.hazard,
    "reliability": warranty.reliability,
}

"""The reports' charts, for a page."""

from markupsafe import Markup

from monitor.reports.charts import canvas
from monitor.reports.charts.catalogue import CHARTS
from monitor.reports.charts.spec import Chart
from monitor.reports.content.report import Report
from monitor.web.site import site


def named_chart(name: str, report: Report) -> Markup:
    """Of the subject that the report is on."""
    return drawn(CHARTS[name](report.profiles[0], report))


def drawn(chart: Chart | None) -> Markup:
    return Markup(canvas.to_svg(chart, site().config.timezone, canvas.NARROW) if chart else "")

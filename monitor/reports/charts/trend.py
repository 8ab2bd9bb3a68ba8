"""Charts of the trend analysis."""

from monitor.domain.results import Curve
from monitor.reports.charts.spec import Chart, Series, scaled
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.text.wording import plural, span_unit


def ttt(profile: Profile, report: Report) -> Chart | None:
    result = profile.result("trend")
    curve = result.curves.get("ttt")
    if curve is None or len(curve.x) < 4:
        return None
    curve = scaled(curve, y=1 / result.facts.get("time_on_test", 1))  # format 1 stored shares
    series = [Series(curve, "Observed"), Series(Curve([0, 1], [0, 1]), "A steady rate", "fit")]
    y_label = "Share of the time on test (TTT plot)"
    return Chart(y_label, "Share of the failures", series, x_scale="percent", y_scale="percent")


def nelson_aalen(profile: Profile, report: Report) -> Chart | None:
    result = profile.result("trend")
    curve = result.curves.get("mcf")
    if curve is None or len(curve.x) < 3:
        return None
    unit, size = span_unit(curve.x[-1], profile.unit)
    series = [Series(scaled(curve, x=1 / size), "Observed, 95% band", look="steps")]
    if fitted := result.curves.get("power_law"):
        series.append(Series(scaled(fitted, x=1 / size), "Power law", "fit"))
    x_label = f"{result.facts.get('time_axis', 'age').capitalize()}, {plural(unit)}"
    return Chart("Failures per asset so far (Nelson-Aalen)", x_label, series)

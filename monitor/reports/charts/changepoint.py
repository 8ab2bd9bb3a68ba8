"""Charts of the change points."""

from monitor.domain.results import Curve
from monitor.reports.charts.spec import MOST_MARKS, Chart, Mark, Series, picked, scaled
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.text.wording import rate_unit


def segments(profile: Profile, report: Report) -> Chart | None:
    result = profile.result("changepoint")
    curve = result.curves.get("segments")
    if curve is None or len(curve.y) < 2:
        return None
    unit = rate_unit(max(curve.y), profile.unit)
    held = picked(Curve(curve.x[1:], curve.y, curve.lower, curve.upper), [*range(len(curve.y)), -1])
    steps = scaled(Curve(curve.x, held.y, held.lower, held.upper), y=unit.factor)
    marks = [
        Mark(date.value, (date.lower, date.upper), "Date range of a change")
        for date in result.keyed("changed_at").values()
        if date.lower is not None and date.upper is not None
    ]
    each = " for each asset" if profile.subject.kind == "class" else ""
    series = [Series(steps, "Rate, 95% band", look="steps")]
    marks = marks if len(marks) <= MOST_MARKS else []
    return Chart(f"Failures per {unit.per}{each}", "Date", series, marks, "dates")


def season(profile: Profile, report: Report) -> Chart | None:
    curve = profile.result("changepoint").curves.get("season")
    if curve is None:
        return None
    average = Series(Curve([0.5, 12.5], [1, 1]), "The year's rate", "fit")
    series = [Series(curve, "The month's rate", look="bars"), average]
    return Chart("Rate as a multiple of the year's", "Month", series, x_scale="months")

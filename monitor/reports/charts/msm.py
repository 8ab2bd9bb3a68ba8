"""Charts of the hidden states."""

from monitor.domain.results import Curve
from monitor.reports.charts.spec import Chart, Series, picked, scaled, thinned
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.text.wording import plural, span_unit

_LEAST_VISIBLE = 0.05


def states(profile: Profile, report: Report) -> Chart | None:
    curve = profile.result("msm").curves.get("fast_state")
    if curve is None or len(curve.x) < 2:
        return None
    # A chance belongs to the gap that its failure ended, and so holds from the failure before.
    gaps = thinned(Curve(curve.x, [*curve.y[1:], curve.y[-1]]))
    if max(gaps.y) < _LEAST_VISIBLE:
        return None
    series = [Series(gaps, tone="worse", look="area")]
    y_label = "Chance of being in the fastest state"
    return Chart(y_label, "Date", series, x_scale="dates", y_scale="percent")


def next_failure(profile: Profile, report: Report) -> Chart | None:
    curves = profile.result("msm").curves
    if "life_0" not in curves or "life_stationary" not in curves:
        return None
    now, typical = curves["life_0"], curves["life_stationary"]
    uncertain = sum(min(pair) < 0.99 for pair in zip(now.y, typical.y, strict=True))
    now, typical = (picked(curve, range(len(now.x))[: uncertain + 1]) for curve in (now, typical))
    unit, size = span_unit(now.x[-1], profile.unit)
    series = [
        Series(scaled(now, x=1 / size), "From now"),
        Series(scaled(typical, x=1 / size), "After a typical failure", "fit"),
    ]
    return Chart("Chance of a failure by then", f"Time, {plural(unit)}", series, y_scale="percent")

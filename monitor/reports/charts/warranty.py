"""Charts of a product's claims."""

from monitor.domain.results import Curve, Result, Scope
from monitor.reports.charts.sale_periods import by_sale_period, heat_map
from monitor.reports.charts.spec import Chart, Mark, Series, curve_of, picked, scaled
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.text.wording import capital

__all__ = ["by_sale_period", "claims", "forecast", "hazard", "heat_map", "reliability"]

_HALF_PERIOD = {"day": 43200.0, "week": 302400.0, "month": 1314900.0, "quarter": 3944700.0}
_MOST_PERIODS = 60


def claims(profile: Profile, report: Report) -> Chart | None:
    """Against what had been expected where an alert stands, and else with the forecast."""
    result, signal = profile.result("warranty"), report.signal_of(profile)
    if signal is None or "claims" not in result.curves:
        return forecast(profile, report)
    if signal.scope:
        return _of_scope(profile, signal.scope) or forecast(profile, report)
    seen = _by_period(result.curves["claims"], result)
    began = signal.changed_at.timestamp()
    before = picked(seen, [place for place, x in enumerate(seen.x) if x < began])
    since = picked(seen, range(len(before.x), len(seen.x)))
    series = [
        Series(before, "Claims", look="bars"),
        Series(since, "Since the change", signal.direction, "bars"),
    ]
    if expected := profile.result("warranty_watch").curves.get("expected"):
        # After the alert the rule forecasts from the new level: one line would hide the gap.
        expected, detected = _by_period(expected, result), signal.detected_at.timestamp()
        until_then = picked(expected, [at for at, x in enumerate(expected.x) if x < detected])
        series.append(Series(until_then, "As forecast, 95% band", "fit"))
        later = picked(Curve(expected.x, expected.y), range(len(until_then.x), len(expected.x)))
        series.append(Series(later, "Forecast from the new level", "fit", "points"))
    y_label = f"Claims per {result.facts['period']}, {profile.title}"
    marks = [Mark(began)] if began >= seen.x[0] else []
    return Chart(y_label, "Date", [each for each in series if each.curve.x], marks, "dates")


def _of_scope(profile: Profile, scope: Scope) -> Chart | None:
    curves = profile.result("warranty_watch").curves
    if f"seen {scope}" not in curves:
        return None
    series = [
        Series(curves[f"seen {scope}"], capital(str(scope)), "worse"),
        Series(curves[f"due {scope}"], "As history gives for the same ages", "fit"),
    ]
    return Chart(f"Claims so far, {profile.title}", "Date", series, [], "dates", "count")


def forecast(profile: Profile, report: Report) -> Chart | None:
    result = profile.result("warranty")
    if not {"claims", "fitted", "forecast"} <= result.curves.keys():
        return None
    seen, fitted, ahead = (
        _by_period(result.curves[name], result) for name in ("claims", "fitted", "forecast")
    )
    # Far ahead the band grows so wide that it would dwarf the claims themselves.
    ahead = picked(ahead, range(len(ahead.x))[: max(3, len(seen.x) // 4)])
    series = [
        Series(seen, "Claims", look="bars"),
        Series(fitted, "Fitted", "fit", "line" if len(fitted.x) > 1 else "points"),
        Series(ahead, "Forecast, 95% band", "second", "line" if len(ahead.x) > 1 else "points"),
    ]
    y_label = f"Claims per {result.facts['period']}, {profile.title}"
    return Chart(y_label, "Date", series, x_scale="dates")


def _by_period(curve: Curve, result: Result) -> Curve:
    """The latest periods, each at its middle."""
    half = _HALF_PERIOD[result.facts["period"]]
    middles = Curve([x + half for x in curve.x], curve.y, curve.lower, curve.upper)
    return picked(middles, range(len(curve.x))[-_MOST_PERIODS:])


def hazard(profile: Profile, report: Report) -> Chart | None:
    return _by_age(profile.result("warranty"), "hazard", "Claims per 1,000 units in use (hazard)")


def reliability(profile: Profile, report: Report) -> Chart | None:
    return _by_age(profile.result("warranty"), "reliability", "Units with no claim (reliability)")


def _by_age(result: Result, metric: str, y_label: str) -> Chart | None:
    raw, smooth = (
        curve_of([(float(age), estimate) for age, estimate in result.keyed(name).items()])
        for name in (metric, f"{metric}_smooth")
    )
    if len(smooth.x) < 2:
        return None
    is_hazard = metric == "hazard"
    factor = 1000 if is_hazard else 1
    series = [Series(scaled(smooth, y=factor), "Smooth, 95% band")]
    if raw.x:
        series.append(Series(scaled(Curve(raw.x, raw.y), y=factor), "Age by age", "fit", "points"))
    x_label = f"Age, {result.facts['period']}s"
    return Chart(
        y_label, x_label, series, [], "count", "linear" if is_hazard else "percent", is_hazard
    )

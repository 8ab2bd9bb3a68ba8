"""Charts of a class's competing failure modes."""

import math

from monitor.domain.results import Curve
from monitor.reports.charts.spec import Chart, Series, Tone, scaled
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.text.wording import plural, span_unit

_TONES: tuple[Tone, ...] = ("data", "second", "third", "fourth", "fifth")


def probability(profile: Profile, report: Report) -> Chart | None:
    """On Weibull paper, for the modes with the largest shares."""
    result = profile.result("modes")
    shares = sorted(result.keyed("share").values(), key=lambda share: -share.value)
    points = {share.key: result.curves.get(f"points:{share.key}") for share in shares}
    shown = [(mode, curve) for mode, curve in points.items() if curve][: len(_TONES)]
    if not shown:
        return None
    unit, size = span_unit(max(max(curve.x) for _, curve in shown), profile.unit)
    series = []
    for (mode, curve), tone in zip(shown, _TONES, strict=False):
        series.append(Series(scaled(curve, x=1 / size), mode, tone, "points"))
        shape, scale = result.get("shape", mode), result.get("scale", mode)
        if shape and scale:
            line = _weibull_line(shape.value, scale.value, curve)
            series.append(Series(scaled(line, x=1 / size), mode, tone))
    x_label = f"Life, {plural(unit)} (log scale)"
    return Chart("Share failed, by mode (Weibull plot)", x_label, series, [], "log", "weibull")


def _weibull_line(shape: float, scale: float, points: Curve) -> Curve:
    """Across the points, but never so far above or below them that it would set the axes."""

    def life_at(chance: float) -> float:
        return float(scale * math.exp(min(math.log(-math.log1p(-chance)) / shape, 100)))

    lowest, highest = life_at(min(points.y) / 3), life_at(min(max(points.y) * 2, 0.999))
    lives = [min(max(life, lowest), highest) for life in (min(points.x) / 1.3, max(points.x) * 1.3)]
    return Curve(lives, [-math.expm1(-((life / scale) ** shape)) for life in lives])


def survival(profile: Profile, report: Report) -> Chart | None:
    curves = profile.result("modes").curves
    observed = curves.get("kaplan_meier")
    fitted = curves.get("fitted") or curves.get("lognormal_fitted")
    if observed is None or fitted is None:
        return None
    unit, size = span_unit(fitted.x[-1], profile.unit)
    series = [
        Series(scaled(observed, x=1 / size), "Kaplan-Meier, 95% band", look="steps"),
        Series(scaled(Curve(fitted.x, fitted.y), x=1 / size), "Fitted", "fit"),
    ]
    y_label, x_label = "Share surviving (reliability)", f"Life, {plural(unit)}"
    return Chart(y_label, x_label, series, y_scale="percent", from_zero=min(fitted.y) < 0.5)

"""Charts of a class's prior and of an asset's place in it."""

import math

import msgspec

from monitor.domain.results import Curve, RateLaw
from monitor.reports.charts.spec import Chart, Series, scaled
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.text.wording import rate_unit

_FAINTEST = 0.02


def prior(profile: Profile, report: Report) -> Chart | None:
    result = profile.result("prior")
    rate = result.get("rate")
    if rate is None or "family" not in result.facts:
        return None
    unit = rate_unit(rate.value, profile.unit)
    law = msgspec.convert(result.facts, RateLaw, strict=False)  # format 1 has them as text
    new = scaled(plausibility(law, updated=False), x=unit.factor)
    series = [Series(new, "A new asset (prior)")]
    if law.exposure:
        posterior = scaled(plausibility(law, updated=True), x=unit.factor)
        own = Series(posterior, "This asset (posterior)")
        series = [Series(new, "Its class (prior)", "fit"), own]
    y_label, x_label = "Plausibility, share of the peak", f"Failures per {unit.per} (log scale)"
    return Chart(y_label, x_label, series, x_scale="log", y_scale="percent")


def plausibility(law: RateLaw, *, updated: bool) -> Curve:
    """The density of the log of the rate, as a share of its peak.

    `monitor.stats.prior` has the same density, but loading it would add a second to every report.
    """
    centre, variance = law.centre, law.spread**2
    failures, exposure = law.failures * updated, law.exposure * updated

    def log_density(offset: float) -> float:
        usual = offset - math.exp(offset) if law.family == "gamma" else -(offset**2) / 2
        return usual / variance + failures * offset - centre * exposure * math.exp(offset)

    # The log density is concave, so each pass narrows the grid to where it is worth drawing.
    low, high = (-12.0 if updated else -6.0), 12.0
    for _ in range(4):
        offsets = [low + (high - low) * step / 80 for step in range(81)]
        logs = [log_density(offset) for offset in offsets]
        peak = max(logs)
        heights = [math.exp(log - peak) for log in logs]
        visible = [place for place, height in enumerate(heights) if height > _FAINTEST]
        low, high = offsets[max(visible[0] - 1, 0)], offsets[min(visible[-1] + 1, 80)]
    return Curve([centre * math.exp(offset) for offset in offsets], heights)


def unit_rates(profile: Profile, report: Report) -> Chart | None:
    curve = profile.result("prior").curves.get("unit_rates")
    if curve is None or len(curve.x) < 3 or not curve.x[-1]:
        return None
    unit = rate_unit(curve.x[-1], profile.unit)
    rising = Curve([curve.x[0], *curve.x], [0.0, *curve.y])
    series = [Series(scaled(rising, x=unit.factor), look="steps")]
    x_label = f"Observed failures per {unit.per}"
    return Chart("Share of the class at or below", x_label, series, y_scale="percent")

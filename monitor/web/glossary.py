"""Stored metrics in words and everyday units. One that is not listed shows as it is stored."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from monitor.domain.results import Estimate
from monitor.text import wording

Quantity = Literal["number", "rate", "span", "share", "date"]

ANALYSES = {
    "trend": "Trend",
    "changepoint": "Change points",
    "msm": "Hidden states",
    "modes": "Failure modes",
    "prior": "Rate within the class",
    "warranty": "Warranty",
    "trend_watch": "Watch for a changed rate",
    "state_watch": "Watch for new states",
    "warranty_watch": "Watch for unexpected claims",
    "records": "Records",
}

# By `analysis.metric`, else by metric. `{}` stands for the key.
_METRICS: dict[str, tuple[str, Quantity]] = {
    "failures": ("Failures", "number"),
    "incidents": ("Incidents", "number"),
    "assets": ("Assets", "number"),
    "exposure": ("Exposure", "span"),
    "rows_used": ("Rows used", "number"),
    "rows_merged": ("Rows merged", "number"),
    "rows_rejected": ("Rows rejected", "number"),
    "evidence": ("Evidence of a change for the {}", "share"),
    "loglik": ("Log-likelihood {}", "number"),
    "trend.rate": ("Mean failure rate", "rate"),
    "beta": ("Power-law shape, above 1 when worsening", "number"),
    "theta": ("Power-law scale", "span"),
    "laplace": ("Laplace statistic", "number"),
    "laplace_p": ("Laplace p-value", "number"),
    "milhdbk": ("MIL-HDBK-189 statistic", "number"),
    "milhdbk_p": ("MIL-HDBK-189 p-value", "number"),
    "lewis_robinson": ("Lewis-Robinson statistic", "number"),
    "lewis_robinson_p": ("Lewis-Robinson p-value", "number"),
    "laplace_ttt": ("Laplace statistic on total time on test", "number"),
    "laplace_ttt_p": ("Laplace p-value on total time on test", "number"),
    "milhdbk_ttt": ("MIL-HDBK-189 statistic on total time on test", "number"),
    "milhdbk_ttt_p": ("MIL-HDBK-189 p-value on total time on test", "number"),
    "changepoint.count": ("Changes", "number"),
    "changepoint.p_value": ("P-value of a change", "number"),
    "p_value_ranks": ("P-value of a change, by ranks", "number"),
    "changepoint.rate": ("Failure rate in segment {}", "rate"),
    "changepoint.hours": ("Exposure before change {}", "span"),
    "after_gap": ("Failures before change {}", "number"),
    "changed_at": ("Date of change {}", "date"),
    "states": ("States", "number"),
    "states_wald": ("States by the Wald test", "number"),
    "msm.rate": ("Failure rate in state {}", "rate"),
    "rate_se": ("Standard error of the rate in state {}", "rate"),
    "independence_p": ("P-value of gaps in no order", "number"),
    "independence_wald_p": ("P-value of gaps in no order, by the Wald test", "number"),
    "stay": ("Chance of staying in state {}", "share"),
    "present_state": ("Present state", "number"),
    "present": ("Chance of being in state {} now", "share"),
    "stationary": ("Long-run share of state {}", "share"),
    "failure_within": ("Chance of a failure within {} days", "share"),
    "prior.rate": ("Expected failure rate", "rate"),
    "prior.evidence": ("Evidence of being {} than its class", "share"),
    "rate_p05": ("Rate at the 5th percentile", "rate"),
    "rate_p95": ("Rate at the 95th percentile", "rate"),
    "error_factor": ("Error factor", "number"),
    "modes.shape": ("Weibull shape of {}", "number"),
    "modes.scale": ("Weibull scale of {}", "span"),
    "b1": ("Life by which 1% fail", "span"),
    "b10": ("Life by which 10% fail", "span"),
    "b50": ("Median life", "span"),
    "mttf": ("Mean life", "span"),
    "modes.share": ("Share of failures by {}", "share"),
    "mttf_gain": ("Factor on the mean life without {}", "number"),
    "b10_gain": ("Factor on the 10% life without {}", "number"),
    "km_rmse": ("Typical distance from Kaplan-Meier", "share"),
    "km_max_gap": ("Largest distance from Kaplan-Meier", "share"),
    "hazard": ("Hazard at age {}", "share"),
    "hazard_smooth": ("Smoothed hazard at age {}", "share"),
    "reliability": ("Reliability at age {}", "share"),
    "reliability_smooth": ("Smoothed reliability at age {}", "share"),
    "forecast": ("Claims forecast for period +{}", "number"),
    "forecast_total": ("Claims forecast in all", "number"),
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _meaning(analysis: str, metric: str) -> tuple[str, Quantity]:
    if analysis == "modes" and metric.startswith("lognormal_"):
        words, quantity = _meaning(analysis, metric.removeprefix("lognormal_"))
        return f"Lognormal: {words[0].lower()}{words[1:]}", quantity
    as_stored: tuple[str, Quantity] = (metric.replace("_", " ").capitalize(), "number")
    return _METRICS.get(f"{analysis}.{metric}") or _METRICS.get(metric, as_stored)


@dataclass(frozen=True)
class Reading:
    """How to show one metric: a stored value times `factor` is so many of `unit`."""

    label: str
    quantity: Quantity
    factor: float
    unit: str
    zone: ZoneInfo

    @classmethod
    def of(cls, analysis: str, estimate: Estimate, exposure_unit: str, zone: ZoneInfo) -> "Reading":
        metric, key = estimate.metric, estimate.key
        words, quantity = _meaning(analysis, metric)
        label = words.replace("{}", key) if "{}" in words else f"{words}{key and f': {key}'}"
        factor, unit = 1.0, ""
        if quantity == "rate":
            per, factor = wording.rate_unit(estimate.value, exposure_unit)
            unit = f"per {per}"
        elif quantity == "span":
            name, size = wording.span_unit(estimate.value, exposure_unit)
            factor, unit = 1 / size, wording.plural(name)
        elif quantity == "share":
            factor, unit = 100.0, "%"
        return cls(label.strip(), quantity, factor, unit, zone)

    @property
    def is_date(self) -> bool:
        return self.quantity == "date"

    @property
    def axis(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def scaled(self, estimate: Estimate) -> Estimate:
        lower, upper = (bound and bound * self.factor for bound in (estimate.lower, estimate.upper))
        return Estimate(estimate.metric, estimate.key, estimate.value * self.factor, lower, upper)

    def value(self, estimate: Estimate) -> str:
        unit = "" if self.quantity == "share" else self.unit
        return f"{self._text(estimate.value)} {unit}".strip()

    def bounds(self, estimate: Estimate) -> str:
        """The 95% bounds, or why there are none."""
        if estimate.lower is None or estimate.upper is None:
            return estimate.note or ""
        return f"{self._text(estimate.lower)} to {self._text(estimate.upper)}"

    def _text(self, stored: float) -> str:
        if self.is_date:
            return wording.day(_EPOCH + timedelta(seconds=stored), self.zone)
        value = stored * self.factor
        if self.quantity == "share":
            # Near 100% the digits that matter are those of what is missing.
            return wording.percent(stored) if stored > 0.99 else f"{wording.number(value)}%"
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else wording.number(value)

"""Stored metrics in words and everyday units."""

from collections.abc import Callable
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from monitor.domain.analyses import ANALYSES
from monitor.domain.analysis import Metric, Quantity
from monitor.domain.results import Estimate, NoInterval
from monitor.domain.units import moment
from monitor.text import wording


def meaning(analysis: str, metric: str) -> Metric:
    """A store may hold a metric that only an earlier version gave."""
    declared = ANALYSES[analysis].metrics if analysis in ANALYSES else {}
    return declared.get(metric, Metric(metric.replace("_", " ").capitalize()))


def bounds(estimate: Estimate, shown: Callable[[float], str]) -> str:
    """The 95% bounds, or why there are none where that does not go without saying."""
    if estimate.lower is None or estimate.upper is None:
        self_evident = (NoInterval.OBSERVED, NoInterval.STATISTIC, NoInterval.DECISION, None)
        return "" if estimate.note in self_evident else str(estimate.note)
    return f"{shown(estimate.lower)} to {shown(estimate.upper)}"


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
        words, quantity, *_ = meaning(analysis, metric)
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
        return bounds(estimate, self._text)

    def _text(self, stored: float) -> str:
        if self.is_date:
            return wording.day(moment(stored), self.zone)
        value = stored * self.factor
        if self.quantity == "share":
            # Near 100% the digits that matter are those of what is missing.
            return wording.percent(stored) if stored > 0.99 else f"{wording.number(value)}%"
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else wording.number(value)

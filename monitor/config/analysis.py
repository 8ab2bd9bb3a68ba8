"""The settings that estimates and signals depend on."""

from datetime import date, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveFloat

from monitor.config.base import Section, Span, Zone


class ClassSettings(Section):
    """How an asset's records are read. `[classes.NAME]` overrides `[analysis]` key by key."""

    merge_within: Span = timedelta(0)
    clock: Literal["calendar", "meter"] = "calendar"
    meter_unit: str = "operating hour"
    renewal: bool = False
    """Every repair starts a new life in the analysis of failure modes."""
    observed_from: date | None = None
    """When record keeping began, for assets that have no `observed_from` of their own."""
    masked_modes: tuple[str, ...] = ("unknown",)
    """What the source writes, in any letter case, when it does not know the mode."""
    prior_family: Literal["gamma", "lognormal"] = "gamma"
    planned_cost: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """Of replacing a part before it fails."""
    unplanned_cost: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """Of replacing it after a failure, with all that the failure costs."""


class AnalysisSettings(ClassSettings):
    default_class: str | None = None
    """The class of assets that have none."""


class WarrantySettings(Section):
    period: Literal["day", "week", "month", "quarter"] = "month"
    length: int | None = Field(default=None, ge=1)
    """Periods of cover."""
    reporting_lag: Span = timedelta(0)
    """How long after its end a period waits for late-reported claims."""
    yearly_withdrawal: float = Field(default=0.0, ge=0, lt=1)
    """The share of units in use that leave each year, where there is no `withdrawals` feed."""
    forecast_periods: int = Field(default=12, ge=1, le=400)
    cost_per_claim: PositiveFloat | dict[str, PositiveFloat] | None = None
    """For products whose claims have no `cost`: one figure, or one for each product by name."""


class RuleSettings(Section):
    false_alarms: float = Field(default=0.02, ge=0.001, le=0.2)
    min_effect: float = Field(default=1.25, ge=1)
    """The least ratio between the old and the new level, either way, that is worth an alert."""


class Settings(Section):
    """All that an analysis may know besides the records. It holds no secret."""

    timezone: Zone = ZoneInfo("UTC")
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)
    classes: dict[str, ClassSettings] = Field(default_factory=dict)
    warranty: WarrantySettings = Field(default_factory=WarrantySettings)
    alerts: RuleSettings = Field(default_factory=RuleSettings)

    def for_class(self, name: str | None) -> ClassSettings:
        own = self.classes.get(name or "")
        if own is None:
            return self.analysis
        return self.analysis.model_copy(
            update={key: getattr(own, key) for key in own.model_fields_set}
        )

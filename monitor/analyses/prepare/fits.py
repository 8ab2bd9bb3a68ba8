"""The fits of one product. The description and the rule need the same ones, so each is kept."""

from dataclasses import dataclass
from functools import cached_property

from monitor.config.analysis import Settings
from monitor.siblings import Siblings, Traits
from monitor.stats.common import NotEstimableError
from monitor.stats.warranty import (
    ClaimDetail,
    ClaimWatch,
    SmoothFit,
    WarrantyCounts,
    fit_smooth,
    watch_claims,
)
from monitor.stats.warranty.present import fit_present

_ESTABLISHED_YEARS, _ESTABLISHED_CLAIMS = 1.5, 200


def is_established(counts: WarrantyCounts) -> bool:
    """Such a product lends its traits. Any other borrows them."""
    years = counts.observed.sum() / counts.periods_a_year
    return bool(years >= _ESTABLISHED_YEARS and counts.claims.sum() >= _ESTABLISHED_CLAIMS)


@dataclass(frozen=True)
class Fits:
    counts: WarrantyCounts
    detail: ClaimDetail
    settings: Settings
    siblings: Siblings | None

    @cached_property
    def watch(self) -> ClaimWatch:
        rule = self.settings.alerts
        return watch_claims(
            self.counts,
            rule.false_alarms,
            rule.min_effect,
            detail=self.detail,
            siblings=self.siblings,
        )

    @cached_property
    def smooth(self) -> SmoothFit:
        """Of the whole history, as if nothing had changed."""
        horizon = self.settings.warranty.forecast_periods
        return fit_smooth(self.counts, horizon, siblings=self.siblings)

    @cached_property
    def present(self) -> SmoothFit:
        """With what the rule has found. It is `smooth` itself when that is nothing."""
        horizon = self.settings.warranty.forecast_periods
        try:
            return fit_present(self.counts, self.watch, horizon, self.siblings) or self.smooth
        except NotEstimableError:
            return self.smooth

    @property
    def periods_to_come(self) -> int:
        """To the end of the last unit's cover; without a cover, as far as the forecast runs."""
        length = self.counts.cover_in_reach
        return length - 1 if length else self.settings.warranty.forecast_periods

    def traits(self) -> Traits | None:
        try:
            return self.present.traits if is_established(self.counts) else None
        except NotEstimableError:
            return None

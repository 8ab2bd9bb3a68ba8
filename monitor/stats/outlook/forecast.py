"""The failures to expect of each asset of a class, and of the class."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Floats
from monitor.stats.outlook import counts
from monitor.stats.outlook.forecasters import WHOLE_RECORD, rivals
from monitor.stats.outlook.model import SWINGS, Model, blended, class_variances
from monitor.stats.outlook.records import DAY, ClassRecords, Past

BOUNDS = (0.025, 0.975)
_UNFORESEEN = 0.02
"""Variance over the squared mean, for changes in one asset's use that its past does not show."""


@dataclass(frozen=True)
class Counts:
    """Failures to come, of several assets or of several parts of a class."""

    mean: Floats
    variances: Floats
    """(counts, components) of a mixture of negative binomials with these `chances`."""
    chances: Floats

    @property
    def variance(self) -> Floats:
        return np.asarray(self.variances @ self.chances)

    @property
    def chance(self) -> Floats:
        """Of at least one."""
        return np.asarray(counts.chance_of_any(self.mean[:, None], self.variances) @ self.chances)

    def quantiles(self, shares: ArrayLike = BOUNDS) -> Floats:
        """(counts, shares)."""
        return counts.quantiles(np.asarray(shares, float), self.mean, self.variances, self.chances)

    def shared_like(self, parts: "Counts") -> "Counts":
        """This one count, shared out in proportion to some parts, with the doubt of both."""
        shares = parts.mean / parts.mean.sum()
        mean = self.mean * shares
        own = np.maximum(parts.variance * (mean / parts.mean), mean)
        variances = np.outer(shares**2, self.variances[0]) + (own * (1 - shares))[:, None]
        return Counts(mean, variances, self.chances)

    def __getitem__(self, places: ArrayLike) -> "Counts":
        places = np.asarray(places, int)
        return Counts(self.mean[places], self.variances[places], self.chances)


@dataclass(frozen=True)
class Forecast:
    assets: Counts
    total: Counts
    against_past: Floats
    """Each asset's rate ahead over the one that its whole record suggests."""


def forecast(records: ClassRecords, now: float, model: Model) -> dict[int, Forecast]:
    """By days ahead. An asset that is not in service by `now` is given none."""
    found = rivals(Past.of(records, np.array([now]), model.season), model.traits)
    forecasts = {}
    for days, blend in model.blends.items():
        window = np.array([now, now + days * DAY])
        years = np.diff(records.years_by(window, model.season))[:, 0] * (records.starts <= now)
        rates = blended(found.rates, found.changed, blend.trust)[:, 0]
        mean = rates * years
        own = blend.scatter * mean + (found.doubt[:, 0] + blend.drift) * mean**2
        swings, total = np.array(blend.swings), mean.sum()
        each = own + (swings @ SWINGS**2 + _UNFORESEEN) * mean**2
        forecasts[days] = Forecast(
            Counts(mean, each[:, None], np.ones(1)),
            Counts(total[None], class_variances(total, own.sum())[None], swings),
            rates / found.rates[:, 0, WHOLE_RECORD],
        )
    return forecasts

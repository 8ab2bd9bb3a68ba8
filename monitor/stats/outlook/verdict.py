"""Whether a repair worked: what followed it, against the outlook as it stood before.

Repairs are made after bad runs, and a bad run usually ends by itself. The outlook knows that: it
is a mixture, in which "nothing had changed" keeps the chance that the record leaves it. A repair
is credited only with a count that is too low for the whole mixture.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import MONTH_SECONDS, Floats, NotEstimableError
from monitor.stats.outlook import counts
from monitor.stats.outlook.forecasters import rivals
from monitor.stats.outlook.model import HORIZONS, SWINGS, Model, blended, fit_model
from monitor.stats.outlook.records import DAY, YEAR, ClassRecords, Past, Season

Outcome = Literal["worked", "did not work", "too early"]

_LOOKS = 2 ** np.arange(0, 4.5, 0.5)
_FIRST_LOOK_FAILURES, _FIRST_LOOK_YEARS = 4.0, 1 / 12
"""The record is looked at when this much has passed, and then at these multiples of it."""
_LEVEL = 0.01
"""At each look, which keeps all of them together under 5%."""
_NEVER = 1000.0
_FALLING = 0.4
_USEFUL = 0.5
"""A repair did not work once a fall to this share of the outlook can be ruled out."""
_TELLING_LOOK = 4
"""Most verdicts that come at all have come by this one."""
_RATIOS = np.append(0.0, np.geomspace(0.005, 200, 150))


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    at: float
    """When it was reached; while it is too early, about when it will be."""
    ratio: Interval | None
    """The rate since over the outlook's: at the verdict, or so far. None on the first day."""
    seen: int
    expected: Interval
    """The failures that there would have been by now, with prediction bounds."""

    @property
    def saved(self) -> Interval:
        """Failures avoided; times `Amounts.mean`, hours or money."""
        ends = (self.expected.value, self.expected.lower, self.expected.upper)
        return Interval(*(end - self.seen for end in ends))


@dataclass(frozen=True)
class Baseline:
    """An asset's failures a year had nothing been done: a mixture of gamma distributions."""

    begin: float
    season: Season
    chances: Floats
    rates: Floats
    doubt: float
    dispersion: float

    @classmethod
    def before(
        cls,
        records: ClassRecords,
        asset: int,
        done_at: float,
        first_guess: float = 1.0,
        models: dict[float, Model] | None = None,
    ) -> "Baseline":
        """Failures within a day of `done_at` count as those that led to the action.

        `models` keeps each month's model of these records for the next action of that month.
        """
        if not records.starts[asset] < done_at < records.ends[asset]:
            raise NotEstimableError("the asset was not being watched when the action was done")
        begin = done_at + DAY
        known = records.until(begin)
        models, month = {} if models is None else models, begin // MONTH_SECONDS
        model = models[month] = models.get(month) or fit_model(known, begin, first_guess)
        found = rivals(Past.of(known, np.array([begin]), model.season), model.traits)
        belief, rates, blend = found.belief, found.rates[asset, 0], model.blends[HORIZONS[-1]]
        chances, means = belief.chances[asset, 0], belief.means[asset, 0]
        outlook = blended(rates, found.changed[asset, 0], blend.trust)
        means = means * min(outlook, rates[0]) / (chances @ means)
        # Much of a class's drift is assets turning bad, which cannot flatter a repair.
        doubt = 1 / belief.shape[asset, 0] + _FALLING * (blend.drift + blend.swings @ SWINGS**2)
        likely = chances > 1e-5
        chances, dispersion = chances[likely] / chances[likely].sum(), max(blend.scatter, 1.0)
        return cls(begin, model.season, chances, means[likely], float(doubt), dispersion)

    def verdict(self, stamps: Floats, until: float) -> Verdict:
        """From the asset's failures. Later records never alter a verdict that was reached.

        `until` is the earliest of now, its retirement and its next action.
        """

        def passed(moment: float) -> tuple[int, float]:
            seen = np.count_nonzero((stamps > self.begin) & (stamps <= moment))
            years = self.season.years(moment) - self.season.years(self.begin)
            return int(seen), max(float(years), 0.0)

        first = max(_FIRST_LOOK_FAILURES * self.dispersion / self.rate, _FIRST_LOOK_YEARS)
        looks = self.begin + np.minimum(first * _LOOKS, _NEVER) * YEAR
        so_far = passed(until)
        totals = so_far[0], self._expected(so_far[1])
        for look in looks[looks <= until].tolist():
            seen, years = passed(look)
            ratio = self._ratio(seen, years)
            if self._at_most(np.array(seen), np.array(years)) <= _LEVEL:
                return Verdict("worked", look, ratio, *totals)
            if ratio.lower > _USEFUL or look == looks[-1]:
                return Verdict("did not work", look, ratio, *totals)
        telling = float(max(looks[_TELLING_LOOK], looks[looks > until][0]))
        return Verdict("too early", telling, self._ratio(*so_far) if so_far[1] else None, *totals)

    @property
    def rate(self) -> float:
        return float(self.chances @ self.rates)

    def _at_most(self, seen: Floats, years: Floats) -> Floats:
        mean = years[..., None] * self.rates
        variance = self.dispersion * mean + self.doubt * mean**2
        return np.asarray(counts.at_most(seen[..., None], mean, variance) @ self.chances)

    def _expected(self, years: float) -> Interval:
        mean = self.rate * years
        tried = np.unique(np.round(_RATIOS * mean))
        covered = self._at_most(tried, np.array(years))
        lower, upper = tried[np.searchsorted(covered, [0.025, 0.975]).clip(max=len(tried) - 1)]
        return Interval(mean, min(float(lower), mean), max(float(upper), mean))

    def _ratio(self, seen: int, years: float) -> Interval:
        """The factors on the outlook under which this count would be no surprise."""
        below, through = self._at_most(np.array([[seen - 1], [seen]]), years * _RATIOS)
        value = seen / (self.rate * years)
        lower, upper = np.interp(-0.975, -below, _RATIOS), np.interp(-0.025, -through, _RATIOS)
        return Interval(value, min(float(lower), value), max(float(upper), value))

"""A class's prior as it stood at fixed times, so that later records never move a `rate` signal."""

from contextlib import suppress

import numpy as np

from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory, Floats
from monitor.domain.units import DAY, YEAR
from monitor.stats.common import NotEstimableError
from monitor.stats.prior import Pool
from monitor.stats.prior.bad_actor import Yardstick, could_stand_out
from monitor.stats.ragged import Ragged

_GROWTH = 0.2
"""The prior is made afresh when the class's record has grown by this share, or by a year."""


class ClassPast:
    """Rows are the members and then the peers; columns are the times."""

    def __init__(self, group: ClassHistory, settings: Settings) -> None:
        self._group, self._settings = group, settings
        knots = Ragged.of([member.clock.stamps for member in group.members])
        self._times = _review_times(knots.values.min(), knots.values.max())
        peers = sorted((p.failures, p.hours, p.weight) for p in group.peers if p.hours and p.weight)
        self._weights = np.array([1.0] * len(group.members) + [weight for *_, weight in peers])
        tables = np.zeros((4, len(self._weights), len(self._times)))
        self._failures, self._exposure, self._scatter, self._freedom = tables
        for place, (failures, hours, _) in enumerate(peers, len(group.members)):
            self._failures[place], self._exposure[place] = failures, hours
        self._add_members(knots)
        self._totals = self._weights @ tables
        self._pools: dict[int, Pool] = {}

    def yardsticks(self, place: int) -> list[Yardstick]:
        """From the member's first failure at which it could stand out; most never need a fit."""
        member = self._group.members[place]
        if not len(member.hours):
            return []
        reviews = np.searchsorted(self._times, member.stamps) - 1
        failures = self._totals[0, reviews] - self._failures[place, reviews]
        exposure = self._totals[1, reviews] - self._exposure[place, reviews]
        expected = member.hours * failures / np.maximum(exposure, 1e-300)
        counts = np.arange(1.0, len(reviews) + 1)
        suspect = could_stand_out(counts, expected, self._settings.alerts.false_alarms)
        looks = np.flatnonzero(np.maximum.accumulate(suspect & (reviews >= 0)))
        yardsticks = []
        for review, first in zip(*np.unique(reviews[looks], return_index=True), strict=True):
            scatter = self._totals[2, review] - self._scatter[place, review]
            freedom = round(self._totals[3, review] - self._freedom[place, review])
            with suppress(NotEstimableError):
                prior = self._pool(review).prior(without=place)
                yardsticks.append(Yardstick(int(looks[first]), prior, (scatter, freedom)))
        return yardsticks

    def _add_members(self, knots: Ragged) -> None:
        members, size = self._group.members, len(self._group.members)
        hours = np.concatenate([member.clock.hours for member in members])
        self._exposure[:size] = knots.interpolated(hours, self._times)

        places = np.flatnonzero([len(member.hours) for member in members])
        failed = [members[place] for place in places.tolist()]
        stamps = Ragged.of([member.stamps for member in failed])
        ends = stamps.places_of(self._times, inclusive=True)
        counts = ends - stamps.bounds[:-1, None]
        self._failures[places], self._freedom[places] = counts, np.maximum(counts - 1, 0)

        def at_last_failure(values: list[Floats]) -> Floats:
            return np.where(counts > 0, np.concatenate([np.zeros(1), *values])[ends], 0.0)

        reached = at_last_failure([member.hours for member in failed])
        metered = np.array([member.metered for member in failed], bool)
        self._exposure[places[metered]] = reached[metered]
        mean_gaps = np.divide(reached, counts, out=np.ones(counts.shape), where=counts > 0)
        log_gaps = at_last_failure([np.log(member.gaps).cumsum() for member in failed])
        self._scatter[places] = counts * np.log(mean_gaps) - log_gaps

    def _pool(self, review: int) -> Pool:
        if review not in self._pools:
            family = self._settings.for_class(self._group.name).prior_family
            record = self._failures[:, review], self._exposure[:, review]
            self._pools[review] = Pool(*record, family, self._weights)
        return self._pools[review]


def _review_times(start: float, last: float) -> Floats:
    ages = [0.0]
    while (age := ages[-1] + min(max(_GROWTH * ages[-1], DAY), YEAR)) < last - start:
        ages.append(age)
    return start + np.array(ages)

"""A class's prior as it stood at fixed times, so that later records never move a `rate` signal."""

from contextlib import suppress

import numpy as np

from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory, Floats
from monitor.domain.units import DAY, YEAR
from monitor.stats.common import NotEstimableError
from monitor.stats.prior import Pool
from monitor.stats.prior.bad_actor import Yardstick, could_stand_out

_GROWTH = 0.2
"""The prior is made afresh when the class's record has grown by this share, or by a year."""


class ClassPast:
    """Rows are the members and then the peers; columns are the times."""

    def __init__(self, group: ClassHistory, settings: Settings) -> None:
        self._group, self._settings = group, settings
        self._times = _review_times(group)
        peers = sorted((p.failures, p.hours, p.weight) for p in group.peers if p.hours and p.weight)
        self._weights = np.array([1.0] * len(group.members) + [weight for *_, weight in peers])
        tables = np.zeros((4, len(self._weights), len(self._times)))
        self._failures, self._exposure, self._scatter, self._freedom = tables
        for place, (failures, hours, _) in enumerate(peers, len(group.members)):
            self._failures[place], self._exposure[place] = failures, hours
        for place, member in enumerate(group.members):
            self._exposure[place] = member.clock.hours_at(self._times)
            if len(member.hours):
                self._add_failures(place)
        self._totals = self._weights @ tables
        self._pools: dict[int, Pool] = {}

    def yardsticks(self, place: int) -> list[Yardstick]:
        """From the member's first failure at which it could stand out; most never need a fit."""
        member = self._group.members[place]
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

    def _add_failures(self, place: int) -> None:
        member = self._group.members[place]
        counts = np.searchsorted(member.stamps, self._times, side="right")
        reached = np.r_[0.0, member.hours][counts]
        self._failures[place], self._freedom[place] = counts, np.maximum(counts - 1, 0)
        if member.metered:
            self._exposure[place] = reached
        mean_gaps = np.divide(reached, counts, out=np.ones(len(counts)), where=counts > 0)
        log_gaps = np.r_[0.0, np.cumsum(np.log(member.gaps))][counts]
        self._scatter[place] = counts * np.log(mean_gaps) - log_gaps

    def _pool(self, review: int) -> Pool:
        if review not in self._pools:
            family = self._settings.for_class(self._group.name).prior_family
            record = self._failures[:, review], self._exposure[:, review]
            self._pools[review] = Pool(*record, family, self._weights)
        return self._pools[review]


def _review_times(group: ClassHistory) -> Floats:
    start = min(member.start for member in group.members)
    ages = [0.0]
    last = max(member.end for member in group.members)
    while (age := ages[-1] + min(max(_GROWTH * ages[-1], DAY), YEAR)) < last - start:
        ages.append(age)
    return start + np.array(ages)

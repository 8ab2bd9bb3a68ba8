"""A class's assets: their exposure, and whether they themselves bear out a change in the class."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats, Ints, kernel
from monitor.stats.ragged import Ragged

__all__ = ["Agreement", "Member", "Members"]


@dataclass(frozen=True)
class Member:
    """One asset. Times are in days, from any origin that the members share."""

    failures: Floats
    clock_times: Floats
    clock_exposure: Floats
    """Exposure so far at each of `clock_times`: straight between them and flat outside them."""


@dataclass(frozen=True)
class Agreement:
    """Each asset's rate after a change against its own rate before it."""

    ratio: float
    z: float
    z_without_leader: float
    """Without the asset that contributes most. Both are zero for a change the other way."""


_NO_AGREEMENT = Agreement(1.0, 0.0, 0.0)

_FEWEST_TO_SPARE_ONE = 5
_FREEDOM_LENT = 5
"""Without these degrees of freedom, two or three assets could never agree enough."""


class Members:
    """The members' failures in order of time, and their clocks end to end."""

    def __init__(self, members: Sequence[Member]) -> None:
        failures = Ragged.of([member.failures for member in members])
        times, owners = failures.values, failures.owners
        order = np.argsort(times)
        self.times: Floats = times[order]
        self._owners = owners[order]
        self._size = len(members)
        knots = Ragged.of([member.clock_times for member in members])
        self._knots, self._bounds = knots.values, knots.bounds
        self._exposure = Ragged.of([member.clock_exposure for member in members]).values
        if any(len(member.clock_times) != len(member.clock_exposure) for member in members):
            raise ValueError("a clock needs one exposure for each of its times")
        if not all(np.isfinite(values).all() for values in (times, self._knots, self._exposure)):
            raise ValueError("times and exposures must be finite")
        backwards = (np.diff(self._knots) < 0) | (np.diff(self._exposure) < 0)
        if not np.isin(np.flatnonzero(backwards) + 1, self._bounds).all():
            raise ValueError("a clock must not run backwards")

    def failures_by(self, times: Floats) -> Ints:
        return np.searchsorted(self.times, times, side="right")

    def exposure_by(self, times: Floats) -> Floats:
        """The members' total at each of `times`, which are in order."""
        return np.asarray(self._exposures(times, np.zeros(self._size, np.int64))[0])

    def agreement(
        self,
        times: Floats,
        season: float,
        dispersion: float,
        worse: bool,
        *,
        spare_one: bool = False,
    ) -> Agreement:
        """Two adjacent spans compared within assets, at the Mantel-Haenszel ratio of rates.

        `times` are the three ends of the spans and `season` is the ratio of their rates that the
        time of year explains. An asset that ran in only one span has no say. The variance is the
        Poisson one times `dispersion`, or times the scatter between assets where that is larger.
        `spare_one` leaves out the asset that is least like the others.
        """
        begin, change, end = self.failures_by(times)
        before = np.bincount(self._owners[begin:change], minlength=self._size)
        after = np.bincount(self._owners[change:end], minlength=self._size)
        spans = np.diff(self._exposures(times, np.arange(self._size))) * (1.0, season)
        heard = (spans > 0).all(axis=1) & (before + after > 0)
        if np.count_nonzero(heard) < 2:
            return _NO_AGREEMENT
        if spare_one:
            if np.count_nonzero(heard) < _FEWEST_TO_SPARE_ONE:
                return _NO_AGREEMENT
            places = np.flatnonzero(heard)
            heard[places[_oddest(before[places], after[places], spans[places])]] = False
        before, after = before[heard], after[heard]
        share = spans[heard, 1] / spans[heard].sum(axis=1)
        # Half a failure each way keeps the ratio finite when a span has none.
        padding = 0.5 * share.mean() * (1 - share.mean())
        ratio = (after @ (1 - share) + padding) / (before @ share + padding)
        if (ratio > 1) != worse:
            return _NO_AGREEMENT
        counts, growth = before + after, ratio * share + 1 - share
        deviances = 2 * (after * np.log(ratio) - counts * np.log(growth))
        deviance = max(deviances.sum(), 0.0)

        fitted = ratio * share / growth
        spread = counts * fitted * (1 - fitted)
        free_spread = spread.sum() - spread @ spread / spread.sum()
        scatter = (np.sum((after - counts * fitted) ** 2) + 1e-12) / max(free_spread, 1e-12)
        freedom = len(counts) + _FREEDOM_LENT
        # The scatter is itself estimated: this turns a squared t into a squared z.
        despite_scatter = freedom * np.log1p(deviance / scatter / freedom)
        return Agreement(
            float(ratio if worse else 1 / ratio),
            float(np.sqrt(min(deviance / dispersion, despite_scatter))),
            float(np.sqrt(max(deviance - deviances.max(), 0.0) / dispersion)),
        )

    def _exposures(self, times: Floats, rows: Ints) -> Floats:
        totals = np.zeros((rows.max(initial=0) + 1, len(times)))
        _add_exposures(self._knots, self._exposure, self._bounds, times, rows, totals)
        return totals


def _oddest(before: Ints, after: Ints, spans: Floats) -> int:
    """The place of the largest residual from the common ratio of rates."""
    weighted = spans * (np.array([before.sum(), after.sum()]) + 0.5) / spans.sum(axis=0)
    counts, share = before + after, weighted[:, 1] / weighted.sum(axis=1)
    return int(np.argmax((after - counts * share) ** 2 / (counts * share * (1 - share))))


@kernel
def _add_exposures(
    knots: Floats, exposure: Floats, bounds: Ints, times: Floats, rows: Ints, totals: Floats
) -> None:
    """Add each member's exposure at each of `times` to its row of `totals`."""
    for member in range(len(rows)):
        first, stop = bounds[member], bounds[member + 1]
        ahead = first
        for place in range(len(times)):
            while ahead < stop and knots[ahead] <= times[place]:
                ahead += 1
            if ahead == first:
                continue
            so_far = exposure[ahead - 1] - exposure[first]
            if ahead < stop:
                speed = (exposure[ahead] - exposure[ahead - 1]) / (knots[ahead] - knots[ahead - 1])
                so_far += speed * (times[place] - knots[ahead - 1])
            totals[rows[member], place] += so_far

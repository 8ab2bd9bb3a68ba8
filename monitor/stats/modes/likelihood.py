"""The likelihood of competing risks, with its derivatives.

Parameters are one row a mode, (offset, slope), with `z = slope * x - offset` and x the log age
less the failures' mean log age. Without late entry each mode's part is then concave.

A failure that came at an unknown time up to an age is treated as in a life table: it has the
cumulative hazard up to that age in place of the hazard, and counts as half a life at risk.
"""

from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats, Ints
from monitor.stats.modes.figures import Flags
from monitor.stats.modes.laws import (
    Derivatives,
    Family,
    cumulative_hazard,
    log_cumulative_hazard,
    log_hazard,
)
from monitor.stats.modes.lives import Lives

_CONDENSE_ABOVE = 1000
_BIN = 0.025


@dataclass(frozen=True)
class Sample:
    """Lives as weighted points. A *pair* is a failure together with one of its candidate modes."""

    centre: float
    risk_x: Floats
    risk_powers: Floats
    """Columns w, w x and w x^2, where w counts the lives that end there less those that enter."""
    failure_x: Floats
    failure_counts: Floats
    pair_failures: Ints
    pair_modes: Ints
    first_pairs: Ints
    modes: int
    timed: Flags
    """Each pair whose failure came at its age, and not merely by then."""

    @classmethod
    def of(cls, lives: Lives, *, exact: bool = False) -> "Sample":
        logs = np.log(lives.failures)
        centre = float(logs.mean())

        def points(x: Floats, groups: Ints | int = 0) -> tuple[Floats, Floats, Ints]:
            groups = np.broadcast_to(groups, x.shape)
            if exact or len(x) <= _CONDENSE_ABOVE:
                return x - centre, np.ones(len(x)), groups
            return _condensed(x - centre, groups)

        end_x, ends, _ = points(np.log(lives.ends))
        entry_x, entries, _ = points(np.log(lives.entries[lives.entries > 0]))
        vague = np.zeros(len(logs), bool) if lives.within is None else lives.within
        vague_x, halves, _ = points(logs[vague])
        x = np.concatenate([end_x, entry_x, vague_x])
        weights = np.concatenate([ends, -entries, -halves / 2])
        failure_x, counts, groups = points(logs, 2 * lives.patterns + vague)
        failures, modes = np.nonzero(lives.candidates[groups // 2])
        return cls(
            centre=centre,
            risk_x=x,
            risk_powers=np.column_stack([weights, weights * x, weights * x * x]),
            failure_x=failure_x,
            failure_counts=counts,
            pair_failures=failures,
            pair_modes=modes,
            first_pairs=np.searchsorted(failures, np.arange(len(counts))),
            modes=len(lives.modes),
            timed=groups[failures] % 2 == 0,
        )

    @property
    def masked(self) -> bool:
        return len(self.pair_modes) > len(self.failure_x)

    def by_mode(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.pair_modes, values, self.modes), float)


def _condensed(x: Floats, groups: Ints) -> tuple[Floats, Floats, Ints]:
    """Two weighted points for each group's narrow bin, with the bin's first three moments.

    Every term of the likelihood is smooth in x, so a sum over these points errs by less than
    `(slope * _BIN)**4 / 4000` of itself, and a million lives cost what a thousand do.
    """
    bins = np.floor((x - x.min()) / _BIN).astype(np.int64)
    width = int(bins.max()) + 1
    keys = groups * width + bins
    totals = np.bincount(keys)
    used = np.flatnonzero(totals)
    places, counts = (np.cumsum(totals > 0) - 1)[keys], totals[used]
    means = np.bincount(places, x) / counts
    off = x - means[places]
    variance = np.bincount(places, off * off) / counts
    spread = variance > 1e-18
    lean = np.bincount(places, off * off * off)[spread] / (2 * counts * variance)[spread]
    reach = np.sqrt(lean**2 + variance[spread])
    upper = counts[spread] * (1 - lean / reach) / 2
    return (
        np.concatenate(
            [means[~spread], means[spread] + lean + reach, means[spread] + lean - reach]
        ),
        np.concatenate([counts[~spread], upper, counts[spread] - upper]),
        np.concatenate([used[~spread], used[spread], used[spread]]) // width,
    )


class Point:
    """The likelihood at one value of the parameters."""

    def __init__(self, sample: Sample, family: Family, parameters: Floats) -> None:
        self.sample, self.family, self.parameters = sample, family, parameters
        offsets, self._slopes = parameters.T
        z = np.outer(self._slopes, sample.risk_x) - offsets[:, None]
        value, first, second = cumulative_hazard(family, z)
        self.expected = value @ sample.risk_powers[:, 0]
        """Each mode's cumulative hazard, summed over the lives."""
        self._risk_first = first @ sample.risk_powers[:, :2]
        self._risk_second = second @ sample.risk_powers
        self._x = sample.failure_x[sample.pair_failures]
        z = self._slopes[sample.pair_modes] * self._x - offsets[sample.pair_modes]
        value, self._first, self._second = log_hazard(family, z)
        self._log_hazards = value + np.log(self._slopes)[sample.pair_modes]
        if (vague := ~sample.timed).any():
            found = log_cumulative_hazard(family, z[vague])
            self._log_hazards[vague], self._first[vague], self._second[vague] = found

        totals, self.chances = self._log_hazards, np.ones(len(z))
        if sample.masked:
            highest = np.maximum.reduceat(self._log_hazards, sample.first_pairs)
            hazards = np.exp(self._log_hazards - highest[sample.pair_failures])
            sums = np.add.reduceat(hazards, sample.first_pairs)
            totals, self.chances = highest + np.log(sums), hazards / sums[sample.pair_failures]
        self.blame = self.chances * sample.failure_counts[sample.pair_failures]
        """The E step: the failures that each pair's mode is expected to have caused."""
        self.loglik = float(sample.failure_counts @ totals - self.expected.sum())
        """Of the log ages, so that it does not depend on the unit of time."""

    def moved(self, parameters: Floats) -> "Point":
        return Point(self.sample, self.family, parameters)

    def objectives(self, blame: Floats) -> Floats:
        """Each mode's log-likelihood if it caused the failures in `blame`."""
        return np.asarray(self.sample.by_mode(blame * self._log_hazards) - self.expected)

    def derivatives(self, blame: Floats) -> tuple[Floats, Derivatives]:
        """The objectives' gradients, and their information as (offset, mixed, slope) entries."""
        by_mode, x = self.sample.by_mode, self._x
        first, second = blame * self._first, blame * self._second
        failures = by_mode(blame * self.sample.timed)
        gradient = np.empty_like(self.parameters)
        gradient[:, 0] = self._risk_first[:, 0] - by_mode(first)
        gradient[:, 1] = failures / self._slopes + by_mode(first * x) - self._risk_first[:, 1]
        return gradient, (
            self._risk_second[:, 0] - by_mode(second),
            by_mode(second * x) - self._risk_second[:, 1],
            failures / self._slopes**2 - by_mode(second * x * x) + self._risk_second[:, 2],
        )

    def observed(self) -> tuple[Floats, Floats]:
        """The flat gradient, and the information less what masking hides (Louis's formula)."""
        sample = self.sample
        gradient, (offset, mixed, slope) = self.derivatives(self.blame)
        if sample.masked:
            stretch = sample.timed / self._slopes[sample.pair_modes]
            scores = np.array([-self._first, self._first * self._x + stretch])
            offset = offset - sample.by_mode(self.blame * scores[0] ** 2)
            mixed = mixed - sample.by_mode(self.blame * scores[0] * scores[1])
            slope = slope - sample.by_mode(self.blame * scores[1] ** 2)
        information = np.zeros((gradient.size, gradient.size))
        even = np.arange(0, gradient.size, 2)
        information[even, even], information[even + 1, even + 1] = offset, slope
        information[even, even + 1] = information[even + 1, even] = mixed
        if sample.masked:
            means = np.zeros((len(sample.failure_x), sample.modes, 2))
            means[sample.pair_failures, sample.pair_modes] = (self.chances * scores).T
            flat = means.reshape(len(means), -1)
            information += (flat.T * sample.failure_counts) @ flat
        return gradient.ravel(), information

"""One array for each member of a class, end to end, so that no loop in Python visits them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.stats.common import Floats, Ints, kernel


@dataclass(frozen=True)
class Ragged:
    values: Floats
    bounds: Ints
    """Member `i` has `values[bounds[i] : bounds[i + 1]]`."""

    @classmethod
    def of(cls, arrays: Sequence[Floats]) -> "Ragged":
        sizes = np.fromiter(map(len, arrays), np.int64, len(arrays))
        filled = [np.empty(0), *filter(len, arrays)]
        return cls(np.concatenate(filled), np.append(0, np.cumsum(sizes)))

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    def places_of(self, times: Floats, *, inclusive: bool) -> Ints:
        """(members, times): where each member's values before each time end. All are in order."""
        size, width = len(self.bounds) - 1, len(times) + 1
        passed = np.searchsorted(times, self.values, "left" if inclusive else "right")
        cells = np.bincount(self.owners * width + passed, minlength=size * width)
        return np.cumsum(cells).reshape(size, width)[:, :-1]

    def interpolated(self, heights: Floats, times: Floats) -> Floats:
        """(members, times): `np.interp` through each member's values and its part of `heights`."""
        return _interpolated(self.values, heights, self.bounds, times)


@kernel
def _interpolated(knots: Floats, heights: Floats, bounds: Ints, times: Floats) -> Floats:
    found = np.empty((len(bounds) - 1, len(times)))
    for member in range(len(found)):
        first, stop = bounds[member], bounds[member + 1]
        ahead = first
        for place in range(len(times)):
            while ahead < stop and knots[ahead] <= times[place]:
                ahead += 1
            height = heights[max(ahead - 1, first)]
            if first < ahead < stop:
                slope = (heights[ahead] - height) / (knots[ahead] - knots[ahead - 1])
                height += slope * (times[place] - knots[ahead - 1])
            found[member, place] = height
    return found

"""What established products lend to a new or a small one: the shape of the hazard, and a season.

It is plain Python, so that the daemon can pool profiles without loading the numerics.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import fmean

_STEP = 0.02
"""What is lent is rounded to this, so that one more claim on a lender seldom changes it."""


@dataclass(frozen=True)
class Traits:
    """One product's fitted coefficients, as `monitor.stats.warranty.curves` has them."""

    shape: tuple[float, ...]
    slope: float
    """Of the log hazard against the log age: a Weibull shape less 1."""
    season: tuple[float, ...]


@dataclass(frozen=True)
class Siblings:
    """The centre of several products' traits, and how far one more may be expected to stray."""

    shape: tuple[float, ...]
    shape_spread: float
    season: tuple[float, ...]
    season_spread: float

    @classmethod
    def of(cls, lenders: Sequence[Traits]) -> "Siblings":
        """Their order does not matter."""
        if not lenders:
            raise ValueError("need the traits of at least one product")
        shapes = list(zip_longest(*(each.shape for each in lenders), fillvalue=0.0))
        seasons = list(zip(*(each.season or (0.0,) * 4 for each in lenders), strict=True))
        return cls(
            shape=tuple(_rounded(fmean(values)) for values in shapes),
            shape_spread=_spread([[each.slope for each in lenders]], assumed=0.25, least=0.1),
            season=tuple(_rounded(fmean(values)) for values in seasons),
            season_spread=_spread(seasons[:2], assumed=0.1, least=0.04),
        )


def _spread(columns: Sequence[Sequence[float]], assumed: float, least: float) -> float:
    """A few products say little of how they differ, so one `assumed` deviation counts with them."""
    count = len(columns[0])
    variance = fmean(_variance(values, fmean(values)) for values in columns) + assumed**2 / count
    return _rounded(max((variance * (1 + 1 / count)) ** 0.5, least))


def _variance(values: Iterable[float], mean: float) -> float:
    return fmean((value - mean) ** 2 for value in values)


def _rounded(value: float) -> float:
    return round(round(value / _STEP) * _STEP, 6)

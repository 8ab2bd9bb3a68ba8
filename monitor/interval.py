"""A number with its uncertainty."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Interval:
    """An estimate and its bounds, two-sided 95% unless the function that made it says otherwise."""

    value: float
    lower: float
    upper: float

    def scaled(self, factor: float) -> "Interval":
        """The same estimate in another unit."""
        return Interval(self.value * factor, self.lower * factor, self.upper * factor)

    def __contains__(self, value: float) -> bool:
        return self.lower <= value <= self.upper

"""A number with its uncertainty."""

import math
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

    def over(self, other: "Interval") -> "Interval":
        """The ratio of two independent estimates above zero, by their bounds on the log scale."""
        down = math.hypot(math.log(self.value / self.lower), math.log(other.upper / other.value))
        up = math.hypot(math.log(self.upper / self.value), math.log(other.value / other.lower))
        ratio = self.value / other.value
        return Interval(ratio, ratio * math.exp(-down), ratio * math.exp(up))

    def __contains__(self, value: float) -> bool:
        return self.lower <= value <= self.upper

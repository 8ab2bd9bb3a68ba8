"""An asset's time in service and what each of its failures took, on the calendar."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Amount = Literal["downtime", "cost"]
AMOUNTS: tuple[Amount, ...] = ("downtime", "cost")


@dataclass(frozen=True, slots=True)
class Service:
    """Times are stamps. The arrays hold every incident, also one that only starts the clock."""

    now: float
    start: float | None
    """None for an asset with no dates that has never failed. It may be still to come."""
    end: float
    """Its retirement, which may be still to come; else infinite."""
    stamps: NDArray[np.float64]
    modes: tuple[str, ...]
    downtime: NDArray[np.float64]
    """Hours; NaN where it is not known."""
    cost: NDArray[np.float64]
    actions: tuple[tuple[float, str | None], ...] = ()
    """The stamp and the note of each, oldest first."""

    @property
    def absence(self) -> str | None:
        """Why it is not in service now."""
        if self.end <= self.now:
            return "it is retired"
        return "it is not yet in service" if (self.start or -math.inf) > self.now else None

    def amounts(self, name: Amount) -> NDArray[np.float64]:
        return self.downtime if name == "downtime" else self.cost


_NONE = np.empty(0)
NO_SERVICE = Service(0.0, None, math.inf, _NONE, (), _NONE, _NONE)

"""One asset's gaps, checked and put in the form that the kernels take."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.msm.kernels import EXPOSURE, INITIAL, MOST_STATES, MOVES, RATES
from monitor.stats.msm.model import SwitchingModel

TIE = 1e-6
"""Gaps closer than this share are equal: they are differences of rounded times."""

_FINEST_RESOLUTION = 1e-12  # of the mean gap


@dataclass(frozen=True)
class GapSeries:
    """Times are in units of the mean gap, so that no tolerance depends on the user's unit."""

    gaps: Floats
    """The closed gaps, then the open one."""
    unit: float
    bounds: tuple[float, float]
    """The least and the greatest rate of a state."""

    @classmethod
    def of(cls, gaps: ArrayLike, open_gap: float, resolution: float) -> "GapSeries":
        closed = checked_gaps(gaps)
        if not (0 <= open_gap < math.inf and 0 <= resolution < math.inf):
            raise ValueError("the open gap and the resolution must be finite and not negative")
        if not len(closed):
            raise NotEstimableError("there is no failure yet")
        unit = (float(closed.sum()) + open_gap) / len(closed)
        fastest = 1 / min(max(resolution / unit, _FINEST_RESOLUTION), 1.0)
        return cls(np.append(closed, open_gap) / unit, unit, (1 / len(closed), fastest))

    @property
    def failures(self) -> int:
        return len(self.gaps) - 1

    def pack(self, model: SwitchingModel) -> Floats:
        packed, count = np.zeros((EXPOSURE, MOST_STATES)), model.states
        packed[RATES, :count] = model.rates * self.unit
        packed[INITIAL, :count] = model.initial
        packed[MOVES : MOVES + count, :count] = model.transitions
        return packed

    def unpack(self, packed: Floats, states: int) -> SwitchingModel:
        """The model, slowest state first."""
        order = np.argsort(packed[RATES, :states], kind="stable")
        columns = packed[:, order]
        return SwitchingModel(columns[RATES] / self.unit, columns[MOVES + order], columns[INITIAL])


def checked_gaps(gaps: ArrayLike) -> Floats:
    values = np.asarray(gaps, float)
    if values.ndim != 1 or not np.all((values > 0) & (values < math.inf)):
        raise ValueError("gaps must be a list of finite times above zero")
    return values

"""The 95% bounds of any figure: its extremes over the parameters' confidence region."""

from collections.abc import Callable

import numpy as np
from scipy import special

from monitor.stats.common import Floats
from monitor.stats.modes.figures import Figures
from monitor.stats.modes.laws import Family

_STRAIGHT = 0.97
"""Above this cosine between its two gradients, a second look would barely widen a bound."""


class Region:
    """An ellipsoid in the coordinates in which a likelihood of few failures is nearest to normal.

    Those are the cube roots of each mode's slope and (Weibull) of its cumulative hazard at the age
    where the two are uncorrelated. The delta method, by contrast, straightens the figure itself,
    and misses an extrapolated mean life one time in six.
    """

    def __init__(
        self, family: Family, parameters: Floats, covariance: Floats, failures: int
    ) -> None:
        self.parameters, self._family = parameters, family
        blocks = covariance.reshape(len(parameters), 2, len(parameters), 2)
        mixed, slope = blocks[:, 0, :, 1].diagonal(), blocks[:, 1, :, 1].diagonal()
        self._pivots = np.divide(mixed, slope, out=np.zeros_like(slope), where=slope > 0)
        # From (offset, slope) to (z at the pivot, slope).
        turn, even = np.eye(len(covariance)), np.arange(0, len(covariance), 2)
        turn[even, even], turn[even, even + 1] = -1, self._pivots
        self._covariance = turn @ covariance @ turn.T
        self._radius = float(special.stdtrit(max(failures - 1, 4), 0.975))

    def bounds(self, figure: Callable[[Floats], Figures], at_best: Figures) -> Floats:
        """Rows: value, lower, upper. `figure` gets the sets of all lower bounds, then all upper."""
        values, gradients = at_best
        signs = np.repeat([-1.0, 1.0], len(values))
        furthest = signs * np.tile(values, 2)
        pull = self._unit(self._turned(np.concatenate([-gradients, gradients])))
        parameters, stretch = self._moved(pull)
        found, gradients = figure(parameters)
        furthest = np.fmax(furthest, signs * found)
        # A figure that bends has its extreme off the first line, towards where it now points.
        there = self._unit(self._turned(gradients) * stretch * signs[:, None, None])
        if (self._along(pull) * there).sum((1, 2)).min() < _STRAIGHT:
            parameters, _ = self._moved(self._unit(pull + 2 * there))
            furthest = np.fmax(furthest, signs * figure(parameters)[0])
        return np.vstack([values, (signs * furthest).reshape(2, -1)])

    def _turned(self, gradients: Floats) -> Floats:
        turned = gradients * [-1.0, 1.0]
        turned[..., 1] += self._pivots * gradients[..., 0]
        return np.asarray(turned)

    def _unit(self, pull: Floats) -> Floats:
        flat = pull.reshape(len(pull), -1)
        flat = flat / np.maximum(abs(flat).max(1, keepdims=True), 1e-300)
        lengths = np.sqrt(np.maximum((flat @ self._covariance * flat).sum(1), 1e-300))
        return np.asarray((flat / lengths[:, None]).reshape(pull.shape))

    def _along(self, pull: Floats) -> Floats:
        return np.asarray((pull.reshape(len(pull), -1) @ self._covariance).reshape(pull.shape))

    def _moved(self, pull: Floats) -> tuple[Floats, Floats]:
        """The parameters on the region's edge, and their derivatives in its coordinates."""
        steps, (offsets, slopes) = self._radius * self._along(pull), self.parameters.T
        moved, stretch = np.empty_like(steps), np.ones_like(steps)
        root = np.maximum(1 + steps[..., 1] / (3 * slopes), 0.2)
        moved[..., 1], stretch[..., 1] = slopes * root**3, root**2
        rise = steps[..., 0]
        if self._family == "weibull":
            root = np.maximum(1 + rise / 3, 0.1)
            rise, stretch[..., 0] = 3 * np.log(root), 1 / root
        moved[..., 0] = offsets + (moved[..., 1] - slopes) * self._pivots - rise
        return moved, stretch

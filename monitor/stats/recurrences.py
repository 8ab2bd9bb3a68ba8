"""Failure times of repairable systems, each inside its own window of observation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.stats.common import Floats, Ints

__all__ = ["Recurrences"]


@dataclass(frozen=True)
class Recurrences:
    """System `i` is watched over `(starts[i], ends[i]]` and fails `counts[i]` times.

    A window that ends exactly at a failure is failure-truncated; any other is time-truncated.
    Build one with `single` or `several`, which check the input.
    """

    times: Floats
    """Every failure, system by system and in order within each."""
    counts: Ints
    starts: Floats
    ends: Floats

    @classmethod
    def single(
        cls, times: ArrayLike, end: float | None = None, start: float = 0.0
    ) -> "Recurrences":
        """One system. Without `end`, the window closes at its last failure."""
        return cls.several([times], None if end is None else [end], [start])

    @classmethod
    def several(
        cls,
        times: Sequence[ArrayLike],
        ends: ArrayLike | None = None,
        starts: ArrayLike = 0.0,
    ) -> "Recurrences":
        """One array of times for each system. `ends` and `starts` may be one number for all."""
        histories = [np.asarray(history, float) for history in times]
        if any(history.ndim != 1 for history in histories):
            raise ValueError("each system's failure times must be a flat list of numbers")
        opens = np.full(len(histories), starts, float)
        if ends is None:
            ends = [h.max() if len(h) else s for h, s in zip(histories, opens, strict=True)]
        counts = np.array([len(history) for history in histories], np.int64)
        flat = np.concatenate([np.empty(0), *histories])
        owners = np.repeat(np.arange(len(counts)), counts)
        if np.any((np.diff(flat) < 0) & (np.diff(owners) == 0)):
            flat = flat[np.lexsort((flat, owners))]
        data = cls(flat, counts, opens, np.full(len(histories), ends, float))
        data._check()
        return data

    def _check(self) -> None:
        if not np.all((self.starts >= 0) & (self.starts <= self.ends) & np.isfinite(self.ends)):
            raise ValueError("a window must be finite, start at 0 or later and not end before that")
        owners = self.owners
        if not np.all((self.times > self.starts[owners]) & (self.times <= self.ends[owners])):
            raise ValueError("every failure must come after its window's start and by its end")

    @cached_property
    def owners(self) -> Ints:
        """The system of each failure."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def closes_window(self) -> NDArray[np.bool_]:
        """Whether each failure is the one that ends a failure-truncated window."""
        last = np.diff(self.owners, append=-1) != 0
        return np.asarray(last & (self.times == self.ends[self.owners]))

    @property
    def exposure(self) -> float:
        return float(np.sum(self.ends - self.starts))

    def sum_by_system(self, values: Floats) -> Floats:
        """Adds up one value for each failure."""
        return np.asarray(np.bincount(self.owners, values, len(self.counts)), float)

"""An asset and a class as the analyses see them.

*Hours* are exposure since observation began: calendar hours less downtime, or meter units in a
class that runs on its meter.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.domain.records import Peer
from monitor.domain.service import NO_SERVICE, Service
from monitor.domain.units import DAY
from monitor.memo import Memos, no_memos

Floats = NDArray[np.float64]
_Work = TypeVar("_Work")


@dataclass(frozen=True, slots=True)
class Clock:
    """Exposure against the calendar: straight between the knots and flat outside them."""

    stamps: Floats
    hours: Floats

    def hours_at(self, stamps: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(stamps, float), self.stamps, self.hours))

    def stamp_at(self, hours: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(hours, float), self.hours, self.stamps))


@dataclass(frozen=True, slots=True)
class AssetHistory:
    """One asset's incidents inside its window of observation."""

    asset: str
    hours: Floats
    """Exposure at each incident: above zero and strictly increasing."""
    stamps: Floats
    mode_codes: NDArray[np.int32]
    """Each incident's place in `mode_names`."""
    mode_names: tuple[str, ...]
    """Empty for a masked cause; `bearing|seal`, sorted, for a candidate set."""
    clock: Clock
    """Its first and last knots are the ends of the window."""
    resolution: float
    """The step of the time stamps or the meter, in hours."""
    entry_age: float | None = 0.0
    """Age when observation began; None when unknown, as when a failure started the clock."""
    in_service: bool = True
    """False once retired."""
    unit: str = "hour"
    metered: bool = False
    first_within: float | None = None
    """The first incident is only known to have come within so many hours, and stands halfway."""
    service: Service = NO_SERVICE
    memos: Memos | None = None

    @property
    def start(self) -> float:
        return self.clock.stamps.item(0)

    @property
    def end(self) -> float:
        return self.clock.stamps.item(-1)

    @property
    def exposure(self) -> float:
        return self.clock.hours.item(-1)

    @property
    def gaps(self) -> Floats:
        gaps = self.hours.copy()
        gaps[1:] -= self.hours[:-1]
        return gaps

    @property
    def open_gap(self) -> float:
        """Exposure since the last incident; zero when the window is failure-truncated."""
        return self.exposure - (float(self.hours[-1]) if len(self.hours) else 0.0)

    @property
    def failure_truncated(self) -> bool:
        return len(self.hours) > 0 and self.open_gap == 0

    @property
    def hours_per_day(self) -> float:
        """Average exposure in a calendar day, for forecasts that are stated in days."""
        span = self.end - self.start
        return self.exposure / span * DAY if span > 0 else 0.0


@dataclass(frozen=True)
class ClassHistory:
    """A class: its assets in order of name, and similar equipment elsewhere.

    A member may have no incident, and no exposure either.
    """

    name: str
    members: tuple[AssetHistory, ...]
    peers: tuple[Peer, ...] = ()
    memos: Memos = field(default_factory=no_memos, compare=False, repr=False)
    _shared: dict[object, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    def shared(self, work: Callable[..., _Work], *options: Hashable) -> _Work:
        """What an analysis needs both for the class and for its members, worked out once."""
        if (work, options) not in self._shared:
            self._shared[work, options] = work(self, *options)
        return cast(_Work, self._shared[work, options])

    @property
    def unit(self) -> str:
        return self.members[0].unit if self.members else "hour"

    @cached_property
    def failed(self) -> list[AssetHistory]:
        """The members with an incident, if only one that starts the clock."""
        return [each for each in self.members if len(each.stamps) or len(each.service.stamps)]

    @cached_property
    def incidents(self) -> tuple[Floats, NDArray[np.intp]]:
        """Every incident's stamp in calendar order, and its asset's place in `members`."""
        stamps = np.concatenate([np.empty(0), *(member.stamps for member in self.failed)])
        owners = np.repeat(np.arange(len(self.members)), [len(m.stamps) for m in self.members])
        order = np.argsort(stamps, kind="stable")
        return stamps[order], owners[order]

    @cached_property
    def clock(self) -> Clock:
        """The members' exposure added up, as assets enter, stop and leave."""
        if not self.members:
            return Clock(np.zeros(1), np.zeros(1))
        stamps = np.concatenate([member.clock.stamps for member in self.members])
        hours = np.concatenate([member.clock.hours for member in self.members])
        spans = np.diff(stamps)
        within_member = np.ones(len(spans), bool)
        within_member[np.cumsum([len(m.clock.stamps) for m in self.members])[:-1] - 1] = False
        speeds = np.divide(
            np.diff(hours), spans, out=np.zeros(len(spans)), where=within_member & (spans > 0)
        )
        knots, places = np.unique(stamps, return_inverse=True)
        speed_changes = np.bincount(places, np.diff(speeds, prepend=0.0, append=0.0))
        pooled_speeds = np.maximum(np.cumsum(speed_changes)[:-1], 0.0)
        return Clock(knots, np.concatenate([[0.0], np.cumsum(pooled_speeds * np.diff(knots))]))

"""What each incident took in hours and money, in a form that the store keeps."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from monitor.domain.records import Action, Failure
from monitor.domain.service import Service
from monitor.domain.units import HOUR

_NONE = np.empty(0)


class Loss(NamedTuple):
    """Of one incident. NaN is unknown."""

    stamp: float
    downtime: float
    cost: float
    known_at: float
    """A downtime that comes from `restored_at` is not known before then."""

    @classmethod
    def of(cls, stamp: float, records: Sequence[Failure], *, restorations: bool) -> "Loss":
        """The records' costs add up. Stops that overlap count once, where the rows have times."""
        if len(records) == 1 and records[0].downtime is None and not records[0].restored_at:
            cost = records[0].cost
            return cls(stamp, math.nan, math.nan if cost is None else cost, -math.inf)
        costs = [record.cost for record in records if record.cost is not None]
        hours: list[float] = []
        down_until = known_at = -math.inf
        for record in records:
            begin = record.failed_at.timestamp()
            if record.downtime is not None and record.date_only:
                hours.append(record.downtime)
                continue
            if record.downtime is not None:
                end = begin + record.downtime * HOUR
            elif restorations and record.restored_at and record.restored_at >= record.failed_at:
                end = record.restored_at.timestamp()
                known_at = max(known_at, end)
            else:
                continue
            hours.append(max(end - max(begin, down_until), 0.0) / HOUR)
            down_until = max(down_until, end)
        downtime, cost = (sum(each) if each else math.nan for each in (hours, costs))
        return cls(stamp, downtime, cost, known_at)


class PackedService(msgspec.Struct, frozen=True, array_like=True, gc=False):
    start: float | None = None
    losses: bytes = b""
    modes: tuple[str, ...] = ()
    actions: tuple[tuple[float, str | None], ...] = ()

    @classmethod
    def of(
        cls,
        start: float | None,
        losses: Sequence[Loss],
        modes: Sequence[str],
        actions: Sequence[Action],
    ) -> "PackedService":
        """Without a start, the first failure is the start. Actions of one moment are one."""
        start = losses[0].stamp if start is None and losses else start
        notes = defaultdict(set)
        for action in actions:
            notes[action.done_at.timestamp()].add(action.note or "")
        done = ((stamp, "; ".join(sorted(notes[stamp] - {""})) or None) for stamp in sorted(notes))
        return cls(start, np.array(losses, "<f8").tobytes(), tuple(modes), tuple(done))

    def at(self, now: float, retired: float | None) -> Service:
        end = math.inf if retired is None else retired
        if not self.losses:
            return Service(now, self.start, end, _NONE, (), _NONE, _NONE, self.actions)
        table = np.frombuffer(self.losses, "<f8").reshape(-1, len(Loss._fields))
        stamps, downtime, cost, known_at = table.T
        downtime = np.where(known_at <= now, downtime, np.nan)
        return Service(now, self.start, end, stamps, self.modes, downtime, cost, self.actions)

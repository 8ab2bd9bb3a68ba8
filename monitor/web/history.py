"""An asset's incidents, a page at a time."""

import math
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

import numpy as np

from monitor.analyses.prepare.packed import PackedHistory
from monitor.domain.service import NO_SERVICE
from monitor.domain.units import DAY, HOUR, moment
from monitor.store import Connection
from monitor.store.histories import load_histories
from monitor.store.subjects import SubjectState
from monitor.store.work_orders import work_orders


class Line(NamedTuple):
    failed_at: datetime
    gap: float | None
    """Calendar hours since the one before."""
    mode: str
    downtime: float | None
    cost: float | None
    ids: list[str]
    """Those that the source gives its records."""


class History:
    def __init__(self, db: Connection, asset: SubjectState, now: datetime) -> None:
        self._db, self._asset = db, asset
        body = load_histories(db, [asset.id]).get(asset.id)
        self._service = PackedHistory.unpacked(body).timeline(now).service if body else NO_SERVICE

    def __len__(self) -> int:
        return len(self._service.stamps)

    def lines(self, limit: int, offset: int) -> list[Line]:
        """The newest first."""
        service = self._service
        places = range(len(self))[::-1][offset : offset + limit]
        ids = self._ids(places[-1], places[0]) if places else {}
        return [
            Line(
                moment(service.stamps[place]),
                (service.stamps[place] - service.stamps[place - 1]) / HOUR if place else None,
                service.modes[place],
                _known(service.downtime[place]),
                _known(service.cost[place]),
                ids.get(place, []),
            )
            for place in places
        ]

    def _ids(self, first: int, last: int) -> dict[int, list[str]]:
        """A record belongs to the last incident that began by its time."""
        service = self._service
        # An incident of the first day is placed at midday, after its record's time.
        start = service.stamps[first] - (0 if first else DAY)
        end = min([service.now, service.end + DAY, *service.stamps[last + 1 : last + 2]])
        ids = defaultdict(list)
        for at, id in work_orders(self._db, self._asset, moment(start), moment(end)):
            ids[max(int(np.searchsorted(service.stamps, at.timestamp(), "right")) - 1, 0)].append(
                id
            )
        return ids


def _known(amount: float) -> float | None:
    return None if math.isnan(amount) else float(amount)

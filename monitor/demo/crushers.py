"""Simulated crushers whose liners wear out. Two get a fix, and only one of those works."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from random import Random

from monitor.demo.plant import Equipment, Kind, WorkOrder

_DAY = timedelta(days=1)
_KIND = Kind("Crusher", "X-701", 6, 5.8, 5, 1800, ("liner",))
_LIFE_DAYS, _SHAPE = 70, 3
_FIXES = {"X-703": ("Fitted harder liners", 5.0), "X-705": ("Realigned the feed chute", 1.0)}
"""What was done, and the factor by which it lengthens a liner's life."""


class Crushers:
    def __init__(self, today: datetime) -> None:
        self._today, self._fixed = today, today - 1100 * _DAY
        tags = (f"X-{701 + place}" for place in range(_KIND.count))
        self.equipment = [Equipment(tag, _KIND, today - 2200 * _DAY) for tag in tags]
        self.orders = dict(enumerate((o for each in self.equipment for o in self._wear(each)), 1))
        self.overhauls = [(tag, self._fixed.isoformat(), work) for tag, (work, _) in _FIXES.items()]

    def _wear(self, crusher: Equipment) -> Iterator[WorkOrder]:
        chance, at = Random(crusher.tag), crusher.installed
        _, gain = _FIXES.get(crusher.tag, ("", 1.0))
        while True:
            life = chance.weibullvariate(_LIFE_DAYS, _SHAPE) * (gain if at > self._fixed else 1)
            at = (at + life * _DAY).replace(second=0, microsecond=0)
            if at > self._today:
                return
            size = chance.lognormvariate(0, 0.3)
            losses = round(_KIND.downtime_hours * size, 1), round(_KIND.cost * size)
            yield WorkOrder(at, crusher.tag, crusher.class_name, "Breakdown", "liner", *losses)

"""A simulated plant of 200 assets with untidy work orders, in which one pump goes wrong.

The story is the same on any day: only its calendar moves, so that it always ends today.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from random import Random

_DAY = timedelta(days=1)
_YEAR = 365 * _DAY
_ON_RECORD = 6 * _YEAR
_LATER_STRETCH = 150 * _DAY

_AILING, _AILMENT = "P-204", "seal"
_ITS_USUAL_GAP, _ITS_AILMENTS_GAP = 50 * _DAY, 7 * _DAY
_ENTERED_TWICE, _ENTERED_WITHOUT_TAG = 0.01, 0.003


@dataclass(frozen=True)
class Kind:
    name: str
    first_tag: str
    count: int
    failures_a_year: float
    downtime_hours: float
    cost: float
    causes: tuple[str, ...]


_KINDS = (
    Kind("Pump", "P-201", 40, 4.0, 6, 1400, ("seal", "bearing", "bearing", "impeller", "")),
    Kind("Compressor", "K-301", 10, 3.0, 14, 4200, ("valve", "valve", "cooler", "")),
    Kind("Fan", "F-401", 50, 1.0, 3, 450, ("belt", "bearing", "belt|bearing")),
    Kind("Conveyor", "C-501", 50, 2.5, 2, 600, ("belt", "roller", "roller", "drive", "")),
    Kind("Motor", "M-601", 50, 0.5, 10, 2300, ("winding", "bearing", "")),
)


@dataclass(frozen=True)
class Equipment:
    tag: str
    kind: Kind
    installed: datetime

    @property
    def class_name(self) -> str:
        return f"{self.kind.name} (simulated)"

    @property
    def title(self) -> str:
        return f"{self.kind.name} {self.tag} (simulated)"


@dataclass(frozen=True)
class WorkOrder:
    reported: datetime
    tag: str
    class_name: str
    type: str
    cause: str
    downtime_hours: float
    cost: int


class SimulatedPlant:
    """The pump is sound at `first_cycle`, and has gone wrong by `second_cycle`, which is today."""

    def __init__(self) -> None:
        self.second_cycle = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        self.first_cycle = self.second_cycle - _LATER_STRETCH
        self.equipment = list(self._equipment())
        orders = (order for each in self.equipment for order in self._work_on(each))
        self.orders = dict(enumerate(sorted(orders, key=lambda order: order.reported), 100_001))
        """By their numbers."""

    def _equipment(self) -> Iterator[Equipment]:
        for kind in _KINDS:
            letter, first = kind.first_tag.split("-")
            for place in range(kind.count):
                installed = self.first_cycle - _ON_RECORD + 5 * place * _DAY
                yield Equipment(f"{letter}-{int(first) + place}", kind, installed)

    def _work_on(self, asset: Equipment) -> Iterator[WorkOrder]:
        chance = Random(asset.tag)
        failures = self._ailing_failures if asset.tag == _AILING else self._steady_failures
        for at, cause in failures(asset, chance):
            yield from _breakdown(asset, at, cause, chance)

        at = asset.installed + timedelta(hours=8)
        while (at := at + _YEAR) <= self.second_cycle:
            yield WorkOrder(at, asset.tag, asset.class_name, "Preventive", "", 1.0, 150)

    def _steady_failures(self, asset: Equipment, chance: Random) -> Iterator[tuple[datetime, str]]:
        at, gap = (
            asset.installed,
            _YEAR / asset.kind.failures_a_year / chance.lognormvariate(0, 0.3),
        )
        while (at := at + chance.expovariate(1) * gap) <= self.second_cycle:
            yield at, chance.choice(asset.kind.causes)

    def _ailing_failures(self, asset: Equipment, chance: Random) -> Iterator[tuple[datetime, str]]:
        """Its gaps vary less than the others', so that the eye sees one change and no other."""
        onset = self.first_cycle + 7 * _DAY
        for at, until, gap, causes in (
            (asset.installed, onset, _ITS_USUAL_GAP, asset.kind.causes),
            (onset, self.second_cycle, _ITS_AILMENTS_GAP, (_AILMENT,)),
        ):
            while (at := at + chance.gammavariate(3, 1 / 3) * gap) <= until:
                yield at, chance.choice(causes)


def _breakdown(asset: Equipment, at: datetime, cause: str, chance: Random) -> list[WorkOrder]:
    """Its work orders: as a rule one, with the slips of people who enter them in a hurry."""
    size = chance.lognormvariate(-0.18, 0.6)
    order = WorkOrder(
        reported=at.replace(second=0, microsecond=0),
        tag="" if chance.random() < _ENTERED_WITHOUT_TAG else asset.tag,
        class_name=asset.class_name,
        type="Breakdown",
        cause=cause,
        downtime_hours=round(asset.kind.downtime_hours * size, 1),
        cost=round(asset.kind.cost * size * chance.lognormvariate(0, 0.3)),
    )
    if chance.random() < _ENTERED_TWICE:
        return [order, replace(order, downtime_hours=0.0, cost=0)]
    return [order]

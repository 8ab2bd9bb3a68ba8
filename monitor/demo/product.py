"""The demo's simulated product: a kettle of which one lot is bad."""

import math
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

PRODUCT = "Kettle K2 (simulated)"
_MONTHS, _LOTS_A_MONTH, _COVER = 30, 2, 24
_BAD_MONTH, _BAD_FACTOR = _MONTHS - 4, 6.0
_FIRST_YEAR_SHARE, _SHAPE, _SEASON = 0.02, 0.75, 0.3
_PARTS = {
    "heater": (38, 42),
    "switch": (24, 18),
    "lid": (16, 9),
    "seal": (12, 12),
    "cord": (10, 15),
}
"""Each one's share of the claims, and its usual cost."""


class Lot(NamedTuple):
    name: str
    sold: datetime
    units: int


class Return(NamedTuple):
    claimed: datetime
    reported: datetime
    part: str
    cost: float


def simulate_kettles(today: datetime) -> Iterator[tuple[Lot, list[Return]]]:
    """Sales end with last month. Claims peak in January, and are reported up to 30 days late."""
    first = 12 * today.year + today.month - 1 - _MONTHS
    chance = random.Random(PRODUCT)

    def day_in(month: int, day: int) -> datetime:
        return datetime((first + month) // 12, (first + month) % 12 + 1, day, tzinfo=UTC)

    for number in range(_MONTHS * _LOTS_A_MONTH):
        month = number // _LOTS_A_MONTH
        lot = Lot(f"L{101 + number}", day_in(month, 1), 10 * chance.randint(55, 75))
        is_bad = number == _BAD_MONTH * _LOTS_A_MONTH
        share = _FIRST_YEAR_SHARE * (_BAD_FACTOR if is_bad else chance.lognormvariate(0, 0.1))
        returns = []
        for _ in range(lot.units):
            age = int(12 * (chance.expovariate(1) / share / (1 + _SEASON)) ** (1 / _SHAPE))
            winter = math.cos(2 * math.pi * (first + month + age) / 12)
            kept = chance.random() * (1 + _SEASON) < 1 + _SEASON * winter
            (part,) = chance.choices(list(_PARTS), [weight for weight, _ in _PARTS.values()])
            day, late, price = chance.randint(2, 28), chance.randint(0, 30), chance.random()
            if age < _COVER and kept:
                claimed, cost = day_in(month + age, day), round(_PARTS[part][1] * (0.5 + price), 2)
                returns.append(Return(claimed, claimed + timedelta(days=late), part, cost))
        yield lot, returns

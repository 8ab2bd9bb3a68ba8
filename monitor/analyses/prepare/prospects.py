"""A class's histories as the outlook and the verdicts on actions read them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.domain.histories import ClassHistory
from monitor.domain.records import Peer
from monitor.domain.service import AMOUNTS, Amount
from monitor.domain.units import HOUR, YEAR
from monitor.stats.outlook import Amounts, ClassRecords
from monitor.stats.ragged import Ragged

_FIRST_GUESS = 1.0
"""Failures a year of an asset of which nothing at all is known."""


@dataclass(frozen=True)
class Prospects:
    now: float
    records: ClassRecords
    first_guess: float
    amounts: dict[Amount, Amounts]
    """What a failure of each asset takes, where any failure of the class has such an amount."""

    @classmethod
    def of(cls, group: ClassHistory) -> "Prospects":
        services = [member.service for member in group.members]
        now, failed = services[0].now, [each for each in services if len(each.stamps)]
        # An asset with no dates that never failed has been spared for as long as records go back.
        first = min((each.stamps[0] for each in failed), default=now)
        records = ClassRecords.of(
            [member.stamps for member in group.members],
            [first if each.start is None else each.start for each in services],
            [each.end for each in services],
        )
        stamps = Ragged.of([each.stamps for each in services])
        owners, ages = stamps.owners, now - stamps.values
        amounts = {}
        for name in AMOUNTS:
            values = Ragged.of([each.amounts(name) for each in failed]).values
            if not np.isnan(values).all():
                amounts[name] = Amounts.of(values, owners, ages, len(services))
        peers = () if group.members[0].metered else group.peers
        return cls(now, records.as_recorded(now), _first_guess(peers), amounts)


def _first_guess(peers: Sequence[Peer]) -> float:
    years = sum(peer.weight * peer.hours for peer in peers) * HOUR / YEAR
    failures = sum(peer.weight * peer.failures for peer in peers if peer.hours)
    return (failures + 0.5) / years if years else _FIRST_GUESS

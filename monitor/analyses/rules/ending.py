"""What ends a signal besides its own rule: retirement, and a meter that is no longer read."""

from collections.abc import Sequence

from msgspec.structs import replace

from monitor.domain.histories import AssetHistory
from monitor.domain.results import Signal
from monitor.domain.units import YEAR, moment


def as_they_stand(signals: Sequence[Signal], assets: Sequence[AssetHistory]) -> list[Signal]:
    """`assets` are those that the signals are about: one, or a class's."""
    if not signals:
        return []
    end = max(asset.end for asset in assets)
    retired = not any(asset.in_service for asset in assets)
    unread = all(asset.metered and asset.service.now - end > YEAR for asset in assets)
    standing = []
    for signal in signals:
        if signal.resolved_at is None and retired:
            signal = replace(signal, resolved_at=moment(end), retired=True)
        elif signal.ended_at is None and unread:
            signal = replace(signal, superseded_at=moment(end))
        standing.append(signal)
    return standing

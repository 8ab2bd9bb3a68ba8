"""An asset's incidents with the end of observation left open, in a form that the store keeps."""

from datetime import datetime

import msgspec
import numpy as np

from monitor.analyses.prepare.service import PackedService
from monitor.domain.histories import AssetHistory, Clock
from monitor.domain.results import RecentFailure
from monitor.domain.units import HOUR, moment


class RowTally(msgspec.Struct, frozen=True, array_like=True):
    used: int = 0
    merged: int = 0
    rejected: int = 0


class PackedHistory(msgspec.Struct, frozen=True, kw_only=True):
    """Arrays are little-endian bytes. Any change of version rebuilds every stored history."""

    asset: str
    hours: bytes
    stamps: bytes
    mode_codes: bytes
    mode_names: tuple[str, ...]
    knot_stamps: bytes
    knot_hours: bytes
    """On the calendar: the start, then each stop and restart. On a meter: each reading."""
    metered: bool
    retired: float | None
    resolution: float
    entry_age: float | None
    first_within: float | None = None
    unit: str
    rows: RowTally
    recent: list[RecentFailure]
    service: PackedService = PackedService()

    @property
    def in_service(self) -> datetime | None:
        if self.entry_age is None or not self.knot_stamps:
            return None
        return moment(np.frombuffer(self.knot_stamps, "<f8")[0] - self.entry_age * HOUR)

    def packed(self) -> bytes:
        return msgspec.msgpack.encode(self)

    @staticmethod
    def unpacked(body: bytes) -> "PackedHistory":
        return _DECODER.decode(body)

    def timeline(self, as_of: datetime) -> AssetHistory:
        """The history observed until retirement or `as_of`, whichever is first."""
        now = as_of.timestamp()
        in_service = self.retired is None or self.retired > now
        end = now if self.retired is None else min(now, self.retired)
        stamps = np.frombuffer(self.stamps, "<f8").copy()
        return AssetHistory(
            asset=self.asset,
            hours=np.frombuffer(self.hours, "<f8").copy(),
            stamps=stamps,
            mode_codes=np.frombuffer(self.mode_codes, "<i4").copy(),
            mode_names=self.mode_names,
            # A failure of the first day may have been placed later on that day than it now is.
            clock=self._clock(max([end, *stamps[:1].tolist()]) if self.first_within else end),
            resolution=self.resolution,
            entry_age=self.entry_age,
            in_service=in_service,
            unit=self.unit,
            metered=self.metered,
            first_within=self.first_within,
            service=self.service.at(now, self.retired),
        )

    def _clock(self, end: float) -> Clock:
        stamps, hours = (
            np.frombuffer(self.knot_stamps, "<f8"),
            np.frombuffer(self.knot_hours, "<f8"),
        )
        if len(stamps) == 0 or stamps[0] >= end:
            return Clock(np.array([end, end]), np.zeros(2))
        if self.metered:
            # Nothing is known of the meter after its last reading.
            repeats = 2 if len(stamps) == 1 else 1
            return Clock(stamps.repeat(repeats), hours.repeat(repeats))
        passed = int(stamps.searchsorted(end))
        running = passed % 2 == 1
        last = hours[passed - 1] + ((end - stamps[passed - 1]) / HOUR if running else 0.0)
        return Clock(np.append(stamps[:passed], end), np.append(hours[:passed], last))


_DECODER = msgspec.msgpack.Decoder(PackedHistory)

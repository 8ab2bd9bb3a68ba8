"""An asset's incidents with the end of observation left open, in a form that the store keeps."""

from array import array
from bisect import bisect_left
from datetime import datetime
from typing import TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.analyses.prepare.service import PackedService
from monitor.domain.histories import AssetHistory, Clock
from monitor.domain.results import RecentFailure
from monitor.domain.units import HOUR, moment
from monitor.memo import Memos

_Number = TypeVar("_Number", bound=np.generic)
_NO_FLOATS, _NO_CODES = np.empty(0, np.float64), np.empty(0, np.int32)


class RowTally(msgspec.Struct, frozen=True, array_like=True, gc=False):
    used: int = 0
    merged: int = 0
    rejected: int = 0


class PackedHistory(msgspec.Struct, frozen=True, kw_only=True, gc=False):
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
    label: str | None = None
    class_name: str | None = None
    notes: tuple[str, ...] = ()
    """On how its records were read."""
    input_digest: str = ""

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

    def timeline(self, as_of: datetime, memos: Memos | None = None) -> AssetHistory:
        """The history observed until retirement or `as_of`, whichever is first."""
        now = as_of.timestamp()
        in_service = self.retired is None or self.retired > now
        end = now if self.retired is None else min(now, self.retired)
        stamps = _unpacked(self.stamps, _NO_FLOATS)
        return AssetHistory(
            asset=self.asset,
            hours=_unpacked(self.hours, _NO_FLOATS),
            stamps=stamps,
            mode_codes=_unpacked(self.mode_codes, _NO_CODES),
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
            memos=memos,
        )

    def _clock(self, end: float) -> Clock:
        # Python's own arrays are several times quicker at this size.
        stamps, hours = array("d", self.knot_stamps), array("d", self.knot_hours)
        if len(stamps) == 0 or stamps[0] >= end:
            return Clock(np.array([end, end]), np.zeros(2))
        if self.metered:
            # Nothing is known of the meter after its last reading.
            repeats = 2 if len(stamps) == 1 else 1
            return Clock(np.repeat(stamps, repeats), np.repeat(hours, repeats))
        passed = bisect_left(stamps, end)
        running = passed % 2 == 1
        last = hours[passed - 1] + ((end - stamps[passed - 1]) / HOUR if running else 0.0)
        del stamps[passed:], hours[passed:]
        stamps.append(end)
        hours.append(last)
        return Clock(np.array(stamps), np.array(hours))


def _unpacked(packed: bytes, empty: NDArray[_Number]) -> NDArray[_Number]:
    """Most assets of a large class have never failed, and share the empty array."""
    return np.frombuffer(packed, empty.dtype).copy() if packed else empty


_DECODER = msgspec.msgpack.Decoder(PackedHistory)

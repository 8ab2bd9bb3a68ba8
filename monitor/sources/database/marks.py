"""Where the next scan of a query may start."""

from datetime import UTC, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import msgspec

_CLOCK_CHANGE = timedelta(hours=3)
"""More than any change of the clocks."""


class Mark(msgspec.Struct, frozen=True):
    column: str
    """`updated_at` as the query spells it."""
    newest: datetime
    """The latest stamp so far that was not in the future."""
    seen_at: datetime
    """When a scan first saw it, by our own clock."""
    settled: bool = False
    """A scan began so long after `seen_at` that no late commit can still be behind `newest`.

    Without this, a table that was loaded all at once would be read whole for ever.
    """

    @classmethod
    def parse(cls, text: str | None) -> "Mark | None":
        try:
            return msgspec.json.decode(text, type=cls) if text else None
        except msgspec.DecodeError:
            return None

    def __str__(self) -> str:
        return msgspec.json.encode(self).decode()

    def since(self, overlap: timedelta, zone: ZoneInfo) -> datetime:
        """The moment to read from, at an offset that makes it safe as a naive time too.

        Around a clock change that is the lower offset: after 02:50 in autumn comes 02:10.
        """
        moment = self.newest + timedelta(seconds=1) if self.settled else self.newest - overlap
        nearby = (moment - _CLOCK_CHANGE, moment + _CLOCK_CHANGE)
        offset = min(each.astimezone(zone).utcoffset() or timedelta() for each in nearby)
        return moment.astimezone(timezone(offset))

    def rescanned(self, started: datetime, overlap: timedelta, zone: ZoneInfo) -> "Mark":
        """The mark after a scan that found no later stamp."""
        wait = overlap + _CLOCK_CHANGE
        if time() in (self.newest.astimezone(zone).time(), self.newest.astimezone(UTC).time()):
            wait += timedelta(days=1)  # A stamp that is only a date is handed out all day.
        return msgspec.structs.replace(self, settled=started > self.seen_at + wait)

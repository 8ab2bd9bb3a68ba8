"""What the register says of a tag: who held it when, and each holder's entry."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import msgspec

from monitor.domain.records import Asset, Exclusion

_FACTS = ("asset_class", "name", "in_service", "observed_from", "retired")
_DAY, _INSTANT = timedelta(days=1), timedelta(microseconds=1)


def merged_entry(name: str, rows: Sequence[Asset]) -> tuple[Asset, list[Exclusion]]:
    """Rows that agree fill in each other's blanks; one that contradicts them is rejected."""
    entry = rows[0] if rows else Asset(name)
    exclusions = []
    for row in rows[1:]:
        if clashes := contradictions(entry, row):
            reason = f"another row gives this asset a different {clashes[0]}"
            exclusions.append(Exclusion(row, "rejected", reason))
        else:
            given = {fact: value for fact in _FACTS if (value := getattr(row, fact)) is not None}
            entry = msgspec.structs.replace(entry, **given)
            exclusions.append(Exclusion(row, "merged", "the asset has another row in the register"))
    return entry, exclusions


def contradictions(one: Asset, other: Asset) -> list[str]:
    """The columns that both rows give, and differently."""
    pairs = ((fact, getattr(one, fact), getattr(other, fact)) for fact in _FACTS)
    return [fact.removeprefix("asset_") for fact, a, b in pairs if None not in (a, b) and a != b]


@dataclass(frozen=True)
class Holder:
    """One of the assets that bore a tag. The present one has the tag for its name."""

    name: str
    rows: list[Asset]
    replaced_at: datetime | None = None
    """Records from this moment on are the next holder's."""


@dataclass(frozen=True)
class Succession:
    holders: list[Holder]
    """The earliest first, and never none."""
    next_at: datetime | None = None
    """When a replacement that is already in the register enters service."""

    def holder_at(self, at: datetime) -> Holder:
        return next(each for each in self.holders if not each.replaced_at or at < each.replaced_at)


def succession_of(
    tag: str, rows: Sequence[Asset], failed_at: Sequence[datetime], zone: ZoneInfo, as_of: datetime
) -> Succession:
    """A row that enters service when another has retired is a new asset."""
    holders: list[Holder] = []
    own: list[Asset] = []
    retired: list[Asset] = []
    dated = [(at, row) for row in rows if (at := _place_in_time(row))]
    for start, row in sorted(dated, key=lambda pair: pair[0]):
        gone = next((old.retired for old in retired if _succeeds(row, old)), None)
        if gone and start > as_of:
            return Succession([*holders, Holder(tag, own + _undated(rows))], start)
        if gone:
            holders.append(Holder(_former(tag, gone, zone), own, _handover(gone, start, zone)))
            own, retired = [], []
        own.append(row)
        if row.retired and not any(old.retired == row.retired for old in retired):
            retired.append(row)
    # A row with no dates is a replacement only if the tag keeps failing.
    if (undated := _undated(rows)) and (gone := retired[-1].retired if retired else None):
        handover = _handover(gone, gone, zone)
        if len({at for at in failed_at if handover <= at <= as_of}) > 1:
            holders.append(Holder(_former(tag, gone, zone), own, handover))
            own = []
    return Succession([*holders, Holder(tag, own + undated)])


def is_midnight(at: datetime, zone: ZoneInfo) -> bool:
    return at.astimezone(zone).time() == time()


def _place_in_time(row: Asset) -> datetime | None:
    """A row that only retires an asset must come before a replacement on that day."""
    return row.in_service or row.observed_from or (row.retired and row.retired - _DAY)


def _undated(rows: Sequence[Asset]) -> list[Asset]:
    return [row for row in rows if _place_in_time(row) is None]


def _succeeds(new: Asset, old: Asset) -> bool:
    start = new.in_service or new.observed_from
    if not (start and old.retired) or (new.retired and new.retired < old.retired + _DAY):
        return False
    if new.in_service and old.in_service:
        # The paperwork of a retirement may trail the replacement by months.
        return new.in_service > old.in_service + (old.retired - old.in_service) / 2
    return start > old.retired - _DAY


def _handover(retired: datetime, start: datetime, zone: ZoneInfo) -> datetime:
    """The day of a replacement still holds the failure that ended the old asset's life."""
    if not start <= retired < start + _DAY:
        return start
    return retired + (_DAY if is_midnight(retired, zone) else _INSTANT)


def _former(tag: str, retired: datetime, zone: ZoneInfo) -> str:
    return f"{tag} (retired {retired.astimezone(zone):%Y-%m-%d})"

"""The window in which an asset is observed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from monitor.config.analysis import ClassSettings
from monitor.config.base import start_of
from monitor.domain.records import Asset, Failure
from monitor.domain.register import is_midnight
from monitor.domain.units import HOUR


@dataclass(frozen=True)
class Window:
    start: datetime | None
    """None when only the first failure can start the clock."""
    retired: datetime | None
    last_failure_by: datetime | None
    entry_age: float | None
    first_day_end: datetime | None
    """Where a failure is dated the day of `start`, and has no time."""

    @classmethod
    def of(
        cls, entry: Asset, failures: Sequence[Failure], settings: ClassSettings, zone: ZoneInfo
    ) -> "Window":
        recorded_from = entry.observed_from
        if recorded_from is None and settings.observed_from is not None:
            recorded_from = start_of(settings.observed_from, zone)
        start = max(filter(None, (recorded_from, entry.in_service)), default=None)
        age = (
            (start - entry.in_service).total_seconds() / HOUR
            if start and entry.in_service
            else None
        )
        last_failure_by = entry.retired
        if entry.retired and is_midnight(entry.retired, zone):
            # A day of retirement with no time still holds the failure that ended the asset's life.
            last_failure_by = entry.retired + timedelta(days=1, microseconds=-1)
        first_day_end = start and _first_day_end(start, failures, zone)
        return cls(start, entry.retired, last_failure_by, age, first_day_end)

    def objection(self, failure: Failure, zone: ZoneInfo) -> str | None:
        if self.start and failure.failed_at < self.start and not self._of_first_day(failure, zone):
            began = "went into service" if self.entry_age == 0 else "came under observation"
            return f"failed before the asset {began}"
        if self.last_failure_by and failure.failed_at > self.last_failure_by:
            return "failed after the asset was retired"
        return None

    def _of_first_day(self, failure: Failure, zone: ZoneInfo) -> bool:
        timeless = failure.date_only or is_midnight(failure.failed_at, zone)
        return timeless and day_end(failure, zone) == self.first_day_end


def day_end(failure: Failure, zone: ZoneInfo) -> datetime:
    """Of a failure that has no time. Its source may keep its days in another zone."""
    if is_midnight(failure.failed_at, zone):
        return start_of(failure.failed_at.astimezone(zone).date() + timedelta(days=1), zone)
    return failure.failed_at + timedelta(days=1)


def _first_day_end(start: datetime, failures: Sequence[Failure], zone: ZoneInfo) -> datetime | None:
    for failure in failures:
        if failure.failed_at > start:
            break
        if start < (end := day_end(failure, zone)) and (
            # A column of times that holds only midnights is one of dates.
            failure.date_only or all(is_midnight(each.failed_at, zone) for each in failures)
        ):
            return end
    return None

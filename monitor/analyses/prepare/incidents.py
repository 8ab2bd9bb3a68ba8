"""Turns an asset's failure records into incidents on its own clock."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from monitor.analyses.prepare.packed import PackedHistory, RowTally
from monitor.analyses.prepare.register import Window, merged_entry
from monitor.config.analysis import ClassSettings, Settings
from monitor.config.base import start_of
from monitor.domain.histories import Floats
from monitor.domain.records import Asset, Exclusion, Failure, Record
from monitor.domain.results import RecentFailure
from monitor.domain.units import HOUR

RECENT_FAILURES = 10
_LONGEST_SHADOW = timedelta(days=7)
"""A failure this long into an incident's downtime shows that its `restored_at` is wrong."""


@dataclass(frozen=True)
class AssetRecords:
    entry: Asset
    class_name: str | None
    history: PackedHistory
    exclusions: list[Exclusion]
    downtimes_ignored: int


@dataclass(slots=True)
class _Incident:
    records: list[Failure]
    stamp: float
    down_until: float
    contradicted: bool = False

    def mode(self, masked: set[str]) -> str:
        """Records that name different causes make a candidate set."""
        if len(self.records) == 1 and "|" not in (mode := self.records[0].mode or ""):
            return "" if mode.casefold() in masked else mode
        named = (record.mode.split("|") for record in self.records if record.mode)
        causes = {cause for causes in named for cause in causes}
        return "|".join(sorted(cause for cause in causes if cause.casefold() not in masked))


@dataclass
class _Track:
    """The incidents that count, and the knots of the clock that they were timed on."""

    incidents: list[_Incident] = field(default_factory=list)
    hours: list[float] = field(default_factory=list)
    knots: list[tuple[float, float]] = field(default_factory=list)
    entry_age: float | None = None


def read_asset(name: str, records: Sequence[Record], settings: Settings) -> AssetRecords:
    """`records` are those whose time has come, in an order that depends only on their content."""
    entry, exclusions = merged_entry(name, [row for row in records if isinstance(row, Asset)])
    class_name = entry.asset_class or settings.analysis.default_class
    own = settings.for_class(class_name)
    window = Window.of(entry, own, settings.timezone)
    metered = own.clock == "meter"

    failures = [row for row in records if isinstance(row, Failure)]
    failures.sort(key=lambda failure: failure.failed_at)
    admitted = _admitted(failures, window, metered, exclusions)
    incidents = _grouped(admitted, own, settings.timezone, exclusions)
    track = (_on_meter if metered else _on_calendar)(incidents, window, exclusions)

    stamps = np.array([incident.stamp for incident in track.incidents], "<f8")
    hours = np.array(track.hours, "<f8")
    knots = np.array(track.knots, "<f8").reshape(-1, 2)
    masked = {mode.casefold() for mode in own.masked_modes}
    modes = [incident.mode(masked) for incident in track.incidents]
    codes = {mode: code for code, mode in enumerate(sorted(set(modes)))}
    outcomes = Counter(exclusion.outcome for exclusion in exclusions)
    history = PackedHistory(
        asset=name,
        hours=hours.tobytes(),
        stamps=stamps.tobytes(),
        mode_codes=np.array([codes[mode] for mode in modes], "<i4").tobytes(),
        mode_names=tuple(codes),
        knot_stamps=knots[:, 0].tobytes(),
        knot_hours=knots[:, 1].tobytes(),
        metered=metered,
        retired=max([window.retired.timestamp(), *stamps[-1:].tolist()])
        if window.retired
        else None,
        resolution=_meter_step(hours) if metered else _stamp_step(stamps),
        entry_age=track.entry_age,
        unit=own.meter_unit if metered else "hour",
        rows=RowTally(len(records) - len(exclusions), outcomes["merged"], outcomes["rejected"]),
        recent=[
            RecentFailure(name, first.failed_at, each.mode(masked) or None, first.id)
            for each in reversed(incidents[-RECENT_FAILURES:])
            for first in each.records[:1]
        ],
    )
    ignored = 0 if metered else sum(incident.contradicted for incident in incidents)
    return AssetRecords(entry, class_name, history, exclusions, ignored)


def _admitted(
    failures: Iterable[Failure], window: Window, metered: bool, exclusions: list[Exclusion]
) -> Iterable[Failure]:
    for failure in failures:
        objection = window.objection(failure.failed_at)
        if metered and failure.meter is None:
            objection = objection or "no meter reading, and the asset's class runs on its meter"
        if objection:
            exclusions.append(Exclusion(failure, "rejected", objection))
        else:
            yield failure


def _grouped(
    failures: Iterable[Failure], own: ClassSettings, zone: ZoneInfo, exclusions: list[Exclusion]
) -> list[_Incident]:
    """Each record opens an incident or joins the last one, so later records never move a stamp."""
    incidents: list[_Incident] = []
    for failure in failures:
        stamp = failure.failed_at.timestamp()
        restored = max(stamp, failure.restored_at.timestamp()) if failure.restored_at else stamp
        reason = _reason_to_join(incidents[-1], failure, own, zone) if incidents else None
        if reason:
            incidents[-1].records.append(failure)
            if restored > stamp:
                incidents[-1].down_until = max(incidents[-1].down_until, restored)
            exclusions.append(Exclusion(failure, "merged", reason))
            continue
        if incidents and stamp <= incidents[-1].down_until:
            incidents[-1].down_until, incidents[-1].contradicted = incidents[-1].stamp, True
        incidents.append(_Incident([failure], stamp, restored))
    return incidents


def _reason_to_join(
    incident: _Incident, failure: Failure, own: ClassSettings, zone: ZoneInfo
) -> str | None:
    first = incident.records[0]
    if failure.failed_at == first.failed_at:
        return "same time as another failure of the asset"
    if failure.failed_at - first.failed_at <= own.merge_within:
        return "within merge_within of an earlier failure"
    if first.date_only and not failure.date_only and failure.failed_at < _day_end(first, zone):
        return "same day as a failure that has no time"
    if own.clock == "meter":
        return "same meter reading as the failure before" if failure.meter == first.meter else None
    still_down = failure.failed_at.timestamp() <= incident.down_until
    if still_down and failure.failed_at - first.failed_at <= _LONGEST_SHADOW:
        return "reported before the asset was restored from an earlier failure"
    return None


def _day_end(failure: Failure, zone: ZoneInfo) -> datetime:
    local = failure.failed_at.astimezone(zone)
    if local.time() == time():
        return start_of(local.date() + timedelta(days=1), zone)
    return failure.failed_at + timedelta(days=1)


def _on_calendar(incidents: list[_Incident], window: Window, _: list[Exclusion]) -> _Track:
    if window.start is None and not incidents:
        return _Track()
    start = window.start.timestamp() if window.start else incidents[0].stamp
    track = _Track(knots=[(start, 0.0)], entry_age=window.entry_age)
    for incident in incidents:
        running_since, hours = track.knots[-1]
        hours += (incident.stamp - running_since) / HOUR
        if hours > 0:
            track.incidents.append(incident)
            track.hours.append(hours)
        elif track.entry_age:
            track.entry_age = None  # its first life ended as observation began
        if incident.down_until > incident.stamp:
            track.knots += [(incident.stamp, hours), (incident.down_until, hours)]
    return track


def _on_meter(incidents: list[_Incident], window: Window, exclusions: list[Exclusion]) -> _Track:
    """The meter read zero at `in_service`. Observed from any other time, its reading is unknown."""
    track = _Track()
    reading = None
    if window.start and window.entry_age == 0:
        track = _Track(knots=[(window.start.timestamp(), 0.0)], entry_age=0.0)
        reading = 0.0
    for incident in incidents:
        before, reading = reading, incident.records[0].meter or 0.0
        if before is None or incident.stamp == track.knots[0][0]:
            track.knots = [(incident.stamp, 0.0)]
            continue
        # A lower reading is a meter that was reset or replaced, and has counted from zero since.
        gap = reading - before if reading > before else reading
        if gap > 0:
            track.incidents.append(incident)
            track.hours.append(track.knots[-1][1] + gap)
            track.knots.append((incident.stamp, track.hours[-1]))
        else:
            reason = "the meter reads zero, so the use since the last failure is unknown"
            exclusions.append(Exclusion(incident.records[0], "rejected", reason))
            reading = before
    return track


def _stamp_step(stamps: Floats) -> float:
    """The coarsest of day, hour and minute that nearly all gaps are whole numbers of, in hours."""
    gaps = np.diff(stamps)
    # Whole days are an hour out across a clock change.
    for step, slack in ((24 * HOUR, HOUR), (HOUR, 0.0), (60.0, 0.0)):
        remainders = np.abs(gaps - np.maximum(np.round(gaps / step), 1) * step)
        whole = np.count_nonzero((remainders == 0) | (remainders == slack))
        if whole and whole >= 0.8 * len(gaps):
            return step / HOUR
    return 1 / HOUR


def _meter_step(hours: Floats) -> float:
    for step in (1.0, 0.1, 0.01):
        if np.allclose(hours / step, np.round(hours / step), rtol=0, atol=1e-4):
            return step
    return 0.001

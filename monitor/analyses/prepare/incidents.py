"""Turns an asset's failure records into incidents on its own clock."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from monitor.analyses.prepare.clocks import on_calendar, on_meter
from monitor.analyses.prepare.merging import incidents_of
from monitor.analyses.prepare.packed import PackedHistory, RowTally
from monitor.analyses.prepare.service import Loss, PackedService
from monitor.analyses.prepare.window import Window
from monitor.config.analysis import Settings
from monitor.domain.bunches import Bunch
from monitor.domain.meters import Verdict
from monitor.domain.records import Action, Asset, Exclusion, Failure, Record
from monitor.domain.register import merged_entry
from monitor.domain.results import RecentFailure

RECENT_FAILURES = 10


@dataclass(frozen=True)
class AssetRecords:
    entry: Asset
    history: PackedHistory
    exclusions: list[Exclusion]


def read_asset(
    name: str,
    records: Sequence[Record],
    settings: Settings,
    *,
    bunches: Sequence[Bunch] = (),
    replaced_at: datetime | None = None,
) -> AssetRecords:
    """`records` are those whose time has come, in an order that depends only on their content."""
    entry, exclusions = merged_entry(name, [row for row in records if isinstance(row, Asset)])
    if replaced_at and entry.retired and replaced_at < entry.retired:
        entry = msgspec.structs.replace(entry, retired=replaced_at)
    class_name = entry.asset_class or settings.analysis.default_class
    own, zone = settings.for_class(class_name), settings.timezone
    metered = own.clock == "meter"

    failures = [row for row in records if isinstance(row, Failure)]
    actions = [row for row in records if isinstance(row, Action)]
    failures.sort(key=lambda failure: failure.failed_at)
    window = Window.of(entry, failures, own, zone)
    admitted = _admitted(failures, window, metered, zone, exclusions)
    incidents = incidents_of(admitted, own, zone, bunches, exclusions)
    track = (on_meter if metered else on_calendar)(incidents, window)

    stamps = np.array([incident.stamp for incident in track.incidents], "<f8")
    hours = np.array(track.hours, "<f8")
    knots = np.array(track.knots, "<f8").reshape(-1, 2)
    masked = {mode.casefold() for mode in own.masked_modes}
    all_modes = [incident.mode(masked) for incident in incidents]
    # Only the first can fail to count, by starting the clock.
    modes = all_modes[len(incidents) - len(track.incidents) :]
    codes = {mode: code for code, mode in enumerate(sorted(set(modes)))}
    outcomes = Counter(exclusion.outcome for exclusion in exclusions)
    ignored = 0 if metered else sum(incident.contradicted for incident in incidents)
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
        resolution=track.resolution,
        entry_age=track.entry_age,
        first_within=track.first_within,
        unit=own.meter_unit if metered else "hour",
        rows=RowTally(
            len(records) - len(actions) - len(exclusions), outcomes["merged"], outcomes["rejected"]
        ),
        recent=[
            RecentFailure(name, first.failed_at, each.mode(masked) or None, first.id)
            for each in reversed(incidents[-RECENT_FAILURES:])
            for first in each.records[:1]
        ],
        service=PackedService.of(
            window.start.timestamp() if window.start else None,
            [
                Loss.of(each.stamp, each.records, restorations=not each.contradicted)
                for each in incidents
            ],
            all_modes,
            actions,
        ),
        label=entry.name,
        class_name=class_name,
        notes=tuple(_notes(ignored, track.odd_readings)),
    )
    return AssetRecords(entry, history, exclusions)


def _notes(downtimes_ignored: int, odd_readings: Counter[Verdict]) -> Iterable[str]:
    if downtimes_ignored:
        yield (
            f"The downtime of {downtimes_ignored:,} of its failures is ignored, because it "
            "failed again long before the date on which it is said to have been restored."
        )
    for verdict, readings in sorted(odd_readings.items()):
        yield f"Meter readings taken as {verdict.meaning}: {readings:,}."


def _admitted(
    failures: Iterable[Failure],
    window: Window,
    metered: bool,
    zone: ZoneInfo,
    exclusions: list[Exclusion],
) -> Iterable[Failure]:
    for failure in failures:
        objection = window.objection(failure, zone)
        if metered and failure.meter is None:
            objection = objection or "no meter reading, and the asset's class runs on its meter"
        if objection:
            exclusions.append(Exclusion(failure, "rejected", objection))
        else:
            yield failure

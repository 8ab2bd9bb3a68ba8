"""Joins the records of one failure into an incident."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from zoneinfo import ZoneInfo

from monitor.analyses.prepare.window import day_end
from monitor.config.analysis import ClassSettings
from monitor.domain.bunches import Bunch, in_one_bunch
from monitor.domain.records import Exclusion, Failure

_LONGEST_SHADOW = timedelta(days=7)
"""A failure this long into an incident's downtime shows that its `restored_at` is wrong."""


@dataclass(slots=True)
class Incident:
    records: list[Failure]
    stamp: float
    down_until: float
    contradicted: bool = False

    @property
    def reading(self) -> float:
        return self.records[0].meter or 0.0

    def mode(self, masked: set[str]) -> str:
        """Records that name different causes make a candidate set."""
        if len(self.records) == 1 and "|" not in (mode := self.records[0].mode or ""):
            return "" if mode.casefold() in masked else mode
        named = (record.mode.split("|") for record in self.records if record.mode)
        causes = {cause for causes in named for cause in causes}
        return "|".join(sorted(cause for cause in causes if cause.casefold() not in masked))


def incidents_of(
    failures: Iterable[Failure],
    own: ClassSettings,
    zone: ZoneInfo,
    bunches: Sequence[Bunch],
    exclusions: list[Exclusion],
) -> list[Incident]:
    """Each record opens an incident or joins the last one, so later records never move a stamp."""
    incidents: list[Incident] = []
    for failure in failures:
        stamp = failure.failed_at.timestamp()
        restored = max(stamp, failure.restored_at.timestamp()) if failure.restored_at else stamp
        reason = _reason_to_join(incidents[-1], failure, own, zone, bunches) if incidents else None
        if reason:
            incidents[-1].records.append(failure)
            if restored > stamp:
                incidents[-1].down_until = max(incidents[-1].down_until, restored)
            exclusions.append(Exclusion(failure, "merged", reason))
            continue
        if incidents and stamp <= incidents[-1].down_until:
            incidents[-1].down_until, incidents[-1].contradicted = incidents[-1].stamp, True
        incidents.append(Incident([failure], stamp, restored))
    return incidents


def _reason_to_join(
    incident: Incident,
    failure: Failure,
    own: ClassSettings,
    zone: ZoneInfo,
    bunches: Sequence[Bunch],
) -> str | None:
    first = incident.records[0]
    if failure.failed_at == first.failed_at:
        return "same time as another failure of the asset"
    if failure.failed_at - first.failed_at <= own.merge_within:
        return "within merge_within of an earlier failure"
    if bunches and in_one_bunch(
        bunches, incident.records[-1].failed_at.timestamp(), failure.failed_at.timestamp()
    ):
        return "in one bunch of records, stamped seconds apart, with an earlier failure"
    if first.date_only and not failure.date_only and failure.failed_at < day_end(first, zone):
        return "same day as a failure that has no time"
    if own.clock == "meter":
        return "same meter reading as the failure before" if failure.meter == first.meter else None
    still_down = failure.failed_at.timestamp() <= incident.down_until
    if still_down and failure.failed_at - first.failed_at <= _LONGEST_SHADOW:
        return "reported before the asset was restored from an earlier failure"
    return None

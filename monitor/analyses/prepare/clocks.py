"""Times an asset's incidents on the calendar or on its meter."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from monitor.analyses.prepare.merging import Incident
from monitor.analyses.prepare.window import Window
from monitor.domain.histories import Floats
from monitor.domain.meters import Verdict, read_meter
from monitor.domain.units import HOUR


@dataclass
class Track:
    """The incidents that count, and the knots of the clock that they were timed on."""

    incidents: list[Incident] = field(default_factory=list)
    hours: list[float] = field(default_factory=list)
    knots: list[tuple[float, float]] = field(default_factory=list)
    entry_age: float | None = None
    resolution: float = 1.0
    first_within: float | None = None
    odd_readings: Counter[Verdict] = field(default_factory=Counter)


def on_calendar(incidents: list[Incident], window: Window) -> Track:
    if window.start is None and not incidents:
        return Track(resolution=_stamp_step([]))
    start = window.start.timestamp() if window.start else incidents[0].stamp
    track = Track(knots=[(start, 0.0)], entry_age=window.entry_age)
    if first_day := _place_on_first_day(incidents, window):
        track.first_within = first_day / HOUR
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
    track.resolution = _stamp_step(track.incidents)
    return track


def on_meter(incidents: list[Incident], window: Window) -> Track:
    """The meter read zero at `in_service`. Observed from any other time, its reading is unknown."""
    track = Track()
    points = []
    if window.start and window.entry_age == 0:
        track.entry_age, start = 0.0, window.start.timestamp()
        on_first_day = _place_on_first_day(incidents, window)
        if incidents and incidents[0].stamp == start:
            incidents = incidents[1:]
        points = [(start, 0.0), *((each.stamp, each.reading) for each in incidents)]
        if on_first_day and incidents[0].reading == 0:
            # It failed before its meter had counted one unit.
            track.first_within, points[1] = 1.0, (incidents[0].stamp, 0.5)
    elif incidents:
        points, incidents = [(each.stamp, each.reading) for each in incidents], incidents[1:]
    if not points:
        return track
    stamps, readings = np.array(points).T
    usage = read_meter(stamps, readings, from_new=track.entry_age == 0)
    track.incidents, track.hours = incidents, usage.use[1:].tolist()
    track.knots = list(zip(stamps.tolist(), usage.use.tolist(), strict=True))
    track.resolution = _meter_step(np.array([each.reading for each in incidents]))
    track.odd_readings.update(map(Verdict, usage.verdicts[usage.verdicts != Verdict.SOUND]))
    return track


def _place_on_first_day(incidents: list[Incident], window: Window) -> float | None:
    """Move an incident that is only known to be of the first day to the middle of its time.

    Gives the length of that time, in seconds.
    """
    if not (incidents and window.start and window.first_day_end):
        return None
    first, start = incidents[0], window.start.timestamp()
    if first.stamp > start:
        return None
    ends = [window.first_day_end.timestamp(), first.down_until, *(i.stamp for i in incidents[1:2])]
    if window.retired:
        ends.append(window.retired.timestamp())
    span = min(end for end in ends if end > start) - start
    first.stamp = start + span / 2
    return span


def _stamp_step(incidents: list[Incident]) -> float:
    """The coarsest of day, hour and minute that nearly all gaps are whole numbers of, in hours."""
    gaps = np.diff([each.records[0].failed_at.timestamp() for each in incidents])
    # Whole days are an hour out across a clock change.
    for step, slack in ((24 * HOUR, HOUR), (HOUR, 0.0), (60.0, 0.0)):
        remainders = np.abs(gaps - np.maximum(np.round(gaps / step), 1) * step)
        whole = np.count_nonzero((remainders == 0) | (remainders == slack))
        if whole and whole >= 0.8 * len(gaps):
            return step / HOUR
    return 1 / HOUR


def _meter_step(readings: Floats) -> float:
    for step in (1.0, 0.1, 0.01):
        if np.allclose(readings / step, np.round(readings / step), rtol=0, atol=1e-4):
            return step
    return 0.001

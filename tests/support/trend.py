"""Field histories and simulated fleets for the tests of trend and change points."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from monitor.domain.histories import ClassHistory, Clock
from tests.support.data import START, field, timeline_of


def diesel_gaps(name, column, event):
    hours = np.unique([float(row[column]) for row in field(name) if row["event"] == event])
    return np.diff(hours * 1000, prepend=0.0)


def valve_seats():
    """Each engine's replacement ages, and its age when observation ended."""
    ages, ends = {}, {}
    for row in field("valve_seats.csv"):
        history = ages.setdefault(row["engine"], [])
        if row["event"] == "end":
            ends[row["engine"]] = float(row["days"])
        else:
            history.append(float(row["days"]))
    return list(ages.values()), [ends[engine] for engine in ages]


def timeline_until(hours, end, **more):
    """An asset that fails at `hours` and is watched until `end`."""
    last = hours[-1] if len(hours) else 0.0
    return timeline_of(np.diff(hours, prepend=0.0), open_gap=end - last, **more)


def growing_fleet(rng, *, ratio=1.0, assets=60, rate=1e-3, change=12_000.0, end=20_000.0):
    """Assets enter one by one and every third retires; all rates take `ratio` at hour `change`."""
    members = []
    for number, entry in enumerate(np.linspace(0, 0.9 * end, assets)):
        stop = (entry + end) / 2 if number % 3 == 1 else end
        fastest = rate * max(1, ratio)
        hours = np.sort(rng.uniform(entry, stop, rng.poisson(fastest * (stop - entry))))
        hours = hours[rng.random(len(hours)) * fastest < rate * np.where(hours > change, ratio, 1)]
        start = START + timedelta(hours=entry)
        members.append(timeline_until(hours - entry, stop - entry, asset=str(number), start=start))
    return ClassHistory("pumps", tuple(members))


def in_another_unit(timeline, factor):
    """The same calendar, with exposure counted in a unit `factor` times smaller."""
    return replace(
        timeline,
        hours=timeline.hours * factor,
        clock=Clock(timeline.clock.stamps, timeline.clock.hours * factor),
        entry_age=timeline.entry_age and timeline.entry_age * factor,
    )

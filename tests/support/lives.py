"""The published sets of lives, and fleets made of lives or of counts."""

import numpy as np

from monitor.domain.histories import ClassHistory
from tests.support.data import boeing_gaps, field, published, timeline_of


def pneumatic_cylinder():
    rows = published("pneumatic_cylinder.csv")
    return [float(row["cycles"]) / 1e6 for row in rows], [row["mode"] for row in rows]


def _censored_as_none(rows, column, modes):
    causes = [row["mode"] if row["mode"] in modes else None for row in rows]
    return [float(row[column]) for row in rows], causes


def device_g():
    return _censored_as_none(field("device_g.csv"), "kilocycles", {"Surge", "Wearout"})


def shock_absorber():
    return _censored_as_none(field("shock_absorber.csv"), "miles", {"Mode1", "Mode2"})


def usher_hodgson(column="general"):
    rows = field("usher_hodgson.csv")
    return [float(row["time"]) * 1000 for row in rows], [row[column] for row in rows]


def fleet_of_lives(ages, causes, entries=None):
    """One asset for each life."""
    entries = np.zeros(len(ages)) if entries is None else entries
    members = []
    for place, (age, cause, entry) in enumerate(zip(ages, causes, entries, strict=True)):
        shared = {"asset": f"A{place:05}", "entry_age": float(entry)}
        if cause is None:
            members.append(timeline_of([], open_gap=age - entry, **shared))
        else:
            members.append(timeline_of([age - entry], modes=[cause], **shared))
    return ClassHistory("pumps", tuple(members))


def fleet_of_counts(failures, hours, peers=()):
    """Assets whose failures are spread evenly over their hours."""
    members = []
    for place, (count, span) in enumerate(zip(map(int, failures), hours, strict=True)):
        gap = span / (count + 1)
        members.append(timeline_of([gap] * count, open_gap=gap, asset=f"A{place:05}"))
    return ClassHistory("pumps", tuple(members), tuple(peers))


def boeing_fleet():
    gaps = boeing_gaps()
    return ClassHistory("720", tuple(timeline_of(gaps[name], asset=name) for name in sorted(gaps)))

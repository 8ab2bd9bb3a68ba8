"""Published and field data, and timelines made from gaps."""

import csv
import os
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from monitor.domain.histories import AssetHistory, Clock
from monitor.domain.units import HOUR
from monitor.resources import shipped

ROOT = Path(__file__).parents[2]
FIELD = Path(os.environ.get("MONITOR_FIELD_DATA", ROOT.parent / "shared" / "field"))
NO_FIELD_DATA = "the public field data: set MONITOR_FIELD_DATA to its folder"
START = datetime(2020, 1, 1, tzinfo=UTC)


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def published(name):
    return read_rows(shipped("samples") / name)


def field_file(name):
    if not FIELD.is_dir():
        pytest.skip(NO_FIELD_DATA)
    return FIELD / name


def field(name):
    return read_rows(field_file(name))


def boeing_gaps():
    gaps = {}
    for row in published("boeing720.csv"):
        gaps.setdefault(row["aircraft"], []).append(float(row["gap_hours"]))
    return {aircraft: np.array(values) for aircraft, values in gaps.items()}


def timeline_of(
    gaps, *, asset="A", open_gap=0.0, start=START, modes=None, resolution=1 / 3600, **more
):
    hours = np.cumsum(np.asarray(gaps, float))
    window = np.array([0.0, (hours[-1] if len(hours) else 0.0) + open_gap])
    names, codes = np.unique(np.array(modes or [""] * len(hours), str), return_inverse=True)
    return AssetHistory(
        asset=asset,
        hours=hours,
        stamps=start.timestamp() + hours * HOUR,
        mode_codes=codes.astype(np.int32),
        mode_names=tuple(map(str, names)),
        clock=Clock(start.timestamp() + window * HOUR, window),
        resolution=resolution,
        **more,
    )

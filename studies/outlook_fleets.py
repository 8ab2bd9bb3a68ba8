"""Fleets to try the outlook on: two real ones, and simulated ones whose rates drift."""

import csv
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.random import Generator

from monitor.stats.common import Floats
from monitor.stats.outlook import ClassRecords
from monitor.stats.outlook.records import DAY, YEAR
from studies import ordinary_plant
from studies.ordinary_plant import DAYS, SimulatedAsset

FIELD = Path(os.environ.get("MONITOR_FIELD_DATA", Path(__file__).parents[2] / "shared" / "field"))
START = ordinary_plant.START.timestamp()


@dataclass(frozen=True)
class Trial:
    classes: list[ClassRecords]
    origins: Floats
    end: float


def records_of(members: Sequence[SimulatedAsset]) -> ClassRecords:
    return ClassRecords.of([START + asset.days * DAY for asset in members], START, np.inf)


def plant(rng: Generator, turning: float = 0.1, pace: Floats | None = None) -> Trial:
    classes = ordinary_plant.draw_plant(rng, turning=turning, pace=pace)
    return _simulated([records_of(members) for members in classes], rng)


def seasonal_plant(rng: Generator) -> Trial:
    angles = 2 * np.pi * (np.arange(DAYS) / 365.25 + rng.random())
    pace = np.exp(rng.uniform(0.4, 1.0) * np.cos(angles))
    return plant(rng, pace=pace / pace.mean())


def stepping_plant(rng: Generator) -> Trial:
    """Every class doubles or halves on one day."""
    after = np.arange(DAYS) > rng.uniform(3, 6) * 365.25
    return plant(rng, pace=np.where(after, rng.choice([0.5, 2.0]), 1.0))


def drifting(rng: Generator) -> Trial:
    """Each class's level and each asset's place in it wander, and return in one to three years."""
    classes = []
    for _ in range(20):
        size, memory = rng.integers(10, 81), rng.uniform(1, 3) * 365
        logs = _wander(rng, 1, rng.uniform(0.3, 0.7), memory)
        logs = logs + _wander(rng, size, rng.uniform(0.4, 0.9), memory)
        yearly = np.exp(rng.uniform(np.log(1), np.log(12)) + logs) * rng.gamma(4, 1 / 4, (size, 1))
        classes.append(_drawn(rng, yearly / 365.25))
    return _simulated(classes, rng)


def computers(rng: Generator) -> Trial:
    """Nodes that settle after delivery, differ widely, and have bad spells of days to months."""
    classes, days = [], np.arange(DAYS)
    for _ in range(10):
        size, delivered = rng.choice([16, 64, 256]), rng.integers(0, 3 * 365)
        settling = 1 + rng.uniform(0, 4) * np.exp(
            -(days - delivered).clip(0) / rng.uniform(90, 600)
        )
        logs = _wander(rng, 1, 0.4, 400) + _wander(rng, 1, 0.5, 10)
        logs = logs + _wander(rng, size, 0.5, 400) + _wander(rng, size, rng.uniform(0.8, 1.4), 15)
        yearly = rng.uniform(0.3, 4) * settling * np.exp(logs + rng.normal(0, 0.5, (size, 1)))
        classes.append(_drawn(rng, yearly / 365.25 * (days >= delivered), delivered))
    return _simulated(classes, rng)


def _wander(rng: Generator, size: int, spread: float, memory: float) -> Floats:
    """Stationary Gaussian paths, in steps of five days."""
    kept = np.exp(-5 / memory)
    paths = rng.normal(0, spread, (size, DAYS // 5 + 1))
    for step in range(1, paths.shape[1]):
        paths[:, step] = kept * paths[:, step - 1] + np.sqrt(1 - kept**2) * paths[:, step]
    return np.asarray(paths.repeat(5, 1)[:, :DAYS])


def _drawn(rng: Generator, daily: Floats, first_day: int = 0) -> ClassRecords:
    days = [np.repeat(np.arange(DAYS), row) for row in rng.poisson(daily)]
    stamps = [START + np.sort(each + rng.random(len(each))) * DAY for each in days]
    return ClassRecords.of(stamps, START + first_day * DAY, np.inf)


def _simulated(classes: list[ClassRecords], rng: Generator) -> Trial:
    origins = START + (np.arange(2, 7, 0.8) + rng.uniform(0, 0.2)) * YEAR
    return Trial(classes, origins, START + DAYS * DAY)


def field_rows(name: str) -> list[dict[str, str]]:
    with (FIELD / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, escapechar="\\"))


def _stamp(text: str) -> float:
    return datetime.fromisoformat(text.replace("/", "-")).replace(tzinfo=UTC).timestamp()


def _by_asset(pairs: Iterable[tuple[str, str]]) -> dict[str, Floats]:
    stamps = defaultdict(list)
    for asset, time in pairs:
        stamps[asset].append(_stamp(time))
    return {asset: np.unique(each) for asset, each in stamps.items()}


def kitchener(by_material: bool) -> Trial:
    rows = [row for row in field_rows("kitchener_breaks.csv") if row["STATUS"] != "CANCELLED"]
    breaks = _by_asset((row["ASSETID"], row["INCIDENT_DATE"]) for row in rows)
    begin, groups = _stamp("1997-01-01"), defaultdict(list)
    for main in field_rows("kitchener_mains.csv"):
        start = max(begin, _stamp(main["INSTALLATION_DATE"] or "1997-01-01"))
        stamps = breaks.get(main["WATMAINID"], np.empty(0))
        groups[main["MATERIAL"] if by_material else ""].append((stamps[stamps > start], start))
    classes = [
        ClassRecords.of([stamps for stamps, _ in mains], [start for _, start in mains], np.inf)
        for mains in groups.values()
    ]
    return Trial(
        classes, _stamp("2003-01-01") + np.arange(0, 19, 0.75) * YEAR, _stamp("2023-01-01")
    )


def excavators(retiring: bool) -> Trial:
    """The file has no register. With `retiring`, a machine leaves at its last order."""
    rows = field_rows("excavators.csv")
    orders = _by_asset((row["Asset"], row["BscStartDate"]) for row in rows).values()
    ends = [each[-1] if retiring else np.inf for each in orders]
    machines = ClassRecords.of([each[1:] for each in orders], [each[0] for each in orders], ends)
    return Trial(
        [machines], _stamp("2004-01-01") + np.arange(0, 7.5, 0.25) * YEAR, _stamp("2011-09-01")
    )

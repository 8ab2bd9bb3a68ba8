"""Simulates the trend rules' statistics on unchanged subjects and writes their thresholds."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, islice

import numpy as np

from monitor.domain.units import DAY
from monitor.stats.common import Floats
from monitor.stats.sequential import Member
from monitor.stats.sequential.asset import Record, borne_out
from monitor.stats.sequential.classmates import Classmates
from monitor.stats.sequential.fleet import highest_scores
from monitor.stats.sequential.thresholds import TABLE
from studies.ordinary_plant import DAYS, YEAR, draw_plant
from studies.trend_cases import UNCHANGED, steady_class, weibull

BUDGETS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
SEED = 61_803

ASSET_SHARES = (0.86, 0.4)
CLASS_SHARES = (0.9, 0.45)
"""The shares of the budget spent on `worse` and `better`. The rest is left for alerts that follow
a restart."""


def peaks_of(record: Record) -> list[float]:
    """The highest log statistic on each side among the looks that could raise an alarm."""
    evidence = record.evidence(np.arange(len(record.gaps)), 0, np.ones(2), usual=True)
    peaks = []
    for side, values in enumerate(evidence.T):
        looks = (look for look in np.argsort(-values) if values[look] > 0.5)
        borne = (look for look in looks if borne_out(record.steps, not side, 0, 0, look + 1, 1.0))
        peaks.append(next((math.log(values[look]) for look in borne), -math.inf))
    return peaks


def member_peaks(failures: Sequence[Floats], watched: Iterable[int], end: float) -> Iterator[list]:
    window = np.array([0.0, end])
    classmates = Classmates([Member(days[days <= end], window, window) for days in failures])
    for place in watched:
        edges = np.r_[0.0, failures[place][:100]]
        gaps = np.diff(edges)
        if len(gaps):
            yield peaks_of(Record(gaps, gaps, 0.0, classmates.lend(edges, place)))
        else:
            yield [-math.inf] * 2


def plant_peaks(rng: np.random.Generator, classes: int) -> Floats:
    """The unchanged assets of an ordinary plant."""
    peaks = []
    for members in draw_plant(rng, classes):
        unchanged = [place for place, asset in enumerate(members) if asset.factor == 1]
        peaks += member_peaks([asset.days for asset in members], unchanged, DAYS)
    return np.array(peaks)


def busy_peaks(rng: np.random.Generator, classes: int) -> Floats:
    """A hundred failures of each of 20 classmates."""
    peaks = []
    for gaps in islice(cycle(UNCHANGED.values()), classes):
        failures = [np.cumsum(gaps(rng, 250)) / 24 for _ in range(20)]
        peaks += member_peaks(failures, range(20), min(days[-1] for days in failures))
    return np.array(peaks)


def lone_peaks(rng: np.random.Generator, assets: int) -> Floats:
    draws = islice(cycle(UNCHANGED.values()), assets)
    return np.array([peaks_of(Record.alone(gaps(rng, 100))) for gaps in draws])


def class_peaks(rng: np.random.Generator, subjects: int) -> Floats:
    """Twenty assets of 100 failures each, with gaps that scatter more than exponential ones."""
    fleets = (steady_class(rng, 20, 100, weibull(0.7)) for _ in range(subjects))
    return np.array(
        [
            highest_scores(
                [Member(m.stamps / DAY, m.clock.stamps / DAY, m.clock.hours) for m in fleet.members]
            )
            for fleet in fleets
        ]
    )


def exceeded_by(peaks: Floats, shares: Sequence[float]) -> list[float]:
    """The level that each share of the peaks exceed, raised by one standard error."""
    counts = len(peaks) * np.array(shares)
    places = np.maximum(counts - np.sqrt(counts), 0).astype(int)
    return [round(float(level), 3) for level in np.sort(peaks)[::-1][places]]


def calibrate(rules: Sequence[str] = ("asset", "class")) -> None:
    """An asset's threshold is the highest that sparse, busy and lone assets need."""
    table = json.loads(TABLE.read_text())
    for rule in rules:
        rng = np.random.default_rng(SEED)
        if rule == "asset":
            decades = DAYS / YEAR / 10
            samples = [
                (plant_peaks(rng, 900), (decades, decades)),
                (busy_peaks(rng, 300), (1.0, 1.0)),
                # With no class to tell the law, some laws give far more `better` than their mean.
                (lone_peaks(rng, 12_000), (1.0, 0.6)),
            ]
        else:
            samples = [(class_peaks(rng, 20_000), (1.0, 1.0))]
        for side, name in enumerate(("worse", "better")):
            spent = np.array(BUDGETS) * (ASSET_SHARES if rule == "asset" else CLASS_SHARES)[side]
            needed = [exceeded_by(peaks[:, side], spent * parts[side]) for peaks, parts in samples]
            print(rule, name, *needed, sep="\n")
            table[f"{rule}_{name}"] = np.max(needed, axis=0).tolist()
    lines = ",\n".join(f'  "{name}": {json.dumps(values)}' for name, values in table.items())
    TABLE.write_text(f"{{\n{lines}\n}}\n")
    print(TABLE.read_text())

"""Simulates the trend rules' statistics on unchanged subjects and writes their thresholds."""

import json
from collections.abc import Sequence

import numpy as np

from monitor.domain.units import DAY
from monitor.stats.common import Floats
from monitor.stats.sequential import Member
from monitor.stats.sequential.fleet import highest_scores
from monitor.stats.sequential.ranks import highest_statistics
from monitor.stats.sequential.thresholds import TABLE
from studies.trend_cases import steady_class, weibull

BUDGETS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
SEED = 61_803

ASSET_SHARES = (0.9, 0.42)
CLASS_SHARES = (0.9, 0.45)
"""The shares of the budget spent on `worse` and `better`. The rest is left for alerts that follow
a restart."""


def asset_peaks(rng: np.random.Generator, subjects: int) -> Floats:
    """Only the gaps' ranks matter, so one distribution stands for all."""
    return np.array([highest_statistics(rng.exponential(size=100)) for _ in range(subjects)])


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


def calibrate() -> None:
    rng = np.random.default_rng(SEED)
    table: dict[str, Sequence[float]] = {"false_alarms": BUDGETS}
    for rule, peaks, shares in (
        ("asset", asset_peaks(rng, 150_000), ASSET_SHARES),
        ("class", class_peaks(rng, 20_000), CLASS_SHARES),
    ):
        for side, name in enumerate(("worse", "better")):
            spent = [budget * shares[side] for budget in BUDGETS]
            table[f"{rule}_{name}"] = exceeded_by(peaks[:, side], spent)
    lines = ",\n".join(f'  "{name}": {json.dumps(values)}' for name, values in table.items())
    TABLE.write_text(f"{{\n{lines}\n}}\n")
    print(TABLE.read_text())

"""A simulated ordinary plant: classes of assets that fail a few times a year, and some turn bad."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import special

from monitor.stats.common import Floats

YEAR = 365.25
DAYS = 2922
"""Eight years."""
START = datetime(2016, 1, 1, tzinfo=UTC)

Gaps = Callable[[Generator, int], Floats]
"""Draws so many gaps with a mean of one."""

_RUN_IN = 30
"""Mean gaps before the record begins, so that no class starts as new."""


def weibull(shape: float) -> Gaps:
    return lambda rng, count: rng.weibull(shape, count) / special.gamma(1 + 1 / shape)


def lognormal(sigma: float) -> Gaps:
    return lambda rng, count: rng.lognormal(-(sigma**2) / 2, sigma, count)


def with_rework(share: float, length: float) -> Gaps:
    """A share of repairs are redone, after `length` times the usual gap."""

    def draw(rng: Generator, count: int) -> Floats:
        scales = np.where(rng.random(count) < share, length, 1.0)
        return rng.exponential(scales) / (1 - share + share * length)

    return draw


FAMILIES: dict[str, Callable[[Generator], Gaps]] = {
    "regular": lambda rng: weibull(rng.uniform(1.5, 3)),
    "exponential": lambda rng: weibull(1.0),
    "bursty": lambda rng: weibull(rng.uniform(0.6, 0.8)),
    "heavy-tailed": lambda rng: lognormal(rng.uniform(1.0, 1.5)),
    "quick rework": lambda rng: with_rework(rng.uniform(0.1, 0.3), rng.uniform(0.01, 0.05)),
}
"""Each class draws its own member of its family."""


@dataclass(frozen=True)
class SimulatedAsset:
    name: str
    class_name: str
    family: str
    rate: float
    """Failures a year before any change."""
    days: Floats
    """The whole days after `START` on which it failed, each once, from 1 to `DAYS`."""
    changed: float = np.inf
    """The day on which it turned bad."""
    factor: float = 1.0


def draw_class(
    rng: Generator,
    name: str,
    family: str,
    *,
    sizes: tuple[int, int] = (10, 80),
    turning: float = 0.1,
    pace: Floats | None = None,
) -> list[SimulatedAsset]:
    """`turning` of the assets turn 5 or 10 times worse in years 4 to 7.

    `pace` multiplies every asset's rate on each of the `DAYS`: a season, a storm, a shared change.
    """
    gaps, mean = FAMILIES[family](rng), np.exp(rng.uniform(np.log(0.5), np.log(6)))
    calendar = np.arange(DAYS + 1.0)
    shared = np.ones(DAYS) if pace is None else pace
    assets = []
    for number in range(rng.integers(sizes[0], sizes[1] + 1)):
        rate, changed, factor = mean * rng.gamma(4, 1 / 4), np.inf, 1.0
        if rng.random() < turning:
            changed, factor = float(rng.integers(3 * YEAR, 7 * YEAR)), rng.choice([5.0, 10.0])
        daily = rate / YEAR * shared * np.where(calendar[:-1] >= changed, factor, 1.0)
        expected = np.r_[0.0, np.cumsum(daily)]
        at = np.cumsum(gaps(rng, int(2 * (expected[-1] + _RUN_IN)) + 100)) - _RUN_IN
        at = at[(at > 0) & (at < expected[-1])]
        days = np.unique(np.ceil(np.interp(at, expected, calendar)))
        assets.append(
            SimulatedAsset(f"{name}-{number:02}", name, family, rate, days, changed, factor)
        )
    return assets


def draw_plant(
    rng: Generator,
    classes: int = 20,
    *,
    sizes: tuple[int, int] = (10, 80),
    turning: float = 0.1,
    pace: Floats | None = None,
) -> list[list[SimulatedAsset]]:
    """The classes take the families of gaps in turn."""
    families = list(FAMILIES)
    return [
        draw_class(
            rng, f"C{n:03}", families[n % len(families)], sizes=sizes, turning=turning, pace=pace
        )
        for n in range(classes)
    ]


def date_of(day: float) -> datetime:
    return START + timedelta(days=day)


def write_plant(plant: Sequence[Sequence[SimulatedAsset]], directory: Path) -> Path:
    """Write the plant as two CSV files, and return a configuration that reads them."""
    assets = [asset for members in plant for asset in members]

    def failures() -> Iterator[tuple[str, object]]:
        return ((asset.name, date_of(day).date()) for asset in assets for day in asset.days)

    register = ((asset.name, asset.class_name, START.date()) for asset in assets)
    for name, header, rows in (
        ("assets", ("asset", "class", "observed_from"), register),
        ("failures", ("asset", "failed_at"), failures()),
    ):
        with (directory / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])
    config = directory / "monitor.toml"
    config.write_text(
        '[sources.plant]\npath = "."\nassets = "assets.csv"\nfailures = "failures.csv"\n\n'
        "[compute]\nworkers = 1\n"
    )
    return config

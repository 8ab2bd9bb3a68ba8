"""The asset rule in simulated ordinary plants: the first tables of docs/alerts/trend.md."""

import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from monitor.analyses.rules.trend_watch import analyse_borrowers, analyse_members
from monitor.config import load_config
from monitor.config.analysis import Settings
from monitor.cycle import Monitor
from monitor.domain.histories import AssetHistory, ClassHistory, Clock
from monitor.domain.results import Result, Signal
from monitor.domain.units import DAY
from monitor.stats.common import Floats
from monitor.store import Store
from monitor.store.alerts import list_alerts
from studies.ordinary_plant import (
    DAYS,
    FAMILIES,
    START,
    YEAR,
    SimulatedAsset,
    date_of,
    draw_class,
    draw_plant,
    write_plant,
)
from studies.tables import publish

PAGE = "alerts/trend.md"
DEFAULTS = Settings()

Plant = Sequence[Sequence[SimulatedAsset]]
Found = Mapping[str, Sequence[Signal]]
Rows = Iterator[Sequence[str]]

_DAY = np.arange(DAYS)
PACES = {
    "Seasons, 4 to 1": 1 + 0.6 * np.cos(2 * np.pi * _DAY / YEAR),
    "Winters of 75 days, 6 to 1": np.where(_DAY % 365 < 75, 3.0, 0.5),
    "Storms of 9 days, 15 to 1": np.where(_DAY % 500 > 490, 15.0, 1.0),
    "Every asset doubles in year 6": np.where(_DAY > 5 * YEAR, 2.0, 1.0),
}


def seeded(case: str) -> Generator:
    return np.random.default_rng(zlib.crc32(case.encode()))


def history_of(name: str, days: Floats, since: float = 0.0, until: float = DAYS) -> AssetHistory:
    days = days[(days > since) & (days <= until)]
    window, origin = np.array([since, until], float), START.timestamp()
    return AssetHistory(
        asset=name,
        hours=(days - since) * 24,
        stamps=origin + days * DAY,
        mode_codes=np.zeros(len(days), np.int32),
        mode_names=("",),
        clock=Clock(origin + window * DAY, (window - since) * 24),
        resolution=24.0,
    )


def histories(members: Sequence[SimulatedAsset], until: float = DAYS) -> tuple[AssetHistory, ...]:
    return tuple(history_of(asset.name, asset.days, until=until) for asset in members)


def among(members: Sequence[AssetHistory], settings: Settings = DEFAULTS) -> dict[str, Result]:
    names = {member.asset for member in members}
    return analyse_members(ClassHistory("C", tuple(members)), names, settings)


def alone(asset: AssetHistory, settings: Settings = DEFAULTS) -> Result:
    return analyse_borrowers([asset], [asset], settings)[asset.asset]


def by_class(plant: Plant, settings: Settings = DEFAULTS) -> Found:
    results = (among(histories(members), settings) for members in plant)
    return {name: result.signals for each in results for name, result in each.items()}


def by_fleet(plant: Plant) -> Found:
    fleet = [asset for members in plant for asset in histories(members)]
    results = analyse_borrowers([asset for asset in fleet if len(asset.hours)], fleet, DEFAULTS)
    return {name: result.signals for name, result in results.items()}


def each_alone(plant: Plant) -> Found:
    assets = (asset for members in plant for asset in histories(members) if len(asset.hours))
    return {asset.asset: alone(asset).signals for asset in assets}


def by_the_cycle(plant: Plant) -> Found:
    """The assets' alerts of every kind, from files through a store."""
    with tempfile.TemporaryDirectory() as folder:
        config = load_config(write_plant(plant, Path(folder)))
        with Monitor(config) as monitor:
            monitor.run(date_of(DAYS), tell=False)
        with Store(config.store.url) as store, store.reading() as db:
            alerts = list_alerts(db, subject_kind="asset")
    found = defaultdict(list)
    for alert in alerts:
        found[alert.subject].append(alert.signal)
    return found


class Outcome(NamedTuple):
    asset: SimulatedAsset
    false_alerts: int
    """In either direction, while it was unchanged."""
    days: float
    failures: float
    """From its change to the first `worse` trend alert; infinite if there was none."""


def outcomes(plant: Plant, found: Found) -> list[Outcome]:
    told = []
    for asset in (asset for members in plant for asset in members):
        signals = found.get(asset.name, ())
        days = [(signal.detected_at - START).total_seconds() / DAY for signal in signals]
        news = (
            day
            for day, signal in zip(days, signals, strict=True)
            if day > asset.changed and (signal.kind, signal.direction) == ("trend", "worse")
        )
        caught = min(news, default=np.inf)
        failures = np.count_nonzero((asset.days > asset.changed) & (asset.days <= caught))
        delays = (caught - asset.changed, failures) if caught < np.inf else (np.inf, np.inf)
        told.append(Outcome(asset, sum(day <= asset.changed for day in days), *delays))
    return told


@dataclass(frozen=True)
class Score:
    outcomes: Sequence[Outcome]

    def of(self, family: str) -> "Score":
        return replace(self, outcomes=[o for o in self.outcomes if o.asset.family == family])

    @property
    def years(self) -> float:
        return sum(min(o.asset.changed, DAYS) for o in self.outcomes) / YEAR

    @property
    def false_alerts(self) -> float:
        """In 1,000 years of unchanged assets."""
        return 1000 * sum(o.false_alerts for o in self.outcomes) / self.years

    def caught(self, factor: float) -> float:
        return float(np.mean([o.days <= YEAR for o in self.outcomes if o.asset.factor == factor]))

    def cells(self) -> list[str]:
        cells = [f"{len(self.outcomes):,}", f"{self.false_alerts:.2f}"]
        for factor in (10, 5):
            failures = [o.failures for o in self.outcomes if o.asset.factor == factor]
            median = np.quantile(failures, 0.5, method="inverted_cdf")
            told = f"{median:.0f}" if np.isfinite(median) else "most never"
            cells.append(f"{self.caught(factor):.0%} ({told})")
        return cells


def cycle_rows(plants: int) -> Rows:
    rng = seeded("the cycle")
    drawn = (draw_plant(rng, 40) for _ in range(plants))
    scores = [Score(outcomes(plant, by_the_cycle(plant))) for plant in drawn]
    whole = Score([outcome for score in scores for outcome in score.outcomes])
    yield f"All {plants} plants", *whole.cells()
    for family in FAMILIES:
        yield f"... gaps {family}", *whole.of(family).cells()
    worst = [f"{min(score.caught(factor) for score in scores):.0%}" for factor in (10, 5)]
    yield (
        "The worst plant for each figure",
        "",
        f"{max(s.false_alerts for s in scores):.2f}",
        *worst,
    )


def other_rows(classes: int) -> Rows:
    small = draw_plant(seeded("small"), 10 * classes, sizes=(2, 7))
    found = {}
    for first in range(0, len(small), 200):
        found |= by_fleet(small[first : first + 200])
    yield "Classes of 2 to 7, which borrow from the fleet", *Score(outcomes(small, found)).cells()
    yield "Each asset alone in its store", *Score(outcomes(small, each_alone(small))).cells()
    for name, pace in PACES.items():
        plant = draw_plant(seeded(name), classes, pace=pace)
        yield name, *Score(outcomes(plant, by_class(plant))).cells()


def fan(rng: Generator) -> AssetHistory:
    """Nine failures in six years, and then 14 in 20 days."""
    days = np.r_[rng.uniform(0, 6 * YEAR, 9), 6 * YEAR + rng.uniform(0, 20, 14)]
    return history_of("fan", np.sort(days))


def fan_delay(history: AssetHistory, result: Result) -> float:
    stamps = (signal.detected_at.timestamp() - 1e-3 for signal in result.signals)
    seen = (np.searchsorted(history.stamps, stamp) + 1 - 9 for stamp in stamps)
    return next((float(count) for count in seen if count > 0), np.inf)


def fan_delays(family: str | None, count: int) -> list[float]:
    rng, delays = seeded(f"fan {family}"), []
    for _ in range(count):
        history = fan(rng)
        if family:
            members = (history, *histories(draw_class(rng, "C", family, turning=0)))
            result = analyse_members(ClassHistory("C", members), {"fan"}, DEFAULTS)["fan"]
        delays.append(fan_delay(history, result if family else alone(history)))
    return delays


def fan_rows(count: int) -> Rows:
    for family in (*FAMILIES, None):
        delays = np.array(fan_delays(family, count))
        shares = (f"{np.mean(delays <= most):.0%}" for most in (5, 8))
        yield f"Gaps {family}" if family else "None", f"{np.median(delays):.0f}", *shares


def main() -> None:
    figures = ["Assets", "False alerts", "Tenfold", "Fivefold"]
    publish(PAGE, "plant", ["Through the cycle", *figures], cycle_rows(6))
    publish(PAGE, "other plants", ["Plant", *figures], other_rows(100))
    publish(
        PAGE, "fan", ["Classmates", "Median failures", "By the 5th", "By the 8th"], fan_rows(100)
    )


if __name__ == "__main__":
    main()

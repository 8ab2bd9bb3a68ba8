"""Seeded, simulated sources in PostgreSQL."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import psycopg

from benchmarks.deployment import deployment
from benchmarks.versions import TODAY, released

END = datetime(2026, 1, 1, tzinfo=UTC)
YEARS = 10
ASSETS_A_CLASS = 200
_MODES = ("seal", "bearing", "motor", "seal|bearing", None)
_PLANT_TABLES = {
    "assets": "asset text, class text, in_service timestamptz",
    "failures": "asset text, failed_at timestamptz, mode text",
}

PLANT_FEEDS = {
    "assets": "SELECT * FROM assets",
    "failures": "SELECT * FROM failures",
}
PRICED_FEEDS = PLANT_FEEDS | {
    "failures": "SELECT *, 1 + id % 17 AS downtime, 100 * (1 + id % 29) AS cost FROM failures"
}
WARRANTY_FEEDS = {"sales": "SELECT * FROM sales", "claims": "SELECT * FROM claims"}


def _copy(url: str, table: str, rows: Iterable[Sequence[object]]) -> None:
    with psycopg.connect(url) as db:
        with db.cursor().copy(f"COPY {table} FROM STDIN") as stream:
            for row in rows:
                stream.write_row(row)
        db.execute(f"ANALYZE {table.split()[0]}")


def _create(url: str, **tables: str) -> None:
    with psycopg.connect(url) as db:
        for name, columns in tables.items():
            db.execute(f"CREATE TABLE {name} (id serial, {columns}, updated_at timestamptz)")
            db.execute(f"CREATE INDEX ON {name} (updated_at)")


def failure_hours(asset: int, failures: int) -> np.ndarray:
    """Each failure's time and then the end of observation, which is seven to ten years.

    Most assets are steady; one in twenty triples its rate, and one in twenty has two states.
    """
    rng = np.random.default_rng([7, asset])
    gaps = rng.exponential(size=failures + 1)
    if asset % 20 == 0:
        gaps[failures * 6 // 10 :] /= 3
    elif asset % 20 == 1:
        gaps[np.cumsum(rng.random(failures + 1) < 0.2) % 2 == 1] /= 10
    return np.cumsum(gaps) / gaps.sum() * YEARS * 8766 * rng.uniform(0.7, 1)


def fill_plant(url: str, assets: int, failures_each: int, *, alike: bool = True) -> None:
    """Unless they are `alike`, the assets' rates differ by 70% about that mean."""
    _create(url, **_PLANT_TABLES)
    starts, counts = [], [failures_each] * assets
    if not alike:
        counts = (
            np.random.default_rng(6).negative_binomial(2, 2 / (2 + failures_each), assets).tolist()
        )

    def failures() -> Iterator[tuple[object, ...]]:
        for asset, count in enumerate(counts):
            hours = failure_hours(asset, count)
            starts.append(END - timedelta(hours=round(hours[-1]) + 1))
            modes = np.random.default_rng([8, asset]).integers(len(_MODES), size=count)
            for hour, mode in zip(hours[:-1].tolist(), modes.tolist(), strict=True):
                at = starts[-1] + timedelta(seconds=round(3600 * hour))
                yield f"A-{asset:05}", at, _MODES[mode], at

    _copy(url, "failures (asset, failed_at, mode, updated_at)", failures())
    register = (
        (f"A-{asset:05}", f"Class {asset // ASSETS_A_CLASS:02}", start, start)
        for asset, start in enumerate(starts)
    )
    _copy(url, "assets (asset, class, in_service, updated_at)", register)


def add_failures(url: str, assets: int, count: int, at: datetime) -> None:
    """On assets drawn from the whole fleet, so that most classes are touched."""
    chosen = np.random.default_rng(int(at.timestamp())).choice(assets, count, replace=False)
    rows = ((f"A-{asset:05}", at, at) for asset in chosen)
    _copy(url, "failures (asset, failed_at, updated_at)", rows)


def add_usual_failures(url: str, assets: int, start: datetime, end: datetime) -> None:
    """Those of that time, at ten an asset and year."""
    rng, seconds = np.random.default_rng(int(start.timestamp())), (end - start).total_seconds()
    count = rng.poisson(10 * assets * seconds / 3600 / 8766)
    times = (start + timedelta(seconds=s) for s in rng.integers(1, seconds, count).tolist())
    rows = (
        (f"A-{rng.integers(assets):05}", at, _MODES[rng.integers(len(_MODES))], at) for at in times
    )
    _copy(url, "failures (asset, failed_at, mode, updated_at)", rows)


def fill_pipes(url: str, pipes: int) -> None:
    """One class, laid over 25 years, whose pipes break once in 70 years on average."""
    _create(url, **_PLANT_TABLES)
    rng = np.random.default_rng(5)
    ages = rng.integers(365, 25 * 365, pipes)
    counts = rng.poisson(rng.gamma(0.7, 1 / 70 / 0.7, pipes) * ages / 365)
    laid = [END - timedelta(days) for days in ages.tolist()]
    register = ((f"A-{pipe:05}", "Pipes", at, at) for pipe, at in enumerate(laid))
    _copy(url, "assets (asset, class, in_service, updated_at)", register)
    breaks = (
        (f"A-{pipe:05}", at, ("leak", "burst", None)[rng.integers(3)], at)
        for pipe in np.repeat(np.arange(pipes), counts).tolist()
        for at in [END - timedelta(int(rng.integers(1, ages[pipe])))]
    )
    _copy(url, "failures (asset, failed_at, mode, updated_at)", breaks)


def fill_warranty(url: str, products: int) -> None:
    """Sixty months and 5,000 rows a product: 4,000 deliveries in 120 lots, and 1,000 claims."""
    _create(
        url,
        sales="product text, sold_at timestamptz, quantity float, lot text",
        claims="product text, sold_at timestamptz, lot text, claimed_at timestamptz, part text",
    )
    days = (END - END.replace(year=END.year - 5)).days
    calendar = [END - timedelta(days - day) for day in range(days)]
    lots = [f"L{120 * day // days}" for day in range(days)]

    def sale_days(product: int) -> np.ndarray:
        return np.random.default_rng([9, product]).integers(days, size=4000)

    def sales() -> Iterator[tuple[object, ...]]:
        for product in range(products):
            for day in sale_days(product).tolist():
                yield f"M-{product:04}", calendar[day], 10, lots[day], calendar[day]

    def claims() -> Iterator[tuple[object, ...]]:
        for product in range(products):
            rng, sold = np.random.default_rng([10, product]), sale_days(product).repeat(10)
            failed = sold + (20_000 * rng.weibull(rng.uniform(0.8, 1.05), len(sold))).astype(int)
            units = rng.choice(np.flatnonzero(failed < days), 1000, replace=False)
            found = sold[units].tolist(), failed[units].tolist(), rng.integers(10, size=1000)
            for day, claimed, part in zip(*found, strict=True):
                at = calendar[claimed]
                yield f"M-{product:04}", calendar[day], lots[day], at, f"P{part}", at

    _copy(url, "sales (product, sold_at, quantity, lot, updated_at)", sales())
    _copy(url, "claims (product, sold_at, lot, claimed_at, part, updated_at)", claims())


@cache
def compile_kernels() -> None:
    """Of both versions, so that no measurement includes it."""
    for version in (TODAY, released()):
        with deployment(PLANT_FEEDS | WARRANTY_FEEDS, version, workers=1) as small:
            fill_plant(small.source_url, 40, 100)
            fill_warranty(small.source_url, 2)
            small.run(END)

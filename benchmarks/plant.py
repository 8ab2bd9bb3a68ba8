"""An ordinary plant, whose assets fail two or three times a year, from 1,000 assets to 100,000."""

from collections.abc import Iterator

import psycopg

from benchmarks import simulated, web
from benchmarks.deployment import Cost, Deployment, deployment
from benchmarks.simulated import END, PRICED_FEEDS
from benchmarks.timing import Row, wall_seconds
from benchmarks.versions import released
from monitor.store import Store
from monitor.store.track_record import score_quarter

SIZES, FAILURES = (1000, 10_000, 100_000), 20


def rows() -> Iterator[Row]:
    simulated.compile_kernels()
    seconds = []
    for assets in SIZES:
        with deployment(PRICED_FEEDS, released()) as old:
            before, stored_before = _first_cycle(old, assets)
        with deployment(PRICED_FEEDS) as plant:
            first, stored = _first_cycle(plant, assets)
            seconds.append(first.seconds / assets)
            work = f"First cycle, {assets:,} assets and {first.summary['new'] - assets:,} failures"
            ratio = first.seconds / before.seconds
            ours, theirs = f"{first.seconds:.0f} s: {ratio:.2f} times", f"{before.seconds:.0f} s"
            yield Row(work, ours, "1.25 times", ratio <= 1.25, theirs)
            ours, theirs = (
                f"{cost.gigabytes:.2f} GB; {size / 1e6:,.0f} MB"
                for cost, size in ((first, stored), (before, stored_before))
            )
            yield Row("Its peak memory; its store", ours, "2 GB", first.gigabytes < 2, theirs)
            if assets == SIZES[-1]:
                ratio = seconds[-1] / seconds[-2]
                work = f"Its time an asset, over that of {SIZES[-2]:,}"
                yield Row(work, f"{ratio:.2f} times", "1.2 times", ratio <= 1.2)
                yield from web.measure(plant.config)
                yield Row("Scoring a past quarter's outlook", f"{_scoring(plant):.0f} s", "", None)


def _scoring(plant: Deployment) -> float:
    with Store(plant.config.store.url) as store, store.reading() as db:
        return wall_seconds(lambda: score_quarter(db, END), 1)


def _first_cycle(plant: Deployment, assets: int) -> tuple[Cost, int]:
    simulated.fill_plant(plant.source_url, assets, FAILURES, alike=False)
    cost = plant.run(END)
    with psycopg.connect(plant.store_url) as db:
        [(size,)] = db.execute("SELECT pg_database_size(current_database())")
    return cost, size

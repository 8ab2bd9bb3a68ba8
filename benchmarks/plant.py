"""An ordinary plant, whose assets fail two or three times a year, from 1,000 assets to 100,000."""

from collections.abc import Iterator

import psycopg

from benchmarks import simulated, web
from benchmarks.deployment import Cost, Deployment, deployment
from benchmarks.simulated import END, PRICED_FEEDS
from benchmarks.timing import Row
from benchmarks.versions import released

SIZES, FAILURES = (1000, 10_000, 100_000), 20


def rows() -> Iterator[Row]:
    simulated.compile_kernels()
    seconds = []
    for assets in SIZES:
        with deployment(PRICED_FEEDS, released()) as old:
            _, before = _first_cycle(old, assets)
        with deployment(PRICED_FEEDS) as plant:
            first, measured = _first_cycle(plant, assets)
            seconds.append(first.seconds / assets)
            work = f"First cycle, {assets:,} assets and {first.summary['new'] - assets:,} failures"
            is_last = assets == SIZES[-1]
            met = first.gigabytes < 2 if is_last else None
            yield Row(work, measured, "2 GB" * is_last, met, before)
            if is_last:
                ratio = seconds[-1] / seconds[-2]
                work = f"Its time an asset, over that of {SIZES[-2]:,}"
                yield Row(work, f"{ratio:.2f} times", "1.2 times", ratio <= 1.2)
                yield from web.measure(plant.config)


def _first_cycle(plant: Deployment, assets: int) -> tuple[Cost, str]:
    simulated.fill_plant(plant.source_url, assets, FAILURES, alike=False)
    cost = plant.run(END)
    with psycopg.connect(plant.store_url) as db:
        [(size,)] = db.execute("SELECT pg_database_size(current_database())")
    return (
        cost,
        f"{cost.seconds:.0f} s, {cost.gigabytes:.2f} GB of memory, {size / 1e6:,.0f} MB stored",
    )

"""How much the store grows in a simulated year, at ten failures an asset and year."""

import sqlite3
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import psycopg

from benchmarks import simulated
from benchmarks.deployment import Deployment, deployment
from benchmarks.simulated import END, PLANT_FEEDS, PRICED_FEEDS
from benchmarks.timing import Row
from benchmarks.versions import TODAY, Version, released

ASSETS, PAST_FAILURES = 100, 85
_DAY = timedelta(days=1)


def rows() -> Iterator[Row]:
    simulated.compile_kernels()
    cases = [(name, name == "SQLite") for name in ("SQLite", "PostgreSQL")]
    with ThreadPoolExecutor(2) as pool:
        years = {
            (name, kind): pool.submit(_kilobytes, version, feeds, sqlite)
            for kind, version, feeds in (
                ("priced", TODAY, PRICED_FEEDS),
                ("plain", TODAY, PLANT_FEEDS),
                ("released", released(), PLANT_FEEDS),
            )
            for name, sqlite in cases
        }
    for name, _ in cases:
        plain, priced, before = (years[name, k].result() for k in ("plain", "priced", "released"))
        yield Row(name, f"{plain:.0f} kB", "100 kB", plain <= 100, f"{before:.0f} kB")
        work = f"{name}, with a cost and a downtime on every failure"
        yield Row(work, f"{priced:.0f} kB", "100 kB", priced <= 100)


def _kilobytes(version: Version, feeds: dict[str, str], sqlite: bool) -> float:
    with (
        deployment(feeds, version, sqlite=sqlite, workers=1) as plant,
        plant.daemon(tell=False) as cycle,
    ):
        simulated.fill_plant(plant.source_url, ASSETS, PAST_FAILURES)
        cycle(END)
        first = _size(plant)
        for day in range(1, 366):
            at = END + day * _DAY
            simulated.add_usual_failures(plant.source_url, ASSETS, at - _DAY, at)
            cycle(at)
            if day % 7 == 0:
                _size(plant)
        return (_size(plant) - first) / ASSETS / 1000


def _size(plant: Deployment) -> int:
    """After a plain vacuum, as PostgreSQL would by itself have had the time for."""
    if plant.store_url.startswith("sqlite"):
        with closing(sqlite3.connect(plant.store_url.removeprefix("sqlite:///"))) as file:
            query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            return int(file.execute(query).fetchone()[0])
    with psycopg.connect(plant.store_url, autocommit=True) as db:
        db.execute("VACUUM ANALYZE")
        [(size,)] = db.execute("SELECT pg_database_size(current_database())")
        return int(size)

"""The migration of a store that the released version wrote, and queries before and after it."""

import time
from collections.abc import Iterator

import psycopg

from benchmarks.deployment import Deployment
from benchmarks.timing import Row, wall_seconds

_ALL = """SELECT count(*), sum(hashtextextended(concat_ws(' ', as_of, subject, analysis, metric,
        key, value, lower, upper, note, cycle, input_digest, result_id, position), 0))
    FROM estimate_history"""
_QUERIES = {
    "One asset's whole history in SQL": "SELECT * FROM estimate_history WHERE subject = 'A-00002'",
    "One metric of every asset in SQL": "SELECT subject, value, lower, upper FROM estimate_latest "
    "WHERE analysis = 'prior' AND metric = 'rate'",
}


def rows(plant: Deployment) -> Iterator[Row]:
    with psycopg.connect(plant.store_url, autocommit=True, prepare_threshold=None) as db:

        def state() -> tuple[tuple[int, int], float, list[float]]:
            db.execute("VACUUM ANALYZE")
            [(size,)] = db.execute("SELECT pg_database_size(current_database())")
            [content] = db.execute(_ALL)
            times = [wall_seconds(lambda q=q: db.execute(q).fetchall()) for q in _QUERIES.values()]
            return content, size / 1e9, times

        content, size, times = state()
        started = time.perf_counter()
        plant.command("outbox")
        seconds = time.perf_counter() - started
        kept, new_size, new_times = state()
    if kept != content:
        raise AssertionError("the migration changed the estimates")
    work = f"Migrating the store that 0.1.0 then has, of {content[0]:,} estimates"
    yield Row(work, f"{seconds:.0f} s; {new_size:.2f} GB after", "", None, f"{size:.2f} GB")
    for work, after, before in zip(_QUERIES, new_times, times, strict=True):
        yield Row(work, f"{1000 * after:.0f} ms", "", None, f"{1000 * before:.0f} ms")

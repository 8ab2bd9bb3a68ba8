"""Whole cycles over a simulated fleet of 10,000 assets and a million failures."""

import subprocess
from collections.abc import Iterator
from datetime import timedelta
from statistics import median

import psycopg

from benchmarks import peer_script, simulated
from benchmarks.deployment import Cost, Deployment, deployment
from benchmarks.simulated import END, PLANT_FEEDS
from benchmarks.timing import Row, wall_seconds
from monitor.analyses.run.step import analyse
from monitor.analyses.run.workers import Workers
from monitor.config.runtime import Compute
from monitor.cycle import Monitor
from monitor.progress import unwatched
from monitor.store import Store
from monitor.store.cycles import begin_cycle
from monitor.store.estimates import Selection, read_estimates
from monitor.store.subjects import mark_all_due

ASSETS, FAILURES = 10_000, 100
_MINUTE = timedelta(minutes=1)


def rows() -> Iterator[Row]:
    with deployment(PLANT_FEEDS) as small:
        simulated.fill_plant(small.source_url, ASSETS // 10, FAILURES)
        small.run(END - timedelta(days=2000))  # compiles the kernels, if that is still to do
        yield _both_cores(small)
    with deployment(PLANT_FEEDS) as small:
        simulated.fill_plant(small.source_url, ASSETS // 10, FAILURES)
        tenth = small.run(END)
    with deployment(PLANT_FEEDS) as large:
        simulated.fill_plant(large.source_url, ASSETS, FAILURES)
        first = large.run(END)
        yield from _first_cycle(first, tenth)
        yield _growth(large)
        yield from _later_cycles(large, first)
        yield from _starts(large)
        yield _history(large)


def _first_cycle(first: Cost, tenth: Cost) -> Iterator[Row]:
    work = "First cycle, 10,000 assets and 1,000,000 failures"
    ours, theirs = first.cpu_seconds / ASSETS, peer_script.cpu_seconds_an_asset()
    measured = (
        f"{first.seconds:.0f} s; {1000 * ours:.1f} ms of CPU an asset, the database's included, "
        f"against {1000 * theirs:.0f} ms for a script of the peers: {theirs / ours:.0f} times less"
    )
    yield Row(work, measured, "20 times less", theirs / ours >= 20)
    memory = f"{first.gigabytes:.2f} GB; {tenth.gigabytes:.2f} GB for a tenth of the fleet"
    yield Row("Its peak memory, all processes", memory, "under 1.5 GB", first.gigabytes < 1.5)
    ratio = first.seconds / tenth.seconds
    yield Row("Ten times the assets", f"{ratio:.1f} times the time", "at most 12", ratio <= 12)


def _later_cycles(large: Deployment, first: Cost) -> Iterator[Row]:
    def share(work: str, seconds: float, most: float) -> Row:
        part = seconds / first.seconds
        measured = f"{seconds:.2f} s, {part:.1%} of the first"
        return Row(work, measured, f"at most {most:.0%}", part <= most)

    with Monitor(large.config) as monitor:
        busy = []
        for minutes in range(1, 9):  # the first starts the workers, as a daemon's first cycle does
            simulated.add_failures(large.source_url, ASSETS, 100, END + minutes * _MINUTE)
            busy.append(monitor.run(END + minutes * _MINUTE))
        stored = _scalar(large, "SELECT max(id) FROM results")
        idle = monitor.run(END + 10 * _MINUTE)
    if _scalar(large, "SELECT max(id) FROM results") != stored or busy[-1].analysed != 100:
        raise AssertionError("a cycle recomputed what had not changed")
    work = f"The daemon's next cycle, 100 new failures in about {busy[-1].classes} classes"
    for reported, ending in ((False, "no alert"), (True, "with an alert's report")):
        if times := [each.seconds for each in busy[1:] if bool(each.reports) == reported]:
            yield share(f"{work}, {ending} (median of {len(times)})", median(times), 0.03)
    yield share("The daemon's cycle with nothing new; no estimate written", idle.seconds, 0.01)
    simulated.add_failures(large.source_url, ASSETS, 100, END + 11 * _MINUTE)
    yield share(
        "The same 100 by `monitor run`, a new process", large.run(END + 11 * _MINUTE).seconds, 0.03
    )
    yield share("Nothing new by `monitor run`", large.run(END + 12 * _MINUTE).seconds, 0.01)
    reconciled = large.run(END + timedelta(days=1)).seconds
    yield Row("The daily full comparison with the source", f"{reconciled:.0f} s", "", None)


def _both_cores(small: Deployment) -> Row:
    config = small.config

    def seconds(count: int) -> float:
        workers = Workers(Compute(workers=count))

        def step() -> None:
            with store.writing() as db:
                mark_all_due(db)
                cycle = begin_cycle(db, END, config.settings)
            analyse(store, config, cycle, workers, unwatched)

        try:
            return wall_seconds(step, repeats=2)
        finally:
            workers.close()

    with Store(config.store.url) as store:
        gain = seconds(1) / seconds(2)
    return Row("Analysis on two workers", f"{gain:.2f} times one worker", "1.7 times", gain >= 1.7)


def _growth(large: Deployment) -> Row:
    """An asset is recomputed at each failure, and a week after its last recomputation.

    So is a class, if no two of its failures arrive in one cycle.
    """
    size = _scalar(
        large, "SELECT pg_total_relation_size('results') + pg_total_relation_size('estimates')"
    )
    whole = _scalar(large, "SELECT pg_database_size(current_database())")
    by_kind = """SELECT sum(pg_column_size(r.*)
            + 110 * (SELECT count(*) FROM estimates WHERE result_id = r.id))
        FROM results r JOIN subjects s ON s.id = r.subject_id"""
    class_share = _scalar(large, by_kind + " WHERE s.kind = 'class'") / _scalar(large, by_kind)
    failures_a_year = FAILURES / simulated.YEARS
    assets_a_year = size * (1 - class_share) * (52 + failures_a_year / 2)
    class_runs = 52 + failures_a_year * simulated.ASSETS_A_CLASS
    classes_a_year = size * class_share * class_runs
    measured = (
        f"{whole / 1e9:.2f} GB after the first cycle, of which {size / 1e6:.0f} MB are results. "
        f"Projected for a year of 100,000 failures and weekly refreshes: "
        f"{assets_a_year / 1e9:.1f} GB for assets, "
        f"and at most {classes_a_year / 1e9:.1f} GB for classes"
    )
    return Row("Size of the store", measured, "", None)


def _starts(large: Deployment) -> Iterator[Row]:
    for arguments in (large.command("status"), [*large.command()[:3], "--help"]):
        seconds = wall_seconds(
            lambda line=arguments: subprocess.run(line, capture_output=True, check=True)
        )
        yield Row(f"`monitor {arguments[3]}`", f"{seconds:.2f} s", "about 0.5 s", seconds <= 0.6)


def _history(large: Deployment) -> Row:
    """The stored results are repeated until there are ten million values."""
    with psycopg.connect(large.store_url, autocommit=True) as db:
        last, values = (
            _scalar(large, "SELECT max(id) FROM results"),
            _scalar(large, "SELECT count(*) FROM estimates"),
        )
        for shift in range(int(last), int(last * 10_000_000 / values) + 1, int(last)):
            db.execute(
                f"""INSERT INTO results SELECT id + {shift}, subject_id, analysis, cycle_id, as_of,
                    input_digest, status, reason, signals, detail FROM results WHERE id <= {last};
                INSERT INTO estimates SELECT result_id + {shift}, position, metric, key, value,
                    lower, upper, note FROM estimates WHERE result_id <= {last}"""
            )
        db.execute("ANALYZE")
    with Store(large.config.store.url) as store:

        def read(name: str) -> int:
            with store.reading() as db:
                return len(list(read_estimates(db, Selection(subject=name))))

        found = read("A-00002")
        names = iter(f"A-{asset:05}" for asset in range(3, ASSETS, ASSETS // 10))
        seconds = max(wall_seconds(lambda: read(next(names)), repeats=1) for _ in range(4))
    work = (
        f"One asset's {found:,} values from {_scalar(large, 'SELECT count(*) FROM estimates'):,.0f}"
    )
    return Row(work, f"{1000 * seconds:.0f} ms", "under 100 ms", seconds < 0.1)


def _scalar(where: Deployment, query: str) -> float:
    with psycopg.connect(where.store_url) as db:
        [(value,)] = db.execute(query)
    return value if isinstance(value, int) else float(value)

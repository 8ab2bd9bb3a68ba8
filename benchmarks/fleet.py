"""Whole cycles over a simulated fleet of 10,000 assets and a million failures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from statistics import median

from benchmarks import peer_script, simulated, upgrade
from benchmarks.deployment import Cost, Deployment, deployment
from benchmarks.simulated import END, PLANT_FEEDS
from benchmarks.timing import Row, wall_seconds
from benchmarks.versions import TODAY, released

ASSETS, FAILURES = 10_000, 100
_MINUTE, _DAY = timedelta(minutes=1), timedelta(days=1)


@dataclass(frozen=True)
class _Life:
    """The cycles of one deployment, in seconds but for the first."""

    first: Cost
    new_failures: float
    idle: float
    weekly: float
    daily: list[float]
    new_failures_by_run: float
    status: float


def rows() -> Iterator[Row]:
    simulated.compile_kernels()
    with deployment(PLANT_FEEDS, released()) as old:
        before = _live(old)
        upgraded = list(upgrade.rows(replace(old, version=TODAY)))
    with deployment(PLANT_FEEDS) as new:
        today = _live(new)
    yield from _first_cycle(today.first, before.first)

    def share(work: str, seconds: Callable[[_Life], float], most: float | None = None) -> Row:
        ours, theirs = (
            f"{seconds(each):.{1 if seconds(each) > 1 else 2}f} s, "
            f"{seconds(each) / each.first.seconds:.1%} of the first"
            for each in (today, before)
        )
        met = seconds(today) / today.first.seconds <= most if most else None
        return Row(work, ours, f"{100 * most:g}%" if most else "", met, theirs)

    yield share("The daemon's cycle with 100 new failures", lambda it: it.new_failures, 0.015)
    yield share("The same by `monitor run`", lambda it: it.new_failures_by_run)
    yield share("The daemon's cycle with nothing new", lambda it: it.idle, 0.01)
    yield share("A week in one cycle, refreshes included", lambda it: it.weekly, 0.2)
    yield share("A week in seven daily cycles", lambda it: sum(it.daily), 0.2)
    yield share("The middle one of those", lambda it: median(it.daily))
    yield Row("`monitor status`", f"{today.status:.2f} s", "", None, f"{before.status:.2f} s")
    yield from upgraded


def _live(plant: Deployment) -> _Life:
    simulated.fill_plant(plant.source_url, ASSETS, FAILURES)
    with plant.daemon() as cycle:
        first, busy = cycle(END), []
        for at in (END + minutes * _MINUTE for minutes in range(1, 8)):
            simulated.add_failures(plant.source_url, ASSETS, 100, at)
            busy.append(cycle(at))
        idle = cycle(END + 10 * _MINUTE)
        if [each.summary["analysed"] for each in (busy[-1], idle)] != [100, 0]:
            raise AssertionError("a cycle recomputed what had not changed")

        def days_after(start: datetime, days: int) -> float:
            simulated.add_usual_failures(plant.source_url, ASSETS, start, start + days * _DAY)
            return cycle(start + days * _DAY).seconds

        start = END + 10 * _MINUTE
        weekly = days_after(start, 7)
        daily = [days_after(start + day * _DAY, 1) for day in range(7, 14)]
    at = start + 14 * _DAY + _MINUTE
    simulated.add_failures(plant.source_url, ASSETS, 100, at)
    # A report takes the same few seconds in a fleet of any size.
    unreported = median(each.seconds for each in busy if not each.summary["reports"])
    by_run, status = plant.run(at).seconds, wall_seconds(lambda: plant.command("status"), 3)
    return _Life(first, unreported, idle.seconds, weekly, daily, by_run, status)


def _first_cycle(first: Cost, before: Cost) -> Iterator[Row]:
    def steps(cost: Cost) -> str:
        spent = (
            f"{step} {cost.summary['spent'][step]:.0f}" for step in ("pull", "analyse", "judge")
        )
        return f"{cost.seconds:.0f} s ({', '.join(spent)})"

    ratio = first.seconds / before.seconds
    measured = f"{steps(first)}: {ratio:.2f} times"
    yield Row("The first cycle", measured, "1.25 times", ratio <= 1.25, steps(before))
    ours, theirs = (f"{each.gigabytes:.2f} GB" for each in (first, before))
    yield Row("Its peak memory, all processes", ours, "1.5 GB", first.gigabytes < 1.5, theirs)
    peers = peer_script.cpu_seconds_an_asset()
    spent = [each.cpu_seconds / ASSETS for each in (first, before)]
    ours, theirs = (f"{1000 * each:.1f} ms, {peers / each:.0f} times less" for each in spent)
    work = f"Its CPU time an asset, against {1000 * peers:.0f} ms for a script of the peers"
    yield Row(work, ours, "20 times less", peers / spent[0] >= 20, theirs)

"""The part of analysing and judging that no worker can take from the daemon."""

from collections.abc import Iterator
from datetime import timedelta

from benchmarks import simulated
from benchmarks.deployment import Cost, deployment
from benchmarks.simulated import END, PLANT_FEEDS
from benchmarks.timing import Row
from benchmarks.versions import TODAY, Version, released

ASSETS, FAILURES, WORKERS = 4000, 100, 16
_WEEK = timedelta(days=7)


def rows() -> Iterator[Row]:
    simulated.compile_kernels()
    cycles = zip(_cycles(TODAY), _cycles(released()), strict=True)
    for name, (today, before) in zip(("a first cycle", "a weekly one"), cycles, strict=True):
        ours, theirs = (
            f"{_share(each):.1%}, or {_share(each, '_cpu'):.1%} without the database's time"
            for each in (today, before)
        )
        yield Row(f"The daemon's share in {name}", ours, "5%", _share(today) <= 0.05, theirs)
        ours, theirs = (f"{_gain(_share(each)):.1f} times" for each in (today, before))
        yield Row(f"Projected gain from {WORKERS} workers", ours, "", None, theirs)


def _cycles(version: Version) -> tuple[Cost, Cost]:
    """With one worker, which runs in the daemon's process but is sent pickles all the same."""
    with deployment(PLANT_FEEDS, version, workers=1) as plant, plant.daemon(tell=False) as cycle:
        simulated.fill_plant(plant.source_url, ASSETS, FAILURES)
        first = cycle(END)
        simulated.add_usual_failures(plant.source_url, ASSETS, END, END + _WEEK)
        return first, cycle(END + _WEEK)


def _share(cost: Cost, clock: str = "") -> float:
    analyse, judge, workers = (
        cost.summary["spent"][name + clock] for name in ("analyse", "judge", "workers")
    )
    return float(1 - workers / (analyse + judge))


def _gain(share: float) -> float:
    """The daemon reads and writes while the workers compute, so the slower side sets the pace."""
    return 1 / max(share, (1 - share) / WORKERS)

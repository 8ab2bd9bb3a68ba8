"""Whole cycles over one very large class, many products, and one very long history."""

from collections.abc import Iterator
from datetime import timedelta
from statistics import median

from benchmarks import simulated
from benchmarks.deployment import Cost, deployment
from benchmarks.simulated import END, PLANT_FEEDS
from benchmarks.timing import Row
from benchmarks.versions import TODAY, Version, released
from monitor.cycle import Monitor

PIPES, PRODUCTS = 50_000, 1000
_MINUTE, _HALF_A_DAY = timedelta(minutes=1), timedelta(hours=12)


def rows() -> Iterator[Row]:
    simulated.compile_kernels()
    yield from _one_class()
    today, before = _products(TODAY), _products(released())
    work = f"First cycle, {PRODUCTS:,} products with parts and lots, {today.summary['new']:,} rows"
    ours, theirs = (f"{each.seconds:.0f} s, {each.gigabytes:.2f} GB" for each in (today, before))
    ratio = today.seconds / before.seconds
    met = ratio <= 1.5 and today.gigabytes < 1.5
    yield Row(work, f"{ours}: {ratio:.2f} times", "1.5 times, 1.5 GB", met, theirs)

    _one_asset(1000, "")  # loads the kernels
    for kind, name in (("steady", "A-00002"), ("changing", "A-00000")):
        where = f" WHERE asset = '{name}'"
        shorter, longer = _one_asset(10_000, where), _one_asset(100_000, where)
        measured = f"{shorter:.1f} s and {longer:.1f} s: {longer / shorter:.1f} times"
        work = f"One {kind} asset with 10,000 and with 100,000 failures"
        yield Row(work, measured, "15 times", longer / shorter <= 15)


def _one_class() -> Iterator[Row]:
    both = _pipes(TODAY), _pipes(released())
    ours, theirs = (f"{first.seconds:.0f} s, {first.gigabytes:.2f} GB" for first, *_ in both)
    work = f"First cycle, one class of {PIPES:,} pipes with {both[0][0].summary['new'] - PIPES:,}"
    yield Row(f"{work} failures", ours, "", None, theirs)
    ours, theirs = (f"{one:.1f} s, {one / it.seconds:.1%} of the first" for it, one, _ in both)
    met = both[0][1] / both[0][0].seconds <= 0.02
    yield Row("The daemon's cycle with one new failure there", ours, "2%", met, theirs)
    ours, theirs = (f"{one:.1f} s, {one / it.seconds:.1%} of the first" for it, _, one in both)
    yield Row("The same, when the class's own results are due too", ours, "", None, theirs)


def _pipes(version: Version) -> tuple[Cost, float, float]:
    with deployment(PLANT_FEEDS, version) as network, network.daemon() as cycle:
        simulated.fill_pipes(network.source_url, PIPES)
        first, later = cycle(END), []
        for at in (*(END + n * _MINUTE for n in range(1, 6)), END + _HALF_A_DAY):
            simulated.add_failures(network.source_url, PIPES, 1, at)
            later.append(cycle(at).seconds)
    return first, median(later[:-1]), later[-1]


def _products(version: Version) -> Cost:
    with deployment(simulated.WARRANTY_FEEDS, version) as maker:
        simulated.fill_warranty(maker.source_url, PRODUCTS)
        return maker.run(END)


def _one_asset(failures: int, where: str) -> float:
    """Without the fixed cost of a start and a report, which would flatter the ratio."""
    feeds = {name: query + where for name, query in PLANT_FEEDS.items()}
    with deployment(feeds) as plant:
        simulated.fill_plant(plant.source_url, 3, failures)
        with Monitor(plant.config) as monitor:
            return monitor.run(END, tell=False).seconds

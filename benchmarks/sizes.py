"""Whole cycles over one very long history, and over many products."""

from collections.abc import Iterator

from benchmarks import simulated
from benchmarks.deployment import deployment
from benchmarks.timing import Row
from monitor.cycle import Monitor


def rows() -> Iterator[Row]:
    _one_asset(1000, "")  # loads the kernels
    for kind, where in (
        ("steady", " WHERE asset = 'A-00002'"),
        ("changing", " WHERE asset = 'A-00000'"),
    ):
        shorter, longer = _one_asset(10_000, where), _one_asset(100_000, where)
        measured = f"{shorter:.1f} s and {longer:.1f} s: {longer / shorter:.1f} times"
        work = f"One {kind} asset with 10,000 and with 100,000 failures"
        yield Row(work, measured, "at most 15 times", longer / shorter <= 15)

    with deployment(simulated.WARRANTY_FEEDS) as maker:
        simulated.fill_warranty(maker.source_url, 1000)
        cost = maker.run(simulated.END)
    products, records = cost.summary["analysed"], cost.summary["new"]
    work = f"First cycle, {products:,} products, 60 periods, {records:,} rows"
    measured = f"{cost.seconds:.0f} s, {cost.gigabytes:.2f} GB"
    yield Row(work, measured, "under 1.5 GB", cost.gigabytes < 1.5)


def _one_asset(failures: int, where: str) -> float:
    """Without the fixed cost of a start and a report, which would flatter the ratio."""
    feeds = {name: query + where for name, query in simulated.PLANT_FEEDS.items()}
    with deployment(feeds) as plant:
        simulated.fill_plant(plant.source_url, 3, failures)
        with Monitor(plant.config) as monitor:
            return monitor.run(simulated.END, tell=False).seconds

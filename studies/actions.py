"""Verdicts on useless repairs and on good ones. `python -m studies.actions`."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np
from numpy.random import Generator

from monitor.stats.common import Floats
from monitor.stats.outlook import Baseline, ClassRecords
from monitor.stats.outlook.records import DAY, YEAR
from studies import outlook_fleets as fleets
from studies.ordinary_plant import DAYS
from studies.outlook_fleets import START, Trial
from studies.tables import publish

Occasion = Callable[[Floats, Generator], float | None]
"""When an asset with these failures is repaired, if at all."""

_FROM, _TO = START + 2 * YEAR, START + 6 * YEAR


def any_time(stamps: Floats, rng: Generator) -> float:
    return rng.uniform(_FROM, _TO)


def three_in_90_days(stamps: Floats, rng: Generator) -> float | None:
    ends = stamps[2:][stamps[2:] - stamps[:-2] <= 90 * DAY]
    return next((end for end in ends if _FROM < end < _TO), None)


def worst_half_year(stamps: Floats, rng: Generator) -> float | None:
    """Chosen in hindsight, which is harder on the verdict than any real choice."""
    counts = np.arange(len(stamps)) + 1 - np.searchsorted(stamps, stamps - YEAR / 2)
    counts[(stamps < _FROM) | (stamps > _TO)] = 0
    return float(stamps[counts.argmax()]) if counts.max(initial=0) >= 3 else None


def alarming_run(stamps: Floats, rng: Generator) -> float | None:
    """The first half-year with five failures or more, and four times the asset's own mean."""
    earlier = np.searchsorted(stamps, stamps - YEAR / 2)
    recent = np.arange(len(stamps)) + 1 - earlier
    usual = (earlier + 1) / np.maximum((stamps - START) / (YEAR / 2) - 1, 1)
    ends = stamps[(recent >= 5) & (recent >= 4 * usual)]
    return next((end for end in ends if _FROM < end < _TO), None)


OCCASIONS: dict[str, Occasion] = {
    "At any time": any_time,
    "Three failures in 90 days": three_in_90_days,
    "Its worst half-year": worst_half_year,
    "An alarming run": alarming_run,
}
FLEETS: dict[str, Callable[[Generator], Trial]] = {
    "Ordinary plant": fleets.plant,
    "The same, nothing changes": partial(fleets.plant, turning=0.0),
    "The same, five times as busy": partial(fleets.plant, turning=0.0, pace=np.full(DAYS, 5.0)),
    "Drifting rates": fleets.drifting,
}


def repairs(
    fleet: Callable[[Generator], Trial], occasion: Occasion, rng: Generator
) -> Iterator[tuple[ClassRecords, int, float, float]]:
    """Without end: a class, one of its assets, the time of the repair and the end of the record."""
    while True:
        trial = fleet(rng)
        for records in trial.classes:
            for asset in rng.permutation(len(records.starts))[:10].tolist():
                if done := occasion(records.stamps[records.owners == asset], rng):
                    yield records, asset, done, trial.end


def verdicts(
    fleet: Callable[[Generator], Trial], occasion: Occasion, runs: int, seed: int
) -> dict[float, list[tuple[str, float]]]:
    """Each repair's outcome and the months to it, by the share of later failures that it leaves."""
    rng = np.random.default_rng(seed)
    found: dict[float, list[tuple[str, float]]] = {1.0: [], 0.5: [], 0.1: []}
    for records, asset, done, end in islice(repairs(fleet, occasion, rng), runs):
        baseline, stamps = (
            Baseline.before(records, asset, done),
            records.stamps[records.owners == asset],
        )
        for left, outcomes in found.items():
            verdict = baseline.verdict(stamps[rng.random(len(stamps)) < left], end)
            outcomes.append((verdict.outcome, 12 * (verdict.at - done) / YEAR))
    return found


def rows(runs: int, seed: int) -> Iterator[list[str]]:
    for fleet_name, fleet in FLEETS.items():
        for name, occasion in OCCASIONS.items():
            cells = []
            for left, outcomes in verdicts(fleet, occasion, runs, seed).items():
                months = [wait for outcome, wait in outcomes if outcome == "worked"]
                wait = f" ({np.median(months):.0f})" if months and left < 1 else ""
                failed = sum(outcome == "did not work" for outcome, _ in outcomes)
                cells += [f"{len(months) / runs:.1%}{wait}", f"{failed / runs:.0%}"]
            yield [fleet_name, name, *cells[:-1]]


def main() -> None:
    header = [
        *("Fleet", "Repaired", "Useless: worked", "Useless: did not"),
        *("Halved: worked (months)", "Halved: did not", "A tenth: worked (months)"),
    ]
    publish("methods/actions.md", "verdicts", header, rows(300, 100))


if __name__ == "__main__":
    main()

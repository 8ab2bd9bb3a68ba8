"""How well mistyped meters, imports and repeated calls are told from sound records."""

from collections.abc import Callable

import numpy as np

from monitor.domain.bunches import find_bunches, find_repeats, in_one_bunch
from monitor.domain.histories import Floats
from monitor.domain.meters import read_meter
from monitor.domain.units import DAY, HOUR, YEAR
from studies.tables import publish

Generator = np.random.Generator
SEED, METERS, PLANTS = 2024, 400, 100
_YEARS = 6


def _between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _retyped(change: Callable[[str, int, str], str]) -> Callable[[Generator, Floats, int], None]:
    def spoil(rng: Generator, readings: Floats, at: int) -> None:
        text = str(int(readings[at]))
        readings[at] = float(change(text, int(rng.integers(len(text))), str(rng.integers(10))) or 0)

    return spoil


def _just_below(rng: Generator, readings: Floats, at: int) -> None:
    readings[at] = max(readings[at - 1] - rng.integers(1, 30), 0)


def _reset(rng: Generator, readings: Floats, at: int) -> None:
    readings[at:] -= np.floor(rng.uniform(readings[at - 1], readings[at]))


FAULTS: dict[str, Callable[[Generator, Floats, int], None]] = {
    "None": lambda *_: None,
    "A digit too many": _retyped(lambda text, at, digit: text[: at + 1] + digit + text[at + 1 :]),
    "A digit too few": _retyped(lambda text, at, _: text[:at] + text[at + 1 :]),
    "A wrong digit": _retyped(lambda text, at, digit: text[:at] + digit + text[at + 1 :]),
    "Just below the last": _just_below,
    "A reset": _reset,
}


def meter_error(rng: Generator, fault: str, *, newest: bool) -> float:
    """The share by which one asset's exposure is out."""
    while True:
        count = int(_between(rng, 3, 40))
        spans = np.ceil(rng.exponential(rng.uniform(20, 200), count))
        paces = _between(rng, 3, 150) * rng.lognormal(0, rng.uniform(0.05, 0.6), count)
        times, true = (np.append(0.0, each.cumsum()) for each in (spans, np.ceil(spans * paces)))
        readings, first = true.copy(), int(rng.integers(2))
        FAULTS[fault](rng, readings, count if newest else int(rng.integers(first + 1, count)))
        if np.diff(readings).all():
            use = read_meter(times[first:], readings[first:], from_new=not first).use
            return float(abs(use[-1] / (true[-1] - true[first]) - 1))


def draw_plant(rng: Generator) -> list[Floats]:
    """Each asset's stamps: regular to bursty, and in half of the plants only in working hours."""
    shape, mean = _between(rng, 0.6, 2), YEAR / _between(rng, 0.5, 12)
    by_day, plant = rng.random() < 0.5, []
    for _ in range(int(_between(rng, 10, 1000))):
        stamps = np.cumsum(mean / rng.gamma(4, 0.25) * rng.weibull(shape, 300))
        stamps = stamps[stamps < _YEARS * YEAR]
        plant.append(np.unique(np.round(stamps // DAY * DAY + stamps % DAY / (3 if by_day else 1))))
    return plant


def import_is_found(rng: Generator, plant: list[Floats]) -> bool:
    steps = np.ceil(rng.exponential(_between(rng, 0.5, 10), int(_between(rng, 10, 2000))))
    stamps = rng.uniform(1, _YEARS) * YEAR + np.cumsum(steps)
    bunches = find_bunches(np.concatenate([*plant, stamps]))
    return bool(np.mean([in_one_bunch(bunches, at, at) for at in stamps]) > 0.9)


def repeats_covered(rng: Generator, plant: list[Floats]) -> float | None:
    """The share of repeated calls that the suggested span would merge."""
    share, delay, called, delays = rng.uniform(0.05, 0.5), _between(rng, 120, 3 * HOUR), [], []
    for stamps in plant:
        first = stamps[rng.random(len(stamps)) < share]
        delays.append(rng.exponential(delay, len(first)))
        called.append(np.diff(np.sort(np.append(stamps, first + delays[-1]))))
    repeats = find_repeats(called)
    return repeats and float(np.mean(np.concatenate(delays) <= repeats.within))


def main() -> None:
    rng, rows = np.random.default_rng(SEED), []
    for fault in FAULTS:
        row = [fault]
        for newest in (False, True):
            errors = np.array([meter_error(rng, fault, newest=newest) for _ in range(METERS)])
            row += [f"{errors.mean():.1%}", f"{errors.max():.0%}"]
        rows.append(row)
    header = ("Fault", "Mean", "Worst", "In the newest reading: mean", "Worst")
    publish("records.md", "meters", header, rows)

    plants = [draw_plant(rng) for _ in range(PLANTS)]
    covered = [repeats_covered(rng, plant) for plant in plants]
    merged = [share for share in covered if share is not None]
    shares = f"{np.mean(merged):.0%} of those calls, and at worst {min(merged):.0%}"
    outcomes = {
        "An import of 10 to 2,000 orders, 1 to 10 seconds apart, is found": sum(
            import_is_found(rng, plant) for plant in plants
        ),
        "A bunch is found where there was no import": sum(
            bool(find_bunches(np.concatenate(plant))) for plant in plants
        ),
        "A span is suggested when 5 to 50% of failures are called in again, 2 minutes to 3 hours "
        f"later; it merges {shares}": len(merged),
        "A span is suggested where no call was repeated": sum(
            bool(find_repeats(list(map(np.diff, plant)))) for plant in plants
        ),
    }
    table = [(outcome, str(plants)) for outcome, plants in outcomes.items()]
    publish("records.md", "bunches", ("Outcome", f"Of {PLANTS} plants"), table)


if __name__ == "__main__":
    main()

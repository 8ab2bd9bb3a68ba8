"""Levels, power and coverage of the trend tests and the change points, on simulated histories.

`python -m studies.trend` writes the tables of both docs pages. With `--calibrate` it writes the
null distribution behind the change points' p-value instead.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from monitor.stats.changepoint import (
    find_changes,
    find_class_changes,
    rank_p_value,
    simulate_changes,
)
from monitor.stats.changepoint.search import Blocks
from monitor.stats.changepoint.significance import TABLE
from monitor.stats.common import NotEstimableError
from monitor.stats.mcf import mean_cumulative
from monitor.stats.power_law import fit_power_law, simulate_power_law
from monitor.stats.recurrences import Recurrences
from monitor.stats.trend import laplace, lewis_robinson, milhdbk, total_time_on_test
from studies.tables import publish

SEED = 2009
DAY = 86400.0
YEAR = 365.2425 * DAY
CLASS_CHANGE = 2191 * DAY

Trial = Callable[[np.random.Generator], Iterator[tuple[str, bool]]]
"""One simulated history, and whether each named event happened in it."""


def shares(trial: Trial, runs: int) -> dict[str, tuple[float, int]]:
    """How often each event happened, and in how many histories it could have."""
    rng = np.random.default_rng(SEED)
    seen = defaultdict(list)
    for _ in range(runs):
        with suppress(NotEstimableError):
            for name, happened in trial(rng):
                seen[name].append(happened)
    return {name: (float(np.mean(values)), len(values)) for name, values in seen.items()}


def renewal_tests(rng, *, systems, gaps, shape=1.0, spread=0.0):
    """Weibull gaps with no trend, watched for about `gaps` failures from a random moment."""
    histories = []
    for scale in rng.lognormal(0, spread, systems):
        times = np.cumsum(rng.weibull(shape, int(4 * (gaps + 20) / scale) + 20)) * scale - 20
        histories.append(times[(times > 0) & (times <= gaps)])
    data = Recurrences.several(histories, gaps)
    yield "Laplace", laplace(data).p_value < 0.05
    yield "MIL-HDBK-189", milhdbk(data).p_value < 0.05
    yield "Lewis-Robinson", lewis_robinson(data).p_value < 0.05


def staggered_tests(rng, *, spread):
    """Forty steady systems that enter at different ages."""
    starts = rng.uniform(0, 10, 40)
    ends = starts + rng.uniform(2, 10, 40)
    windows = zip(rng.lognormal(0, spread, 40), starts, ends, strict=True)
    times = [simulate_power_law(rng, 1, scale, end, start) for scale, start, end in windows]
    data = Recurrences.several(times, ends, starts)
    yield "Laplace", laplace(data).p_value < 0.05
    yield "MIL-HDBK-189", milhdbk(data).p_value < 0.05
    yield "Lewis-Robinson", lewis_robinson(data).p_value < 0.05
    yield "Laplace, TTT", laplace(total_time_on_test(data)).p_value < 0.05


def power_law_of_asset(rng, *, beta, failures, truncated):
    if truncated:
        data = Recurrences.single(100 * np.cumsum(rng.exponential(size=failures)) ** (1 / beta))
    else:
        end = 100 * failures ** (1 / beta)
        data = Recurrences.single(simulate_power_law(rng, beta, 100, end), end)
    fit = fit_power_law(data)
    yield "beta", beta in fit.beta
    yield "theta", 100 in fit.theta


def power_law_of_class(rng, *, systems, theta, late=False, unlike=False):
    """Beta is 1.5. Unlike systems' rates differ by a gamma factor of mean 1 and variance 0.5."""
    starts = rng.uniform(0, 60, systems) * late * (np.arange(systems) % 2)
    ends = starts + rng.uniform(50, 100, systems)
    factors = rng.gamma(2, 0.5, systems) if unlike else np.ones(systems)
    windows = zip(theta / factors ** (1 / 1.5), starts, ends, strict=True)
    times = [simulate_power_law(rng, 1.5, scale, end, start) for scale, start, end in windows]
    data = Recurrences.several(times, ends, starts)
    fit, mcf = fit_power_law(data), mean_cumulative(data)
    step = np.searchsorted(mcf.ages, 70) - 1
    yield "beta", 1.5 in fit.beta
    yield "theta", theta in fit.theta
    yield "MCF", step >= 0 and mcf.lower[step] <= (70 / theta) ** 1.5 <= mcf.upper[step]


def steady_asset(rng, *, gaps, open_ended=False, shape=1.0):
    lengths = rng.weibull(shape, gaps + 1)
    found = find_changes(lengths[:-1], lengths[-1] * open_ended)
    yield "A change is found", bool(found.changes)
    yield "p < 0.05", found.p_value < 0.05
    yield "Rank p < 0.05", rank_p_value(lengths[:-1]) < 0.05
    if not found.changes and shape == 1:
        yield "Rate covered", 1 in found.rates[0]


def changed_asset(rng, *, rates, failures):
    """Each rate lasts for the time in which `failures` are expected."""
    durations = np.divide(failures, rates)
    times = simulate_changes(rng, rates, durations)
    found = find_changes(np.diff(times, prepend=0.0), durations.sum() - times[-1])
    ranges = [change.time for change in found.changes]
    yield from _against_truth(found, rates, times, np.cumsum(durations)[:-1], ranges)


def _against_truth(found, rates, times, moments, ranges):
    yield "Right count", len(found.rates) == len(rates)
    if len(found.rates) == len(rates):
        for change, moment, span in zip(found.changes, moments, ranges, strict=True):
            yield "Date", moment in span
            yield "after_gap", np.searchsorted(times, moment) in change.after_gap
        for rate, bounds in zip(rates, found.rates, strict=True):
            yield "Rates", rate in bounds


def class_history(rng, *, yearly, ratio=1.0, dates=0.0, season=0.0, bunch=1.0):
    """Ten years of a fleet that triples in size, its rate multiplied by `ratio` after six.

    `dates` is the share of stamps cut to the day, `season` the amplitude of the log rate over a
    year, and `bunch` the mean number of failures, within days of each other, from one cause.
    Gives the stamps, the knots and the exposure, which counts the failures due at the first rate.
    """
    knots = np.arange(3654) * DAY
    days = knots[:-1] + DAY / 2
    exposure = yearly * DAY / YEAR * (0.5 + days / knots[-1])
    seasons = np.exp(season * np.cos(2 * np.pi * days / YEAR))
    expected = exposure * seasons / seasons.mean() * np.where(days > CLASS_CHANGE, ratio, 1)
    causes = simulate_changes(rng, expected / bunch / DAY, np.diff(knots))
    stamps = np.repeat(causes, rng.geometric(1 / bunch, len(causes)))
    if bunch > 1:
        stamps = (stamps + rng.uniform(0, 2 * DAY, len(stamps))) % knots[-1]
    recorded = np.where(rng.random(len(stamps)) < dates, stamps // DAY * DAY, stamps)
    return recorded, knots, np.append(0.0, np.cumsum(exposure))


def steady_class(rng, **design):
    found = find_class_changes(*class_history(rng, **design))
    yield "Steady: a change is found", bool(found.changes)
    yield "Steady: p < 0.05", found.p_value < 0.05


def changed_class(rng, *, ratio=1.5, **design):
    stamps, knots, exposure = class_history(rng, ratio=ratio, **design)
    found = find_class_changes(stamps, knots, exposure)
    yield from _against_truth(found, [1, ratio], np.sort(stamps), [CLASS_CHANGE], found.dates)


def whole_class(rng, **design):
    yield from steady_class(rng, **design)
    yield from changed_class(rng, **design)


LEVELS = {
    "One asset, 30 exponential gaps": partial(renewal_tests, systems=1, gaps=30),
    "One asset, 100 Weibull 0.7 gaps": partial(renewal_tests, systems=1, gaps=127, shape=0.7),
    "One asset, 100 Weibull 2 gaps": partial(renewal_tests, systems=1, gaps=89, shape=2),
    "20 unlike assets, about 5 Weibull 0.7 gaps each": partial(
        renewal_tests, systems=20, gaps=6, shape=0.7, spread=0.5
    ),
    "40 like assets, late entry": partial(staggered_tests, spread=0.0),
    "40 unlike assets, late entry": partial(staggered_tests, spread=0.5),
}
COVERAGE = {
    "Asset, 10 failures, ends at a failure": partial(
        power_law_of_asset, beta=2, failures=10, truncated=True
    ),
    "Asset, about 10 failures": partial(power_law_of_asset, beta=0.7, failures=10, truncated=False),
    "Asset, about 100 failures": partial(power_law_of_asset, beta=2, failures=100, truncated=False),
    "10 like assets, 7 failures each": partial(power_law_of_class, systems=10, theta=20),
    "10 unlike assets": partial(power_law_of_class, systems=10, theta=20, unlike=True),
    "40 unlike assets, half enter late": partial(
        power_law_of_class, systems=40, theta=20, late=True, unlike=True
    ),
    "100 like assets, most never fail, half enter late": partial(
        power_law_of_class, systems=100, theta=150, late=True
    ),
}
STEADY = {
    "10 gaps": partial(steady_asset, gaps=10),
    "25 gaps and an open one": partial(steady_asset, gaps=25, open_ended=True),
    "100 gaps": partial(steady_asset, gaps=100),
    "100 gaps and an open one": partial(steady_asset, gaps=100, open_ended=True),
    "600 gaps": partial(steady_asset, gaps=600),
    "100 Weibull 0.7 gaps": partial(steady_asset, gaps=100, shape=0.7),
}
CHANGED = {
    "Triples; 50 + 50 failures": partial(changed_asset, rates=[1, 3], failures=[50, 50]),
    "Doubles; 50 + 50": partial(changed_asset, rates=[1, 2], failures=[50, 50]),
    "Doubles; 200 + 200": partial(changed_asset, rates=[1, 2], failures=[200, 200]),
    "Fivefold; 15 + 15": partial(changed_asset, rates=[1, 5], failures=[15, 15]),
    "Falls to a tenth; 40 + 20": partial(changed_asset, rates=[10, 1], failures=[40, 20]),
    "Fourfold and back; 40 each": partial(changed_asset, rates=[1, 4, 1], failures=[40, 40, 40]),
}
CLASSES = {
    "50 a year": {"yearly": 50},
    "50 a year, dates only": {"yearly": 50, "dates": 1},
    "2,000 a year, dates only": {"yearly": 2000, "dates": 1},
    "500 a year, half with dates only": {"yearly": 500, "dates": 0.5},
    "200 a year, winter 7 times summer": {"yearly": 200, "season": 1},
    "300 a year, in bunches of 3": {"yearly": 300, "bunch": 3},
}


def tabulate(page: str, name: str, trials: dict[str, Trial], runs: int) -> None:
    results = {case: shares(trial, runs) for case, trial in trials.items()}
    columns = list(dict.fromkeys(column for found in results.values() for column in found))
    rows = [
        [case, *(f"{found[column][0]:.1%}" if column in found else "" for column in columns)]
        for case, found in results.items()
    ]
    publish(f"methods/{page}.md", name, [f"Simulated, {runs:,} each", *columns], rows)


def calibrate() -> None:
    sizes = [6, 7, 8, 10, 13, 20, 30, 50, 100, 300, 1000, 3000, 30_000]
    chances = [0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05, 0.025, 0.01]
    rng = np.random.default_rng([SEED, 1])
    table = {"gaps": sizes, "chances": chances, "closed": [], "open": []}
    for size in sizes:
        runs = min(10_000, max(1500, 6_000_000 // size))
        for kind in ("closed", "open"):
            # One open gap in a thousand makes no difference that these runs could show.
            if kind == "closed" or size < 1000:
                draws = (np.cumsum(rng.exponential(size=size + 1)) for _ in range(runs))
                statistics = [
                    Blocks.of(times[:size], times[size - (kind == "closed")]).critical_penalty()
                    for times in draws
                ]
            table[kind].append(
                [float(f"{q:.4g}") for q in np.quantile(statistics, 1 - np.array(chances))]
            )
    text = json.dumps(table).replace("], ", "],\n ")
    TABLE.write_text(text + "\n")


def main() -> None:
    tabulate("trend", "levels", LEVELS, 2000)
    tabulate("trend", "coverage", COVERAGE, 2000)
    tabulate("change-points", "steady", STEADY, 2000)
    tabulate("change-points", "changed", CHANGED, 2000)
    classes = {case: partial(whole_class, **design) for case, design in CLASSES.items()}
    tabulate("change-points", "classes", classes, 500)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calibrate", action="store_true")
    calibrate() if parser.parse_args().calibrate else main()

"""Do the bounds on costs hold when the tail is heavy? `python -m studies.losses`."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from monitor.stats.common import Floats
from monitor.stats.losses import mean_amount, total_amount
from monitor.stats.outlook import HORIZONS, Amounts, fit_model, forecast
from monitor.stats.outlook.records import DAY
from studies import outlook_fleets as fleets
from studies.tables import publish

Costs = Callable[[Generator, int], Floats]
"""Draws so many amounts with a mean of one."""


def lognormal(sigma: float) -> Costs:
    return lambda rng, size: rng.lognormal(-(sigma**2) / 2, sigma, size)


def pareto(index: float) -> Costs:
    return lambda rng, size: rng.pareto(index, size) * (index - 1)


def excavator_costs() -> Costs:
    rows = fleets.field_rows("excavators.csv")
    costs = np.array([float(row["Cost"]) for row in rows if row["PMType"] in ("PM01", "PM02")])
    return lambda rng, size: rng.choice(costs, size) / costs.mean()


SIMULATED: dict[str, Costs] = {
    "Exponential": lambda rng, size: rng.exponential(size=size),
    "Lognormal, sigma 1": lognormal(1.0),
    "Lognormal, sigma 1.5": lognormal(1.5),
    "Lognormal, sigma 2": lognormal(2.0),
    "Pareto, index 2.5": pareto(2.5),
    "Pareto, index 1.5": pareto(1.5),
}
FAILURES = (3, 10, 30, 300)


def coverage(costs: Costs, failures: int, runs: int, rng: Generator) -> tuple[float, float]:
    """Of the total and of the mean, with up to half of the amounts blank."""
    hits = []
    for _ in range(runs):
        amounts = costs(rng, rng.poisson(failures))
        amounts[rng.random(len(amounts)) < rng.uniform(0, 0.5)] = np.nan
        if not np.isnan(amounts).all():
            hits.append((failures in total_amount(amounts), 1 in mean_amount(amounts)))
    total, mean = np.mean(hits, 0)
    return float(total), float(mean)


def forecast_coverage(costs: Costs, rng: Generator) -> list[float]:
    """Of assets and then of classes, at each horizon, in a plant whose assets differ in cost."""
    trial, hits = fleets.plant(rng), {}  # type: ignore[var-annotated]
    for records in trial.classes:
        size = len(records.starts)
        prices = rng.lognormal(0, rng.uniform(0, 0.8), size)
        amounts = costs(rng, len(records.stamps)) * prices[records.owners]
        recorded = np.where(rng.random(len(amounts)) < rng.uniform(0, 0.5), np.nan, amounts)
        for origin in trial.origins:
            known = records.until(origin)
            each = Amounts.of(
                recorded[records.stamps <= origin], known.owners, origin - known.stamps, size
            )
            for days, ahead in forecast(known, origin, fit_model(known, origin)).items():
                seen = np.diff(records.counts_by(np.array([origin, origin + days * DAY]), amounts))[
                    :, 0
                ]
                _, lower, upper = each.of_each(ahead.assets).T
                hits.setdefault(("asset", days), []).extend((lower <= seen) & (seen <= upper))
                _, lower, upper = each.of_all(ahead.assets, ahead.total)
                hits.setdefault(("class", days), []).append(lower <= seen.sum() <= upper)
    return [float(np.mean(hits[kind, days])) for kind in ("asset", "class") for days in HORIZONS]


def main() -> None:
    rng, laws = np.random.default_rng(100), SIMULATED | {"The excavators' costs": excavator_costs()}
    rows = [
        [name, *("{:.1%}, {:.1%}".format(*coverage(costs, n, 4000, rng)) for n in FAILURES)]
        for name, costs in laws.items()
    ]
    header = ["Amounts", *(f"{failures} failures" for failures in FAILURES)]
    publish("methods/losses.md", "coverage", header, rows)
    rows = []
    for name, costs in laws.items():
        shares = np.mean([forecast_coverage(costs, rng) for _ in range(3)], 0)
        rows.append([name, *(f"{share:.1%}" for share in shares)])
    header = [
        "Amounts",
        *(f"{kind}, {days} days" for kind in ("Assets", "Classes") for days in HORIZONS),
    ]
    publish("methods/outlook.md", "amounts", header, rows)


if __name__ == "__main__":
    main()

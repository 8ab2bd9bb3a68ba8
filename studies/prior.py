"""The class prior on simulated classes: coverage of the bounds, and the two methods compared.

Run with `python -m studies.prior`.
"""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from monitor.stats.common import NotEstimableError
from monitor.stats.prior import GammaFit, Pool, RateDistribution, fit_points, simulate_units
from studies.tables import publish


class Design(NamedTuple):
    name: str
    rates: RateDistribution
    units: int
    failures: float
    """To expect in a unit of average exposure; exposures run from 0.4 to 1.6 times that."""


DESIGNS = (
    Design("13 units, 16 failures each, gamma 0.3", RateDistribution("gamma", 1, 0.3), 13, 16),
    Design("5 units, 10 each, gamma 0.5", RateDistribution("gamma", 1, 0.5), 5, 10),
    Design("50 units, 5 each, gamma 0.7", RateDistribution("gamma", 1, 0.7), 50, 5),
    Design("300 units, 0.3 each, gamma 1.2", RateDistribution("gamma", 1, 1.2), 300, 0.3),
    Design("13 units, 16 each, lognormal 0.5", RateDistribution("lognormal", 1, 0.5), 13, 16),
    Design("50 units, 3 each, lognormal 0.9", RateDistribution("lognormal", 1, 0.9), 50, 3),
    Design("20 identical units, 20 each", RateDistribution("gamma", 1, 1e-4), 20, 20),
)
COVERED = ("asset", "new asset", "shape or sigma", "rate or mu")


def coverage(design: Design, runs: int, seed: int = 4) -> dict[str, float]:
    generator, truth, hits = np.random.default_rng(seed), design.rates, defaultdict(list)
    for _ in range(runs):
        exposure = design.failures * generator.uniform(0.4, 1.6, design.units + 1)
        rates, counts = simulate_units(truth, exposure, generator)
        pool = Pool(counts[:-1], exposure[:-1], truth.family)
        for unit in range(3):
            record = counts[unit], exposure[unit]
            posterior = pool.prior(without=unit).rates.allowing(*record).updated(*record)
            hits["asset"].append(rates[unit] in posterior.interval())
        hits["new asset"].append(rates[-1] in pool.prior().rates.interval())
        fit = pool.fit()
        if isinstance(fit, GammaFit):
            hits["shape or sigma"].append(truth.spread**-2 in fit.shape)
            hits["rate or mu"].append(truth.spread**-2 / truth.centre in fit.rate)
        else:
            hits["shape or sigma"].append(truth.spread in fit.sigma)
            hits["rate or mu"].append(np.log(truth.centre) in fit.mu)
    return {figure: float(np.mean(hits[figure])) for figure in COVERED}


def method_errors(failures: float, runs: int, seed: int = 5) -> list[float]:
    """The median sigma of both methods, and how often Method 2 is defined; the truth is 0.5."""
    generator, first, second = np.random.default_rng(seed), [], []
    for _ in range(runs):
        exposure = failures * generator.uniform(0.4, 1.6, 30)
        counts = simulate_units(RateDistribution("lognormal", 1, 0.5), exposure, generator)[1]
        first.append(Pool(counts, exposure, "lognormal").fit().sigma.value)
        with suppress(NotEstimableError):
            second.append(fit_points(counts, exposure, "lognormal").sigma.value)
    return [float(np.median(first)), float(np.median(second or [np.nan])), len(second) / runs]


def main() -> None:
    rows = []
    for design in DESIGNS:
        cells = [f"{100 * share:.1f}" for share in coverage(design, 2000).values()]
        rows.append([design.name, *(cells if design.rates.spread > 0.1 else [*cells[:2], "", ""])])
    publish("methods/prior.md", "coverage", ["Simulated class", *COVERED], rows)
    rows = []
    for failures in (200, 16, 5):
        first, second, defined = method_errors(failures, 500)
        rows.append([str(failures), f"{first:.2f}", f"{second:.2f}", f"{defined:.0%}"])
    header = ["Failures a unit", "Method 1", "Method 2", "Method 2 is defined"]
    publish("methods/prior.md", "methods", header, rows)


if __name__ == "__main__":
    main()

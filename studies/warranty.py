"""Error and coverage of the warranty estimates, and a rerun of Table 4 of Lim (2002).

Run with `python -m studies.warranty`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.warranty import (
    Band,
    WarrantyCounts,
    bootstrap_hazard,
    fit_hazard,
    fit_smooth,
    simulate_claims,
)
from studies.tables import publish

PAGE = "methods/warranty.md"
PERIODS, HORIZON = 24, 12

HAZARDS: dict[str, Callable[[Floats], Floats]] = {
    "constant": lambda age: np.full(len(age), 0.002),
    "rising": lambda age: 0.0006 * (age + 1) ** 0.6,
    "falling": lambda age: 0.006 * (age + 1) ** -0.5,
    "bathtub": lambda age: 0.004 * np.exp(-age / 2) + 0.001 + 0.003 * (age / 24) ** 3,
}


class Design(NamedTuple):
    hazard: str
    aged_share: float = 0.0
    noise: float = 0.0
    units: float = 3000


DESIGNS = {
    "Constant hazard": Design("constant"),
    "Rising hazard": Design("rising"),
    "Falling hazard": Design("falling"),
    "Bathtub": Design("bathtub"),
    "Constant, a tenth of the sales": Design("constant", units=300),
    "Rising, 15% noise": Design("rising", noise=0.15),
    "Falling, half the ages known": Design("falling", aged_share=0.5),
    "Bathtub, all ages known": Design("bathtub", aged_share=1.0),
}


def uneven_sales(generator: np.random.Generator, periods: int, units: float) -> Floats:
    return np.round(units * generator.uniform(0.5, 1.5, periods))


def _covered(band: Band, truth: Floats) -> float:
    return float(np.mean((band.lower <= truth) & (truth <= band.upper)))


def measure(design: Design, products: int, seed: int) -> dict[str, float]:
    """Mean coverage of each kind of interval, and the two estimates' relative errors."""
    generator = np.random.default_rng(seed)
    hazard = HAZARDS[design.hazard](np.arange(float(PERIODS + HORIZON)))
    truth = hazard[:PERIODS]
    reliability = np.cumprod(1 - truth)
    rows = []
    for _ in range(products):
        sales = np.pad(uneven_sales(generator, PERIODS, design.units), (0, HORIZON))
        (whole,) = simulate_claims(
            generator,
            WarrantyCounts.of(sales),
            hazard,
            aged_share=design.aged_share,
            noise=design.noise,
        )
        counts = WarrantyCounts.of(sales[:PERIODS]).with_claims(
            whole.unaged[:PERIODS], whole.aged[:PERIODS, :PERIODS].copy()
        )
        fit, smooth = fit_hazard(counts), fit_smooth(counts, HORIZON)
        raw_hazard, raw_reliability = bootstrap_hazard(counts, fit, smooth)
        rows.append(
            {
                "hazard": _covered(raw_hazard, truth),
                "reliability": _covered(raw_reliability, reliability),
                "hazard_smooth": _covered(smooth.hazard, truth),
                "reliability_smooth": _covered(smooth.reliability, reliability),
                "forecast": _covered(smooth.forecast, whole.claims[PERIODS:]),
                "forecast_total": whole.claims[PERIODS:].sum() in smooth.forecast_total,
                "raw error": np.abs(fit.hazard / truth - 1).mean(),
                "smooth error": np.abs(smooth.hazard.value / truth - 1).mean(),
            }
        )
    return {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}


# The paper's means and standard deviations of h0 to h4, per 10,000, by (alpha, gamma).
TABLE_4 = {
    (0.5, 0.0): ((99, 73, 54, 49, 56), (8, 15, 27, 41, 58)),
    (0.5, 0.01): ((100, 73, 53, 50, 59), (8, 15, 26, 40, 61)),
    (0.5, 0.05): ((99, 74, 53, 49, 67), (8, 14, 26, 44, 76)),
    (0.5, 0.1): ((99, 75, 49, 49, 97), (8, 13, 25, 49, 125)),
    (1.0, 0.0): ((99, 102, 99, 96, 106), (9, 19, 31, 53, 81)),
    (1.0, 0.01): ((100, 102, 97, 100, 109), (9, 18, 32, 56, 85)),
    (1.0, 0.05): ((99, 103, 98, 94, 119), (9, 18, 31, 57, 107)),
    (1.0, 0.1): ((100, 103, 95, 96, 145), (8, 16, 33, 68, 166)),
    (2.0, 0.0): ((100, 200, 299, 400, 500), (10, 24, 43, 74, 132)),
    (2.0, 0.01): ((101, 198, 300, 403, 494), (10, 23, 41, 74, 139)),
    (2.0, 0.05): ((100, 199, 300, 403, 491), (10, 25, 43, 87, 188)),
    (2.0, 0.1): ((100, 201, 299, 393, 518), (10, 23, 45, 104, 322)),
}


def rerun_table_4(alpha: float, gamma: float, runs: int, seed: int) -> tuple[Floats, Floats]:
    """Means and deviations per 10,000. At age t, `t * gamma` of a cohort's sales is withdrawn."""
    sales, ages = np.array([10_000.0, 15_000, 25_000, 0, 0]), np.arange(5)
    plan = WarrantyCounts.of(sales, withdrawals=np.outer(sales, ages * gamma))
    hazards = np.tile((ages + 1) ** (alpha - 1) / 100, (runs, 1))
    histories = simulate_claims(np.random.default_rng(seed), plan, hazards)
    estimates = 10_000 * np.array([fit_hazard(history).hazard for history in histories])
    return estimates.mean(axis=0), estimates.std(axis=0, ddof=1)


def main() -> None:
    rows = []
    for seed, ((alpha, gamma), printed) in enumerate(TABLE_4.items()):
        ours = rerun_table_4(alpha, gamma, 1000, seed)
        cells = [
            f"{mean:.0f} ({deviation:.0f}) / {their_mean} ({their_deviation})"
            for mean, deviation, their_mean, their_deviation in zip(*ours, *printed, strict=True)
        ]
        rows.append([f"{alpha:g}", f"{gamma:g}", *cells])
    publish(PAGE, "table-4", ["alpha", "gamma", *(f"h{age}" for age in range(5))], rows)

    results = {
        name: measure(design, 200, seed) for seed, (name, design) in enumerate(DESIGNS.items(), 100)
    }
    metrics = [name for name in next(iter(results.values())) if not name.endswith("error")]
    publish(
        PAGE,
        "coverage",
        ["Design", *(f"`{metric}`" for metric in metrics)],
        [[name, *(f"{r[metric]:.1%}" for metric in metrics)] for name, r in results.items()],
    )
    publish(
        PAGE,
        "error",
        ["Design", "`hazard`", "`hazard_smooth`", "Ratio"],
        [
            [name, f"{raw:.0%}", f"{smooth:.0%}", f"{smooth / raw:.2f}"]
            for name, result in results.items()
            for raw, smooth in [(result["raw error"], result["smooth error"])]
        ],
    )


if __name__ == "__main__":
    main()

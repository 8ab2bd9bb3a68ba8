"""False alarms and delays of the warranty rule, and the calibration of its thresholds.

`python -m studies.warranty_alerts` measures; with `--calibrate` it writes the thresholds instead.
"""

import json
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.warranty import WarrantyCounts, simulate_claims, watch_claims
from monitor.stats.warranty.watch import THRESHOLDS, replay
from studies.tables import publish
from studies.warranty import HAZARDS, uneven_sales

PAGE = "alerts/warranty.md"
HORIZON = 24
CHANGE = 19
"""The twentieth period."""
BUDGETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


class Case(NamedTuple):
    """With `hazard` None the products take the shapes of `HAZARDS` in turn."""

    noise: float = 0.0
    units: float = 2500
    aged_share: float = 0.0
    periods: int = HORIZON
    factor: float = 1.0
    hazard: str | None = None
    ends_at: int | None = None
    """The age at which claims stop, unknown to the rule."""


def products(case: Case, count: int, seed: int) -> Iterator[WarrantyCounts]:
    generator = np.random.default_rng(seed)
    ages = np.arange(float(case.periods))
    shapes = [HAZARDS[case.hazard]] if case.hazard else list(HAZARDS.values())
    for number in range(count):
        yield from simulate_claims(
            generator,
            WarrantyCounts.of(uneven_sales(generator, case.periods, case.units)),
            shapes[number % len(shapes)](ages) * (ages < (case.ends_at or case.periods)),
            aged_share=case.aged_share,
            noise=case.noise,
            levels=np.where(ages >= CHANGE, case.factor, 1.0),
        )


def alarm_shares(case: Case, count: int, seed: int, false_alarms: float = 0.02) -> Floats:
    """The shares of products called worse, and better, in their last 24 periods."""
    alarms = np.zeros(2)
    for counts in products(case, count, seed):
        changes = watch_claims(counts, false_alarms).changes
        found = {change.worse for change in changes if change.detected >= case.periods - HORIZON}
        alarms += [True in found, False in found]
    return alarms / count


def one_look_share(case: Case, count: int, seed: int) -> float:
    """The naive rule: any period above a 97.5% Poisson limit from the claim rate so far."""
    alarms = 0
    for counts in products(case, count, seed):
        units, claims = counts.in_cover.sum(axis=1), counts.claims
        expected = (claims.cumsum() / units.cumsum())[:-1] * units[1:]
        alarms += (claims[1:] > expected + 1.96 * np.sqrt(expected))[5:][-HORIZON:].any()
    return alarms / count


def delays(case: Case, count: int, seed: int) -> Floats:
    """Periods of the new level seen before the right alert; infinite when there was none."""
    found = []
    for counts in products(case, count, seed):
        seen = [
            change.detected - CHANGE + 1
            for change in watch_claims(counts).changes
            if change.detected >= CHANGE and change.worse == (case.factor > 1)
        ]
        found.append(min(seen, default=np.inf))
    return np.array(found)


CALIBRATION = (
    Case(hazard="bathtub"),
    Case(noise=0.15),
    Case(noise=0.15, aged_share=1.0),
)
_CALIBRATION_PRODUCTS = 2000
_LEAST_EVENTS = 20


def _rounded(limits: Floats) -> list[float]:
    return [float(f"{limit:.3g}") for limit in limits]


def _extended(limits: list[float]) -> list[float]:
    """Budgets too small to measure get thresholds that fall with their square: tails are heavy."""
    missing = len(BUDGETS) - len(limits)
    return _rounded(limits[0] * (np.array(BUDGETS[:missing]) / BUDGETS[missing]) ** 2) + limits


def calibrate() -> None:
    """For each budget, the threshold that holds in the worst of the calibration's cases.

    No least effect is applied, so the thresholds hold for any.
    """
    least = np.array(
        [
            [
                replay(counts, (0.0, 0.0), 1.0).chances[-HORIZON:].min(axis=0)
                for counts in products(case, _CALIBRATION_PRODUCTS, seed)
            ]
            for seed, case in enumerate(CALIBRATION, 1000)
        ]
    )
    budgets = np.array(BUDGETS)
    direct = budgets * _CALIBRATION_PRODUCTS >= _LEAST_EVENTS
    table = {"budgets": list(BUDGETS)}
    for side, direction in enumerate(("worse", "better")):
        measured = np.quantile(least[..., side], budgets[direct], axis=1).min(axis=1)
        limits = table[direction] = _extended(_rounded(measured))
        print(direction, "alarms in each case at each budget")
        print((least[..., side, None] < limits).mean(axis=1))
    THRESHOLDS.write_text(json.dumps(table, indent=2) + "\n")


UNCHANGED = {
    "No extra noise": (Case(), 2000, 0.02),
    "15% noise": (Case(noise=0.15), 2000, 0.02),
    "A tenth of the sales": (Case(units=250), 300, 0.02),
    "15% noise, all ages known": (Case(noise=0.15, aged_share=1.0), 300, 0.02),
    "Bathtub hazards only": (Case(hazard="bathtub"), 300, 0.02),
    "Bathtub hazards only, 15% noise": (Case(noise=0.15, hazard="bathtub"), 300, 0.02),
    "30% noise": (Case(noise=0.3), 300, 0.02),
    "Cover ends at age 12, `length` not set": (Case(ends_at=12), 300, 0.02),
    "15% noise, periods 25 to 48": (Case(noise=0.15, periods=2 * HORIZON), 300, 0.02),
    "15% noise, smallest budget": (Case(noise=0.15), 1000, 0.001),
    "15% noise, largest budget": (Case(noise=0.15), 300, 0.2),
}
CHANGED = {
    "Claims double, constant hazard": (Case(factor=2.0, periods=25, hazard="constant"), 2000),
    "Claims double": (Case(factor=2.0, periods=25), 200),
    "Claims double, all ages known": (Case(factor=2.0, periods=25, aged_share=1.0), 200),
    "Claims double, 15% noise": (Case(factor=2.0, periods=25, noise=0.15), 200),
    "Claims double, a tenth of the sales": (Case(factor=2.0, periods=25, units=250), 200),
    "Claims rise by half": (Case(factor=1.5, periods=25), 200),
    "Claims halve": (Case(factor=0.5, periods=25), 200),
}


def main() -> None:
    rows = []
    for seed, (name, (case, count, budget)) in enumerate(UNCHANGED.items()):
        shares = (*alarm_shares(case, count, seed, budget), one_look_share(case, count, seed))
        rows.append([name, f"{count:,}", f"{budget:g}", *(f"{share:.2%}" for share in shares)])
    header = ["Unchanged product", "Products", "`false_alarms`", "`worse`", "`better`", "Naive"]
    publish(PAGE, "false-alarms", header, rows)
    rows = []
    for seed, (name, (case, count)) in enumerate(CHANGED.items(), 100):
        waited = delays(case, count, seed)
        rows.append([name, f"{count:,}", *(f"{np.mean(waited <= n):.1%}" for n in (1, 3, 6))])
    header = ["From period 20", "Products", "Caught in 1 period", "Within 3", "Within 6"]
    publish(PAGE, "delays", header, rows)


if __name__ == "__main__":
    calibrate() if "--calibrate" in sys.argv else main()

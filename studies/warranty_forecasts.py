"""The warranty forecast against two simple rules, on histories that are hard to forecast.

Run with `python -m studies.warranty_forecasts`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.warranty import (
    Band,
    Siblings,
    SmoothFit,
    WarrantyCounts,
    Year,
    fit_smooth,
    fit_weibull,
    watch_claims,
)
from monitor.stats.warranty.money import ClaimCost
from monitor.stats.warranty.present import fit_present
from studies.tables import publish
from studies.warranty_products import Family, draw_product

PAGE = "methods/warranty.md"
HORIZON = 12


@dataclass(frozen=True)
class History:
    """Each product draws its own figures. Half have ages, and half have 24 months of cover."""

    origins: tuple[int, int] = (12, 40)
    """The months of records at the time of the forecast."""
    units: float = 2000
    shapes: tuple[float, float] = (0.7, 1.8)
    lumpy: bool = False
    withdrawals: bool = False
    early_failures: bool = False
    wear_out: bool = False
    """It adds 0.1% to 0.4% to the hazard of the oldest age seen, and grows steeply."""
    change: Literal["past surge", "surge", "step"] | None = None
    bad_pilot: bool = False
    """Months of a few bad units come before the main sales."""
    lot_noise: float = 0.1
    noise: float = 0.05
    season: float = 0.0


class Sample(NamedTuple):
    counts: WarrantyCounts
    claims: Floats
    """Of the coming months, from the units already sold."""
    units: Floats
    """Those in use in the coming months, `[month, age]`, if none failed or were withdrawn."""


def draw(generator: np.random.Generator, history: History) -> Sample:
    origin = int(generator.integers(history.origins[0], history.origins[1] + 1))
    months, length = origin + HORIZON, (24, None)[generator.integers(2)]
    sales = history.units * generator.uniform(0.75, 1.25, origin)
    if history.lumpy:
        sales *= generator.lognormal(0, 1.3, origin) * (generator.random(origin) < 0.4)
        sales[0] += 0.1 * history.units
    ages = np.arange(min(months, length or months))
    shape = generator.uniform(*history.shapes)
    hazard = 0.02 * np.diff((np.arange(len(ages) + 1) / 12) ** shape)
    if history.early_failures:
        fading = generator.uniform(1, 4)
        hazard += generator.uniform(0.01, 0.04) / fading * np.exp(-ages / fading)
    if history.wear_out:
        oldest = min(origin, len(ages))
        hazard += generator.uniform(0.001, 0.004) * (ages / oldest) ** generator.uniform(2, 4)
    levels = _levels(generator, history, origin)
    frailty = generator.gamma(history.lot_noise**-2, history.lot_noise**2, origin)
    if history.bad_pilot:
        pilot = generator.integers(3, origin - 5)
        sales[:pilot] *= 0.03
        frailty[:pilot] *= generator.uniform(3, 10)
    leaving = generator.random((origin, len(ages))) < 0.04 * history.withdrawals
    leaving = leaving * generator.uniform(0.3, 0.95, leaving.shape)
    working = sales = np.rint(sales)
    failed, withdrawn = np.zeros((2, origin, len(ages)))
    for age in ages:
        if age == 0 or working.any():
            chance = np.minimum(hazard[age] * frailty * levels[np.arange(origin) + age], 1.0)
            failed[:, age] = generator.binomial(working.astype(int), chance)
            withdrawn[:, age] = np.floor((working - failed[:, age]) * leaving[:, age])
            working = working - failed[:, age] - withdrawn[:, age]
    totals = np.bincount(np.add.outer(np.arange(origin), ages).ravel(), failed.ravel(), months)
    dated = generator.random() < 0.5
    counts = WarrantyCounts.of(
        sales,
        None if dated else totals[:origin],
        nevada=failed if dated else None,
        withdrawals=withdrawn,
        length=length,
        year=Year(),
    )
    left = np.pad(np.maximum(counts.working[-1] - counts.withdrawn[-1], 0), (0, months))
    units = np.array([np.roll(left, ahead)[: len(ages)] for ahead in range(1, HORIZON + 1)])
    return Sample(counts, totals[origin:months], units)


def _levels(generator: np.random.Generator, history: History, origin: int) -> Floats:
    month = np.arange(2 * origin + HORIZON)
    levels = generator.gamma(history.noise**-2, history.noise**2, len(month))
    swing, peak = history.season * generator.uniform(0.5, 1), generator.uniform(0, 12)
    levels *= 1 + swing * np.cos(2 * np.pi * (month - peak) / 12)
    began = origin - generator.integers(1, np.clip(origin - 6, 2, 18))
    if history.change in ("past surge", "surge"):
        months = generator.integers(2, 7)
        end = began if history.change == "past surge" else origin + generator.integers(months)
        levels[max(end - months, 0) : end] *= generator.uniform(2, 5)
    if history.change == "step":
        levels[began:] *= generator.uniform(1.5, 3)
    return levels


def samples(history: History, count: int, seed: int) -> Iterator[Sample]:
    generator = np.random.default_rng(seed)
    while count:
        sample = draw(generator, history)
        if sample.counts.claims.sum() >= 3:
            count -= 1
            yield sample


def as_in_a_cycle(counts: WarrantyCounts, siblings: Siblings | None = None) -> SmoothFit:
    with suppress(NotEstimableError):
        if fit := fit_present(counts, watch_claims(counts, siblings=siblings), HORIZON, siblings):
            return fit
    return fit_smooth(counts, HORIZON, siblings=siblings)


def simple_forecasts(sample: Sample) -> tuple[float, float]:
    """The last quarter times four, and a Weibull fit; where there is none, the quarter again."""
    naive = 4 * float(sample.counts.claims[-3:].sum())
    try:
        hazard = fit_weibull(sample.counts).hazard(sample.units.shape[1])
    except NotEstimableError:
        return naive, naive
    units, total = sample.units.copy(), 0.0
    for ahead, row in enumerate(units):
        total += row @ hazard
        for later, each in enumerate(units[ahead + 1 :], 1):
            each[later:] *= 1 - hazard[:-later]
    return naive, total


HISTORIES = {
    "Plain": History(),
    "Plain, a tenth of the sales": History(units=200),
    "Four to eight months of records": History(origins=(4, 8)),
    "Lumpy sales": History(lumpy=True),
    "Large withdrawals": History(withdrawals=True),
    "Early failures that fade": History(early_failures=True, shapes=(1.0, 1.5)),
    "A surge that has ended": History(change="past surge"),
    "A surge that is about to end": History(change="surge"),
    "A rise that stays": History(change="step"),
    "A bad pilot batch before the main sales": History(bad_pilot=True),
    "Seasons": History(season=0.5),
    "Lumpy sales, withdrawals, early failures and unlike batches": History(
        lumpy=True, withdrawals=True, early_failures=True, lot_noise=0.5, noise=0.2
    ),
    "Early failures, then sharp wear-out": History(
        early_failures=True, wear_out=True, shapes=(1.0, 1.0)
    ),
}


def _error(forecasts: Floats, claims: Floats) -> Floats:
    """The mean relative error of each column. Five more claims keep tiny counts from ruling it."""
    return np.asarray((np.abs(forecasts - claims[:, None]) / (claims[:, None] + 5)).mean(axis=0))


class Scores(NamedTuple):
    ours: float
    naive: float
    weibull: float
    total_covered: float
    months_covered: float


def score(history: History, count: int, seed: int) -> Scores:
    rows = []
    for sample in samples(history, count, seed):
        fit, claims = as_in_a_cycle(sample.counts), sample.claims
        inside = (fit.forecast.lower <= claims) & (claims <= fit.forecast.upper)
        forecasts = fit.forecast_total.value, *simple_forecasts(sample)
        rows.append([claims.sum(), *forecasts, claims.sum() in fit.forecast_total, inside.mean()])
    table = np.array(rows)
    return Scores(*_error(table[:, 1:4], table[:, 0]), *table[:, 4:].mean(axis=0))


class Borrowing(NamedTuple):
    months: int
    units: float = 2000
    spread: float = 0.1
    """How far each product's Weibull shape may be from the family's."""
    season: float = 0.0


def gain_from_siblings(case: Borrowing, families: int, seed: int) -> Floats:
    """The errors alone, and with five established siblings. Each family has ten borrowers."""
    generator, rows = np.random.default_rng(seed), []
    for _ in range(families):
        shape = generator.uniform(0.7 + case.spread, 1.8 - case.spread)
        shapes, peak = (shape - case.spread, shape + case.spread), generator.uniform(0, 12)
        family = Family(shapes=shapes, season=case.season, peak=peak)
        lenders = (draw_product(generator, family, 36).at(36)[0] for _ in range(5))
        siblings = Siblings.of([fit_smooth(counts).traits for counts in lenders])
        for _ in range(10):
            small = replace(family, units=case.units)
            product = draw_product(generator, small, case.months + HORIZON)
            counts, claims = product.at(case.months)[0], product.claims
            ahead = (claims.period >= case.months) & (claims.period < case.months + HORIZON)
            with suppress(NotEstimableError):
                fits = (fit_smooth(counts, HORIZON, siblings=each) for each in (None, siblings))
                came = (ahead & (claims.cohort < case.months)).sum()
                rows.append([came, *(fit.forecast_total.value for fit in fits)])
    table = np.array(rows)
    return _error(table[:, 1:], table[:, 0])


def reserves(family: Family, count: int, seed: int) -> Floats:
    """The bias, error and coverage of the reserve, and the coverage of `unreported`."""
    generator, rows = np.random.default_rng(seed), []
    for _ in range(count):
        months = int(generator.integers(18, 40))
        product = draw_product(generator, family, months + 24, months - 6)
        (counts, detail), claims = product.at(months), product.claims
        costs, known = generator.lognormal(4, 0.8, len(claims.period)), claims.arrival < months
        fit = fit_present(counts, watch_claims(counts, detail=detail), 1) or fit_smooth(counts, 1)
        cost = ClaimCost.of(costs[known], claims.quantity[known])
        reserve = cost.of_claims(fit.future.to_come(23), np.inf)
        owed = costs[~known & (claims.cohort < months)].sum()
        unreported = Band.of(fit.future.to_come(0), np.array([np.inf]))[0]
        late, error = (~known & (claims.period < months)).sum(), reserve.value / owed - 1
        rows.append([error, abs(error), owed in reserve, late in unreported])
    return np.asarray(np.mean(rows, axis=0))


BORROWING = {
    "Four months of sales": Borrowing(4),
    "Eight months of sales": Borrowing(8),
    "Eight months, shared seasons": Borrowing(8, season=0.5),
    "Eight months, siblings of any shape": Borrowing(8, spread=0.55),
    "Two years, a twentieth of the sales": Borrowing(24, units=100),
}
RESERVES = {
    "Ordinary product": Family(),
    "Claims 0 to 3 months late": Family(late=3),
    "Seasons": Family(season=0.5),
    "A lot of six months ago tripled": Family(fault="lot"),
}


def main() -> None:
    rows = []
    for seed, (name, history) in enumerate(HISTORIES.items(), 300):
        each = score(history, 200, seed)
        ratio = each.ours / min(each.naive, each.weibull)
        shares = [f"{share:.0%}" for share in each]
        rows.append([name, *shares[:3], f"{ratio:.2f}", *shares[3:]])
    header = ["Error", "Naive", "Weibull", "Ratio to the better", "Total covered", "Months covered"]
    publish(PAGE, "forecasts", ["History", *header], rows)
    rows = [
        [name, *(f"{error:.0%}" for error in gain_from_siblings(case, 20, seed))]
        for seed, (name, case) in enumerate(BORROWING.items(), 400)
    ]
    publish(PAGE, "siblings", ["Product", "Error alone", "With siblings"], rows)
    rows = []
    for seed, (name, family) in enumerate(RESERVES.items(), 500):
        bias, error, covered, late = reserves(family, 200, seed)
        unreported = f"{late:.0%}" if family.late else ""
        rows.append([name, f"{bias:+.1%}", f"{error:.1%}", f"{covered:.0%}", unreported])
    publish(PAGE, "reserve", ["Product", "Bias", "Error", "Covered", "`unreported` covered"], rows)


if __name__ == "__main__":
    main()

"""Simulated products with lots, parts, seasons and late claims, for the warranty studies.

The *ordinary product* sells 1,500 to 2,500 units a month with 24 months of cover. 2% fail in the
first year, with a Weibull shape of 0.7 to 1.8. Lots differ by 10% and calendar months by 5%.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.warranty import ClaimDetail, LotSales, WarrantyCounts, Year
from monitor.stats.warranty.delay import Reports
from monitor.stats.warranty.detail import UNKNOWN, tabulate

PART_SHARES = np.array([0.1, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03])
Fault = Literal["all", "sale period", "lot", "part"]


@dataclass(frozen=True)
class Family:
    """What is drawn anew for each product."""

    units: float = 2000
    shapes: tuple[float, float] = (0.7, 1.8)
    length: int | None = 24
    lots_a_month: int = 1
    lot_noise: float = 0.1
    noise: float = 0.05
    season: float = 0.0
    """The largest yearly swing; each product has half of it or more."""
    peak: float | None = None
    """The month of the season's peak; by default any."""
    late: int = 0
    """Claims are reported 0 to this many months late, each as likely."""
    timing: Literal["reported", "first seen", "unknown"] = "reported"
    """With `first seen`, the monitor starts after month `watched_from`."""
    watched_from: int = 15
    ages: bool = True
    lots: bool = True
    parts: bool = True
    wear_out: bool = False
    """A second cause of failure sets in during the second year."""
    fault: Fault | None = None
    factor: float = 3.0


@dataclass(frozen=True)
class Product:
    family: Family
    lots: LotSales
    claims: ClaimDetail
    changed: int
    """The first month of the fault, or the month of sale of the bad units."""
    culprit: int
    """The number of the bad sale period, lot or part."""

    def at(self, months: int) -> tuple[WarrantyCounts, ClaimDetail]:
        """What is known when that many months have ended."""
        family, claims, sold = self.family, self.claims, self.lots.cohort < months
        known = claims.arrival < months
        period, arrival, unknown = (
            claims.period[known],
            claims.arrival[known],
            np.full(known.sum(), UNKNOWN),
        )
        timed_from = {"reported": 0, "first seen": family.watched_from, "unknown": months}[
            family.timing
        ]
        detail = ClaimDetail(
            period=period,
            quantity=claims.quantity[known],
            cohort=claims.cohort[known] if family.ages else unknown,
            arrival=np.where(arrival < timed_from, period, arrival),
            lot=claims.lot[known] if family.lots else unknown,
            part=claims.part[known] if family.parts else unknown,
            lots=LotSales(*(column[sold] for column in vars(self.lots).values())),
            timed_from=timed_from if timed_from < months else None,
        )
        sales = tabulate((months,), (self.lots.cohort,), self.lots.units)
        plan = WarrantyCounts.of(sales, length=family.length, year=Year())
        totals = tabulate((months,), (period,), detail.quantity)
        aged = tabulate(plan.aged.shape, (period, period - claims.cohort[known]), detail.quantity)
        counts = plan.with_claims(totals * (not family.ages), aged * family.ages)
        return replace(counts, arrived=Reports(counts, detail).present()), detail


def draw_product(
    generator: np.random.Generator, family: Family, months: int, changed: int = 0
) -> Product:
    """Sales are spread over their month in half the products, and at its start in the others."""
    ages = min(months, family.length or months)
    cohort = np.arange(months).repeat(family.lots_a_month)
    sales = family.units * generator.uniform(0.75, 1.25, months)
    lots = LotSales(np.arange(len(cohort)), cohort, np.rint(sales[cohort] / family.lots_a_month))
    culprit = {"sale period": changed, "lot": changed * family.lots_a_month}.get(
        family.fault or "", 0
    )
    period = cohort[:, None] + np.arange(ages)
    factors = _gamma(generator, family.lot_noise, len(cohort))[:, None]
    factors = factors * _calendar(generator, family, months + ages)[period]
    rates = factors[..., None] * _part_hazards(generator, family, ages)
    match family.fault:
        case "all":
            rates[period >= changed] *= family.factor
        case "sale period":
            rates[cohort == culprit] *= family.factor
        case "lot":
            rates[culprit] *= family.factor
        case "part":
            rates[period >= changed, culprit] *= family.factor
    hazard = rates.sum(axis=2)
    failing = -np.expm1(-hazard) * np.exp(hazard - hazard.cumsum(axis=1)) / hazard
    chances = (rates * failing[..., None]).reshape(len(cohort), -1)
    chances = np.column_stack([chances, 1 - chances.sum(axis=1)])
    failed = generator.multinomial(lots.units.astype(int), chances)[:, :-1].reshape(rates.shape)
    lot, age, part = (index.repeat(failed[failed > 0]) for index in np.nonzero(failed))
    when = cohort[lot] + age
    arrival = when + generator.integers(0, family.late + 1, len(when))
    claims = ClaimDetail(when, np.ones(len(when)), cohort[lot], arrival, lot, part)
    return Product(family, lots, claims, changed, culprit)


def _part_hazards(generator: np.random.Generator, family: Family, ages: int) -> Floats:
    """`[age, part]`. The parts' shapes scatter about the product's, so their shares drift."""
    shapes = generator.uniform(*family.shapes) * generator.lognormal(0, 0.15, len(PART_SHARES))
    edges = np.arange(ages + 1.0)[:, None]
    if generator.random() < 0.5:
        cumulative = (edges / 12) ** shapes
    else:
        area = (edges / 12) ** (shapes + 1) * 12 / (shapes + 1)
        cumulative = np.diff(area, axis=0, prepend=0.0)
    cumulative *= -np.log(0.98) * PART_SHARES
    if family.wear_out:
        cumulative[:, -1] += 0.02 * (edges[:, 0] / 24) ** 4
    return np.diff(cumulative, axis=0)


def _calendar(generator: np.random.Generator, family: Family, months: int) -> Floats:
    """Noise, and a season that is a sine wave or has a sharper peak."""
    peak = generator.uniform(0, 12) if family.peak is None else family.peak
    turn = 2 * np.pi * (np.arange(months) - peak) / 12
    sharp = generator.choice([0.0, 0.25])
    wave = (1 - sharp) * np.cos(turn) + sharp * np.cos(2 * turn)
    swing = family.season * generator.uniform(0.5, 1)
    return np.asarray((1 + swing * wave) * _gamma(generator, family.noise, months))


def _gamma(generator: np.random.Generator, deviation: float, size: int) -> Floats:
    return generator.gamma(deviation**-2, deviation**2, size) if deviation else np.ones(size)

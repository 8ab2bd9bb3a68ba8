"""What a product's rows hold besides counts: lots, parts, costs and planned sales."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.analyses.prepare.arrivals import Arrivals
from monitor.analyses.prepare.ledger_rows import Rows, totals
from monitor.analyses.prepare.periods import Calendar
from monitor.domain.records import Claim, Sale
from monitor.stats.common import Floats, Ints
from monitor.stats.warranty import ClaimDetail, LotSales, WarrantyCounts
from monitor.stats.warranty.detail import UNKNOWN
from monitor.stats.warranty.money import ClaimCost

_MOST_LOT_CELLS = 3_000_000
_ENOUGH_COSTS = 100
"""With this many costs in the last year, earlier prices are left out."""


@dataclass(frozen=True)
class Particulars:
    detail: ClaimDetail
    lots: list[str]
    parts: list[str]
    """The names, by the numbers that `detail` has for them."""
    costs: Floats
    """Of each row of `detail`; NaN where there is none."""
    cost: ClaimCost | None
    """Of a claim, with the repeat claims of its unit."""
    spent: float
    """On the claims that have a cost, repeats included."""


@dataclass(frozen=True)
class SalesAhead:
    units: Floats
    """For each coming period."""
    basis: Literal["planned", "recent"]


def read_particulars(
    counts: WarrantyCounts,
    sales: Rows[Sale],
    claims: Rows[Claim],
    arrivals: Arrivals,
    notes: list[str],
) -> Particulars:
    chosen = claims.kept & (claims.periods < counts.periods) & (claims.quantities > 0)
    chosen &= claims.periods >= counts.first_observed
    lots, lot_sales = _lots(counts, sales, notes)
    parts = sorted({record.part for record in claims.records if record.part})
    lot = _numbered([record.lot for record in claims.records], lots)
    if not lots and any(record.lot for record in claims.records) and not sales.any_has("lot"):
        notes.append("Lots are not watched: the claims name them, but the sales do not.")
    sold = np.append(counts.sales > 0, False)[claims.cohorts.clip(0, counts.periods)]
    cohort = np.where(claims.dated & sold, claims.cohorts, UNKNOWN)
    part, costs = (
        _numbered([record.part for record in claims.records], parts),
        claims.numbers("cost"),
    )
    # In an order of their own, so that the order of the rows cannot change a digit.
    keys = np.array([costs, claims.quantities, part, lot, arrivals.periods, cohort, claims.periods])
    rows = np.flatnonzero(chosen)[np.lexsort(keys[:, chosen])]
    detail = ClaimDetail(
        period=claims.periods[rows],
        quantity=claims.quantities[rows],
        cohort=cohort[rows],
        arrival=arrivals.periods[rows],
        lot=lot[rows],
        part=part[rows],
        lots=lot_sales,
        timed_from=arrivals.timed_from,
    )
    repeats = np.sort(costs[claims.repeats & (claims.periods < counts.periods)])
    own, repeated = float(np.nansum(costs[rows])), float(np.nansum(repeats))
    cost = _cost(counts, detail, costs[rows], 1 + repeated / own) if own > 0 else None
    return Particulars(detail, lots, parts, costs[rows], cost, own + repeated)


def _lots(
    counts: WarrantyCounts, sales: Rows[Sale], notes: list[str]
) -> tuple[list[str], LotSales | None]:
    lots = sorted({record.lot for record in sales.records if record.lot})
    lot = _numbered([record.lot for record in sales.records], lots)
    chosen = sales.kept & (lot != UNKNOWN) & (sales.periods < counts.periods)
    keys, piece = np.unique((lot * counts.periods + sales.periods)[chosen], return_inverse=True)
    units = totals(piece, sales.quantities[chosen], len(keys))
    lot, cohort = np.divmod(keys, counts.periods)
    sold = (units > 0) & (counts.sales[cohort] > 0)
    if sold.sum() * counts.periods > _MOST_LOT_CELLS:
        notes.append(f"Lots are not watched: {len(lots):,} are too many for one product.")
        return [], None
    return lots, LotSales(lot[sold], cohort[sold], units[sold]) if sold.any() else None


def _numbered(values: Sequence[str | None], names: list[str]) -> Ints:
    numbers: dict[str | None, int] = {name: number for number, name in enumerate(names)}
    return np.array([numbers.get(value, UNKNOWN) for value in values], np.int64)


def _cost(
    counts: WarrantyCounts, detail: ClaimDetail, costs: Floats, with_repeats: float
) -> ClaimCost | None:
    costed = ~np.isnan(costs)
    recent = costed & (detail.period >= counts.periods - counts.periods_a_year)
    rows = recent if detail.quantity[recent].sum() >= _ENOUGH_COSTS else costed
    cost = ClaimCost.of(with_repeats * costs[rows], detail.quantity[rows])
    return cost if cost.mean > 0 else None


def sales_ahead(
    counts: WarrantyCounts, sales: Sequence[Sale], calendar: Calendar, periods: range, now: int
) -> SalesAhead:
    """`sales` are those after the periods that have ended, and `periods` the calendar's numbers
    for the coming ones. Only a row past `now`, the unfinished period, makes them a plan.
    """
    numbers = np.array([calendar.number(sale.sold_at) for sale in sales], np.int64)
    quantities = np.array([sale.quantity for sale in sales], float)
    coming = (numbers >= periods.start) & (numbers < periods.stop)
    if (coming & (numbers > now) & (quantities > 0)).any():
        planned = totals(numbers[coming] - periods.start, quantities[coming], len(periods))
        return SalesAhead(planned.clip(0), "planned")
    recent = counts.sales[-max(round(counts.periods_a_year / 4), 1) :]
    return SalesAhead(np.full(len(periods), recent.mean()), "recent")

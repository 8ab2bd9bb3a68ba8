"""Turns one product's records into counts by period, and says which had no place in them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from monitor.analyses.prepare.arrivals import find_arrivals
from monitor.analyses.prepare.fits import Fits, is_established
from monitor.analyses.prepare.ledger_rows import Rows, totals
from monitor.analyses.prepare.particulars import (
    Particulars,
    SalesAhead,
    read_particulars,
    sales_ahead,
)
from monitor.analyses.prepare.periods import Calendar
from monitor.config.analysis import Settings
from monitor.domain.records import Claim, Exclusion, Record, Sale, Withdrawal
from monitor.domain.units import DAY, YEAR
from monitor.siblings import Siblings
from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.warranty import MAX_PERIODS, Suspect, WarrantyCounts, Year
from monitor.stats.warranty.delay import Reports
from monitor.stats.warranty.money import ClaimCost

__all__ = ["Ledger", "Surroundings", "build_ledger"]

_MOST_UNITS = 1e12


@dataclass(frozen=True)
class Surroundings:
    """What a cycle knows of a product besides the records whose time has come."""

    planned: Sequence[Sale] = ()
    """Sales that are dated in the future."""
    sightings: Sequence[tuple[float, float]] = ()
    """For each claim in turn, the stamps of the last cycle without it and of the first with it."""
    siblings: Siblings | None = None


@dataclass
class Ledger:
    """A product's periods that have ended, from that of its first sale."""

    calendar: Calendar
    next_period_at: datetime
    """When one more period can be analysed: its end plus the reporting lag."""
    exclusions: list[Exclusion] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    first: int = 0
    """The calendar's number for period 0."""
    refusal: str = ""
    """Why there are no counts. What follows is known only when there are."""
    fits: Fits | None = None
    particulars: Particulars | None = None
    sales_ahead: SalesAhead | None = None
    delay_source: str | None = None
    cost: ClaimCost | None = None
    """From the claims, or else from the settings."""

    @property
    def counts(self) -> WarrantyCounts | None:
        return self.fits.counts if self.fits else None

    def require_fits(self) -> Fits:
        if self.fits is None:
            raise NotEstimableError(self.refusal)
        return self.fits

    def require_particulars(self) -> Particulars:
        if self.particulars is None:
            raise NotEstimableError(self.refusal)
        return self.particulars

    def cost_of(self, suspect: Suspect) -> ClaimCost | None:
        """A part has its own price."""
        particulars = self.require_particulars()
        detail, costs = particulars.detail, particulars.costs
        own = (detail.part == suspect.members[0]) & ~np.isnan(costs)
        if suspect.kind == "part" and costs[own].sum() > 0:
            return ClaimCost.of(costs[own], detail.quantity[own])
        return self.cost

    def start(self, period: int) -> datetime:
        return self.calendar.start(self.first + int(period))

    def stamps(self, periods: Iterable[int]) -> list[float]:
        return [self.start(period).timestamp() for period in periods]

    def label(self, period: int) -> str:
        return self.calendar.label(self.first + int(period))


def build_ledger(
    records: Iterable[Record],
    settings: Settings,
    as_of: datetime,
    surroundings: Surroundings | None = None,
) -> Ledger:
    """Never raises for thin or odd records: the ledger then holds a refusal instead of counts."""
    calendar, lag = (
        Calendar(settings.warranty.period, settings.timezone),
        settings.warranty.reporting_lag,
    )
    unfinished = calendar.number(as_of - lag)
    ledger = Ledger(calendar, calendar.start(unfinished + 1) + lag)
    sales, claims, withdrawals = _sorted_out(records, ledger.exclusions)
    _reject_strays(sales, claims)
    sold = sales.stamps[sales.kept & (sales.quantities > 0)]
    if not len(sold):
        sales.reject(sales.kept, "a return of a product that has no recorded sale")
        for rows in (claims, withdrawals):
            rows.reject(rows.kept, "the product has no recorded sale")
        ledger.refusal = "no sale is recorded"
        return ledger
    earliest = int(np.argmin(np.where(sales.kept & (sales.quantities > 0), sales.stamps, np.inf)))
    ledger.first = calendar.number(sales.records[earliest].sold_at)
    ended, name = unfinished - ledger.first, calendar.period
    if ended > MAX_PERIODS:
        ledger.refusal = (
            f"{ended:,} {name}s have passed since the first sale, in {ledger.label(0)}, and at "
            f"most {MAX_PERIODS:,} periods can be analysed: choose a longer warranty.period"
        )
        return ledger
    waiting = int(lag.total_seconds() / DAY / calendar.mean_days) + 3
    edges = np.array(ledger.stamps(range(max(ended, 0) + min(waiting, MAX_PERIODS))))
    counts = _count(ledger, sales, claims, withdrawals, edges, ended, settings)
    if counts is None:
        ledger.refusal = f"the {name} of the first sale has not ended yet"
        ledger.refusal += ", or is still waiting for late claims" if lag else ""
        return ledger
    counts, known = _from_first_records(ledger, counts), surroundings or Surroundings()
    arrivals = find_arrivals(claims, known.sightings, edges, lag)
    particulars = read_particulars(counts, sales, claims, arrivals, ledger.notes)
    if arrivals.source:
        counts = replace(counts, arrived=Reports(counts, particulars.detail).present())
    siblings = None if is_established(counts) else known.siblings
    ledger.fits = Fits(counts, particulars.detail, settings, siblings)
    ledger.particulars, ledger.delay_source = particulars, arrivals.source
    ledger.cost = particulars.cost or _set_cost(settings, sales.records[0].product)
    later = [sales.records[row] for row in np.flatnonzero(sales.kept & (sales.periods >= ended))]
    coming = range(unfinished, unfinished + settings.warranty.forecast_periods)
    ledger.sales_ahead = sales_ahead(
        counts, [*later, *known.planned], calendar, coming, calendar.number(as_of)
    )
    return ledger


def _set_cost(settings: Settings, product: str) -> ClaimCost | None:
    given = settings.warranty.cost_per_claim
    mean = given.get(product) if isinstance(given, dict) else given
    return ClaimCost(mean) if mean else None


def _sorted_out(
    records: Iterable[Record], exclusions: list[Exclusion]
) -> tuple[Rows[Sale], Rows[Claim], Rows[Withdrawal]]:
    records = list(records)
    sales = Rows([r for r in records if type(r) is Sale], "sold_at", exclusions)
    claims = Rows([r for r in records if type(r) is Claim], "claimed_at", exclusions)
    withdrawals = Rows([r for r in records if type(r) is Withdrawal], "withdrawn_at", exclusions)
    for rows in (sales, claims, withdrawals):
        rows.reject(
            ~(np.abs(rows.quantities) <= _MOST_UNITS), "its quantity is too large to be real"
        )
    for events in (claims, withdrawals):
        events.reject(events.quantities < 0, "its quantity is negative")
    return sales, claims, withdrawals


def _reject_strays(sales: Rows[Sale], claims: Rows[Claim]) -> None:
    """A mistyped year would otherwise add decades of empty periods.

    Early sales are strays when years with no sale or claim part them from the rest: two years for
    up to 1% of the units, or ten for up to half.
    """
    selling = np.flatnonzero(sales.kept & (sales.quantities > 0))
    selling = selling[np.argsort(sales.stamps[selling], kind="stable")]
    stamps, units = sales.stamps[selling], sales.quantities[selling].cumsum()
    for last in np.flatnonzero(np.diff(stamps) > 2 * YEAR)[::-1]:
        inside = claims.kept & (claims.stamps > stamps[last]) & (claims.stamps < stamps[last + 1])
        marks = np.sort(np.concatenate([stamps[last : last + 2], claims.stamps[inside]]))
        years, share = np.diff(marks).max() / YEAR, units[last] / units[-1]
        if (years > 2 and share <= 0.01 and inside.sum() <= 3) or (
            years > 10 and share <= 0.5 and inside.sum() <= 3
        ):
            reason = (
                "dated years before the product's other sales, so the date is taken to be wrong"
            )
            sales.reject(sales.stamps <= stamps[last], reason)
            return


def _count(
    ledger: Ledger,
    sales: Rows[Sale],
    claims: Rows[Claim],
    withdrawals: Rows[Withdrawal],
    edges: Floats,
    ended: int,
    settings: Settings,
) -> WarrantyCounts | None:
    """Rows of periods that have not ended are checked as far as they can be, and then wait."""
    calendar, length = ledger.calendar, settings.warranty.length
    sales.place(edges)
    sales.reject(sales.periods < 0, "returned before any sale")
    claims.place_with_sale(edges, calendar, "claimed")
    withdrawals.place_with_sale(edges, calendar, "withdrawn")
    if length is not None:
        reason = f"claimed after the {length} {calendar.period}(s) of cover"
        claims.reject(claims.dated & (claims.periods - claims.cohorts >= length), reason)
    if ended < 1:
        claims.merge_repeats()
        return None
    shape = (ended, min(ended, length or ended))
    sold, leaving = _units(ledger, sales, withdrawals, shape)
    yearly = 0.0 if withdrawals.records else settings.warranty.yearly_withdrawal
    attrition = 1 - (1 - yearly) ** (calendar.mean_days / 365.25)
    year = Year(calendar.periods_a_year, calendar.share_of_year(ledger.first))
    plan = WarrantyCounts.of(
        sold, withdrawals=leaving, length=length, attrition=attrition, year=year
    )
    covered = np.append(plan.in_cover.any(axis=1), True)
    uncovered = ~covered[claims.periods.clip(0, ended)]
    claims.reject(uncovered, "claimed when no unit was in use and under cover")
    claims.merge_repeats()
    return _with_claims(ledger, plan, claims)


def _units(
    ledger: Ledger, sales: Rows[Sale], withdrawals: Rows[Withdrawal], shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Net sales by period, and withdrawals by sale period and age."""
    ended, ages = shape
    chosen = sales.kept & (sales.periods < ended)
    net = totals(sales.periods[chosen], sales.quantities[chosen], ended)
    sold = np.maximum(net, 0.0)
    unsold = ~np.append(sold > 0, True)[withdrawals.cohorts.clip(0, ended)]
    withdrawals.reject(
        unsold, f"no sale is recorded in the {ledger.calendar.period} of its sold_at"
    )
    age = withdrawals.periods - withdrawals.cohorts
    chosen = withdrawals.kept & (withdrawals.periods < ended) & (age < ages)
    cells = withdrawals.cohorts[chosen] * ages + age[chosen]
    leaving = totals(cells, withdrawals.quantities[chosen], ended * ages).reshape(shape)
    overdrawn = leaving.sum(axis=1) > sold * (1 + 1e-9)
    if overdrawn.any():
        ledger.notes.append(
            f"More units were withdrawn than sold for {overdrawn.sum()} sale period(s), first "
            f"{ledger.label(int(overdrawn.argmax()))}; the excess is ignored."
        )
    # Returns beyond a period's own sales take the most recently sold units out of use.
    for period in np.flatnonzero(net < 0).tolist():
        cohorts = np.arange(period - 1, max(period - ages, -1), -1)
        gone = (leaving[cohorts] * (np.arange(ages) <= (period - cohorts)[:, None])).sum(axis=1)
        left = np.maximum(sold[cohorts] - gone, 0.0)
        leaving[cohorts, period - cohorts] += np.clip(
            -net[period] - (left.cumsum() - left), 0, left
        )
    return sold, leaving


def _with_claims(ledger: Ledger, plan: WarrantyCounts, claims: Rows[Claim]) -> WarrantyCounts:
    ended, ages = plan.aged.shape
    counted = claims.kept & (claims.periods < ended)
    chosen = counted & ~claims.dated
    unaged = totals(claims.periods[chosen], claims.quantities[chosen], ended)
    chosen = counted & claims.dated
    cells = claims.periods[chosen] * (ages + 1) - claims.cohorts[chosen]
    aged = totals(cells, claims.quantities[chosen], ended * ages).reshape(ended, ages)
    # Sales are often dated by shipment and claims by purchase, so a cohort may seem overdrawn.
    failed, moved = np.zeros(ages), 0.0
    for period in range(ended if chosen.any() else 0):
        room = np.maximum(plan.in_cover[period] - failed, 0.0)
        excess = np.maximum(aged[period] - room, 0.0)
        aged[period] -= excess
        unaged[period] += excess.sum()
        moved += excess.sum()
        failed = np.append(0.0, (failed + aged[period])[:-1] * (1 - plan.attrition))
    if moved > 1e-6:
        ledger.notes.append(
            f"The sold_at of {moved:,.0f} claim(s) falls in a {ledger.calendar.period} with too "
            "few units sold and in use to explain them; they count as claims of unknown age."
        )
    return plan.with_claims(unaged, aged)


def _from_first_records(ledger: Ledger, counts: WarrantyCounts) -> WarrantyCounts:
    """Notice claims that start late and at full flow: the records began then, not the failures."""
    first = int(np.argmax(counts.claims > 0))
    units = counts.in_cover.sum(axis=1)
    soon, later = slice(first + 1, first + 3), slice(first + 3, first + 7)
    if first < 3 or not units[soon].sum() or not units[later].sum():
        return counts
    rate = counts.claims[soon].sum() / units[soon].sum()
    if (
        rate * units[:first].sum() < 20
        or rate < 0.6 * counts.claims[later].sum() / units[later].sum()
    ):
        return counts
    ledger.notes.append(
        f"Sales begin in {ledger.label(0)} but claims only in {ledger.label(first)}, and at once "
        "in full flow. Claims until the end of that period are taken as unrecorded, not as absent."
    )
    return replace(counts, first_observed=first + 1)

"""What a product's claims have cost and will cost, and which parts they are for."""

import numpy as np

from monitor.analyses.prepare.ledger import Ledger
from monitor.domain.results import Estimate, NoInterval
from monitor.interval import Interval
from monitor.stats.warranty import Band
from monitor.stats.warranty.detail import UNKNOWN, tabulate

_MOST_PARTS = 20


def money(ledger: Ledger, notes: list[str]) -> list[Estimate]:
    """Like the forecast, all of it stands at the end of the last period that has ended."""
    fits, particulars, cost = ledger.require_fits(), ledger.require_particulars(), ledger.cost
    counts, estimates = fits.counts, []
    units, claims = counts.sales.sum(), counts.claims[counts.observed].sum()
    most = max(units - claims, 0.0)
    to_come = fits.present.future.to_come(fits.periods_to_come) if counts.cover_in_reach else None
    if to_come:
        estimates.append(Estimate.of("claims_to_come", Band.of(to_come, np.array([most]))[0]))
    if cost is None:
        return estimates
    uncosted = particulars.detail.quantity[np.isnan(particulars.costs)].sum()
    spent = particulars.spent + uncosted * cost.mean
    if particulars.cost is None:
        estimates.append(Estimate.bare("cost_per_claim", cost.mean, NoInterval.DECISION))
    else:
        estimates.append(Estimate.of("cost_per_claim", cost.interval))
        if uncosted > 0.05 * claims:
            notes.append(f"{uncosted:,.0f} claim(s) have no cost, and count at the mean.")
    estimates.append(Estimate.bare("cost", spent, NoInterval.OBSERVED))
    estimates.append(Estimate.bare("cost_per_unit_so_far", spent / units, NoInterval.OBSERVED))
    if to_come is None:
        notes.append("There is no reserve without an end of cover: set warranty.length.")
        return estimates
    reserve = cost.of_claims(to_come, most)
    whole = Interval(spent + reserve.value, spent + reserve.lower, spent + reserve.upper)
    estimates.append(Estimate.of("reserve", reserve))
    return [*estimates, Estimate.of("cost_per_unit", whole.scaled(1 / units))]


def parts(ledger: Ledger) -> list[Estimate]:
    """The parts with most claims, most first."""
    particulars = ledger.require_particulars()
    detail, names = particulars.detail, particulars.parts
    if not (detail.part != UNKNOWN).any():
        return []
    claims = tabulate((len(names),), (detail.part,), detail.quantity)
    order = np.argsort(-claims, kind="stable")[: min(_MOST_PARTS, np.count_nonzero(claims))]
    tables = {"part_claims": claims}
    if particulars.cost:
        usual = particulars.cost.mean * detail.quantity
        costs = np.where(np.isnan(particulars.costs), usual, particulars.costs)
        tables["part_cost"] = tabulate(claims.shape, (detail.part,), costs)
    return [
        Estimate.bare(metric, values[part], NoInterval.OBSERVED, names[part])
        for metric, values in tables.items()
        for part in order
    ]

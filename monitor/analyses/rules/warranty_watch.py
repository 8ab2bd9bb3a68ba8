"""The sequential rule for a product: have its claims, or some of them, left their forecast?

Curve `expected`: x is the stamp of each judged period's start, y the claims that were forecast for
it a period earlier, and the band is the prediction interval. Curves `seen KIND NAME` and
`due KIND NAME`: the running totals of a sale period, lot or part, at each period's end.
Fact: `period`.
"""

from dataclasses import replace

import numpy as np

from monitor.analyses.prepare.ledger import Ledger
from monitor.config.analysis import Settings
from monitor.domain.results import Curve, Estimate, NoInterval, Result, Scope, Signal
from monitor.domain.units import HORIZON_DAYS
from monitor.interval import Interval
from monitor.stats.common import Z95, poisson_rate
from monitor.stats.warranty import Band, ClaimChange, Suspect
from monitor.stats.warranty.present import claims_to_come

__all__ = ["analyse_product"]


def analyse_product(ledger: Ledger, settings: Settings) -> Result:
    watch = ledger.require_fits().watch
    band, name = watch.expected, ledger.calendar.period
    notes = []
    if len(watch.silent):
        notes.append(
            f"{len(watch.silent)} {name}(s), the last {ledger.label(watch.silent[-1])}, had no "
            "claims although many were due. They count as gaps in the records, not as good news."
        )
    signals = [_of_change(ledger, change) for change in watch.changes if not change.explained]
    curves = {
        "expected": Curve.of(ledger.stamps(watch.periods), band.value, band.lower, band.upper)
    }
    for suspect in watch.suspects:
        scope, extra = _scope(ledger, suspect)
        signals.append(_of_suspect(ledger, suspect, scope, extra))
        if suspect.resolved is None:
            curves |= _running_totals(ledger, suspect, scope)
    return Result(
        estimates=[
            Estimate.bare("evidence", share, NoInterval.STATISTIC, direction)
            for direction, share in zip(("worse", "better"), watch.evidence, strict=True)
        ],
        curves=curves,
        facts={"period": name},
        notes=notes,
        signals=sorted(signals, key=lambda signal: signal.detected_at),
    )


def _of_change(ledger: Ledger, change: ClaimChange) -> Signal:
    earliest, latest = change.start_between
    extra = change.seen.value - change.forecast.value
    return Signal(
        kind="warranty",
        direction="worse" if change.worse else "better",
        changed_at=ledger.start(change.start),
        changed_between=(ledger.start(earliest), ledger.start(latest + 1)),
        detected_at=ledger.start(change.detected + 1),
        resolved_at=None if change.resolved is None else ledger.start(change.resolved + 1),
        before=change.forecast,
        after=change.seen,
        unit=ledger.calendar.period,
        extra_failures=extra * HORIZON_DAYS / ledger.calendar.mean_days,
        failures=round(change.claims),
    )


def _of_suspect(ledger: Ledger, suspect: Suspect, scope: Scope, extra: float) -> Signal:
    periods = (suspect.resolved or len(suspect.seen) - 1) + 1 - suspect.start
    claims, due = float(suspect.seen.sum()), suspect.usual_claims / periods
    margin = float(np.exp(Z95 * suspect.doubt**0.5))
    sold = () if suspect.kind == "part" else np.flatnonzero(suspect.units).tolist()
    return Signal(
        kind="warranty",
        direction="worse",
        changed_at=ledger.start(suspect.start),
        detected_at=ledger.start(suspect.detected + 1),
        resolved_at=None if suspect.resolved is None else ledger.start(suspect.resolved + 1),
        before=Interval(due, due / margin, due * margin),
        after=poisson_rate(claims, periods),
        unit=ledger.calendar.period,
        extra_failures=extra,
        failures=round(claims),
        sale_periods=tuple(map(ledger.label, sold)),
        scope=scope,
    )


def _scope(ledger: Ledger, suspect: Suspect) -> tuple[Scope, float]:
    """With the claims beyond the usual to expect in `HORIZON_DAYS`."""
    fits, particulars = ledger.require_fits(), ledger.require_particulars()
    first, last = suspect.members[0], suspect.members[-1]
    if suspect.kind == "sale period":
        name = " to ".join(map(ledger.label, sorted({first, last})))
    else:
        name = (particulars.lots if suspect.kind == "lot" else particulars.parts)[first]
    units = float(suspect.units.sum())
    scope = Scope(kind=suspect.kind, name=name, units=units)
    if suspect.resolved is not None:
        return scope, 0.0
    future, periods = fits.present.future, fits.periods_to_come
    to_come = claims_to_come(future, suspect, periods)
    soon = max(round(HORIZON_DAYS / ledger.calendar.mean_days), 1)
    extra = claims_to_come(future, suspect, min(soon, periods)).expected[0]
    scope = replace(
        scope,
        claims_to_come=Band.of(to_come, np.array([units]))[0],
        cost_to_come=cost.of_claims(to_come, units) if (cost := ledger.cost_of(suspect)) else None,
        periods_to_come=None if fits.counts.cover_in_reach else periods,
    )
    return scope, float(extra * (1 - 1 / suspect.ratio.value))


def _running_totals(ledger: Ledger, suspect: Suspect, scope: Scope) -> dict[str, Curve]:
    stamps = ledger.stamps(range(suspect.start, len(suspect.seen) + 1))
    return {
        f"{name} {scope}": Curve.of(stamps, np.append(0.0, claims[suspect.start :].cumsum()))
        for name, claims in (("seen", suspect.seen), ("due", suspect.due))
    }

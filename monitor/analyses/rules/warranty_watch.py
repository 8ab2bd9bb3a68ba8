"""The sequential rule for a product: have its claims left their forecast?

Curve `expected`: x is the stamp of each judged period's start, y the claims that were forecast for
it a period earlier, and the band is the prediction interval. Fact: `period`.
"""

from monitor.analyses.prepare.ledger import Ledger
from monitor.config.analysis import Settings
from monitor.domain.results import Curve, Estimate, NoInterval, Result, Signal
from monitor.domain.units import HORIZON_DAYS
from monitor.stats.warranty import ClaimChange

__all__ = ["analyse_product"]


def analyse_product(ledger: Ledger, settings: Settings) -> Result:
    watch = ledger.watch(settings.alerts)
    band, name = watch.expected, ledger.calendar.period
    notes = []
    if len(watch.silent):
        notes.append(
            f"{len(watch.silent)} {name}(s), the last {ledger.label(watch.silent[-1])}, had no "
            "claims although many were due. They count as gaps in the records, not as good news."
        )
    return Result(
        estimates=[
            Estimate.bare("evidence", share, NoInterval.STATISTIC, direction)
            for direction, share in zip(("worse", "better"), watch.evidence, strict=True)
        ],
        curves={
            "expected": Curve.of(ledger.stamps(watch.periods), band.value, band.lower, band.upper)
        },
        facts={"period": name},
        notes=notes,
        signals=[_signal(ledger, change) for change in watch.changes],
    )


def _signal(ledger: Ledger, change: ClaimChange) -> Signal:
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
        sale_periods=tuple(map(ledger.label, change.cohorts)),
    )

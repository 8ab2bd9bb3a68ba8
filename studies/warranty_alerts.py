"""False alarms and delays of the warranty rule, and the calibration of its thresholds.

`python -m studies.warranty_alerts` measures; with `--calibrate` it writes the thresholds instead.
"""

import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.warranty import (
    ClaimDetail,
    ClaimWatch,
    WarrantyCounts,
    Year,
    simulate_claims,
    watch_claims,
)
from monitor.stats.warranty.scopes import kinds_watched, watch_scopes
from monitor.stats.warranty.watch import THRESHOLDS, table_for, watch_totals
from studies.tables import publish
from studies.warranty import HAZARDS, uneven_sales
from studies.warranty_products import Family, Product, draw_product

PAGE = "alerts/warranty.md"
HORIZON = 24
CHANGE = 19
"""The twentieth period."""
BUDGETS = (0.0001, 0.0005, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


class Totals(NamedTuple):
    """Products with no lots or parts. With `hazard` None they take the `HAZARDS` in turn."""

    noise: float = 0.0
    units: float = 2500
    aged_share: float = 0.0
    factor: float = 1.0
    hazard: str | None = None


Records = tuple[WarrantyCounts, ClaimDetail]


def histories(case: Totals | Family, months: int, count: int, seed: int) -> Iterator[Records]:
    generator = np.random.default_rng(seed)
    ages = np.arange(float(months))
    for number in range(count):
        if isinstance(case, Family):
            yield draw_product(generator, case, months).at(months)
            continue
        (counts,) = simulate_claims(
            generator,
            WarrantyCounts.of(uneven_sales(generator, months, case.units), year=Year()),
            HAZARDS[case.hazard or list(HAZARDS)[number % len(HAZARDS)]](ages),
            aged_share=case.aged_share,
            noise=case.noise,
            levels=np.where(ages >= CHANGE, case.factor, 1.0),
        )
        yield counts, ClaimDetail.of(counts)


def alerts_of(watch: ClaimWatch) -> list[tuple[int, bool]]:
    """When each alert was detected, and whether it is for the worse."""
    changes = [(change.detected, change.worse) for change in watch.changes if not change.explained]
    return changes + [(suspect.detected, True) for suspect in watch.suspects]


def alarm_shares(
    case: Totals | Family, count: int, seed: int, false_alarms: float = 0.02, months: int = 48
) -> Floats:
    """The shares of products with an alert, `[each 24 months, (worse, better)]`."""
    alarms = np.zeros((months // HORIZON, 2))
    for counts, detail in histories(case, months, count, seed):
        alerts = alerts_of(watch_claims(counts, false_alarms, detail=detail))
        for span, worse in {(detected // HORIZON, worse) for detected, worse in alerts}:
            alarms[span, 0 if worse else 1] += 1
    return alarms / count


def delays(case: Totals, count: int, seed: int) -> Floats:
    """Periods of the new level seen before the right alert; infinite when there was none."""
    found = []
    for counts, _ in histories(case, CHANGE + 6, count, seed):
        seen = [
            change.detected - CHANGE + 1
            for change in watch_claims(counts).changes
            if change.detected >= CHANGE and change.worse == (case.factor > 1)
        ]
        found.append(min(seen, default=np.inf))
    return np.array(found)


class Outcomes(NamedTuple):
    waited: Floats
    """Months until the alert that names the fault rightly; infinite when there was none."""
    others: Floats
    """Whether anything else was alerted or blamed since the fault began."""
    resolved: Floats


def faults(family: Family, count: int, seed: int) -> Outcomes:
    """The fault begins in one of months 19 to 36, and is followed for six."""
    generator, rows = np.random.default_rng(seed), []
    for _ in range(count):
        changed = int(generator.integers(18, 36))
        product = draw_product(generator, family, changed + 6, changed)
        counts, detail = product.at(changed + 6)
        rows.append(_outcome(product, watch_claims(counts, detail=detail)))
    return Outcomes(*np.array(rows, float).T)


def _outcome(product: Product, watch: ClaimWatch) -> tuple[float, bool, bool]:
    fault = product.family.fault
    right = [
        (each.detected, each.resolved)
        for each in watch.suspects
        if (each.kind, each.members) == (fault, (product.culprit,))
    ] + [
        (each.detected, each.resolved)
        for each in watch.changes
        if fault == "all" and each.worse and not each.explained
    ]
    right = [found for found in right if found[0] >= product.changed][:1]
    since = [alert for alert in alerts_of(watch) if alert[0] >= product.changed]
    waited = right[0][0] - product.changed + 1 if right else np.inf
    return waited, len(since) > len(right), bool(right) and right[0][1] is not None


NOISY = Family(noise=0.15, lot_noise=0.2)
VERY_NOISY = Family(noise=0.3, lot_noise=0.3)
_CALIBRATION_OF_TOTALS = (
    Totals(noise=0.3),
    Totals(noise=0.15, hazard="bathtub"),
    Family(noise=0.1, wear_out=True),
    NOISY,
    VERY_NOISY,
)
_CALIBRATION_OF_SCOPES = (
    Family(),
    NOISY,
    VERY_NOISY,
    replace(NOISY, lots_a_month=2),
    replace(VERY_NOISY, lots_a_month=3, wear_out=True),
)
_LEAST_EVIDENCE = 0.5
_TAIL = 0.1


def _limits(evidence: Floats) -> Floats:
    """For each budget, from the log evidence `[product, month]`.

    Its greatest value in 24 months has an exponential tail, which is fitted to the top tenth.
    """
    limits = []
    for first in range(0, evidence.shape[1] - HORIZON + 1, HORIZON // 2):
        greatest = evidence[:, first : first + HORIZON].max(axis=1).clip(0)
        edge = np.quantile(greatest, 1 - _TAIL)
        scale = (greatest[greatest > edge] - edge).mean()
        # Beyond what was simulated, the tail is taken to be no lighter than that of a true chance.
        depth = np.log(_TAIL / np.array(BUDGETS))
        limits.append(edge + scale * depth + max(1 - scale, 0) * (depth - 3).clip(0))
    return np.asarray(np.max(limits, axis=0).clip(_LEAST_EVIDENCE))


def _evidence_of_totals(counts: WarrantyCounts, detail: ClaimDetail) -> dict[str, Floats]:
    worse, better = -np.log(watch_totals(counts, detail, None, (0, 0), 1.25).chances.T)
    return {table_for("worse", counts, detail): worse, table_for("better", counts, detail): better}


def _evidence_of_scopes(counts: WarrantyCounts, detail: ClaimDetail) -> dict[str, Floats]:
    never = dict.fromkeys(kinds_watched(detail), np.inf)
    greatest: dict[str, Floats] = {}
    for kind, evidence in watch_scopes(counts, detail, never, 1.25).evidence.items():
        name = table_for(kind, counts, detail)
        greatest[name] = np.maximum(greatest.get(name, evidence), evidence)
    return greatest


def calibrate() -> None:
    """The threshold that holds in the worst case, at the default least effect."""
    found: dict[str, list[Floats]] = {}
    for evidence_of, cases, count, first_seed in (
        (_evidence_of_totals, _CALIBRATION_OF_TOTALS, 1500, 3000),
        (_evidence_of_scopes, _CALIBRATION_OF_SCOPES, 2500, 4000),
    ):
        for seed, case in enumerate(cases, first_seed):
            products = [evidence_of(*each) for each in histories(case, 48, count, seed)]
            for name in products[0]:
                evidence = np.array([each[name] for each in products])
                found.setdefault(name, []).append(_limits(evidence))
    table = {"budgets": list(BUDGETS)}
    for name, limits in found.items():
        print(name, np.round(limits, 1), sep="\n")
        table[name] = [float(f"{limit:.3g}") for limit in np.exp(-np.max(limits, axis=0))]
    THRESHOLDS.write_text(json.dumps(table, indent=2) + "\n")


_LATE = Family(late=3)
UNCHANGED: dict[str, Totals | Family] = {
    "Ordinary product": Family(),
    "20% between lots, 15% between months": NOISY,
    "30% between lots and between months": VERY_NOISY,
    "Two lots a month, 15% between months": Family(noise=0.15, lots_a_month=2),
    "Seasons of 25% to 50%": Family(season=0.5),
    "Claims 0 to 3 months late, with `reported_at`": _LATE,
    "The same, learnt from month 16 on as rows appear": replace(_LATE, timing="first seen"),
    "Wear-out sets in during the second year": Family(wear_out=True),
    "Totals only, 15% noise": Totals(noise=0.15),
    "Totals only, 15% noise, bathtub hazards": Totals(noise=0.15, hazard="bathtub"),
}
FAULTS = {
    "A sale month triples": Family(fault="sale period", lots=False),
    "A sale month of four lots triples": Family(fault="sale period", lots_a_month=4),
    "A lot of a month's sales triples": Family(fault="lot"),
    "A lot of half a month's sales triples": Family(fault="lot", lots_a_month=2),
    "A sale month triples, claims late": Family(fault="sale period", lots=False, late=3),
    "A part with a tenth of the claims triples": Family(fault="part"),
    "The same, no claim has an age": Family(fault="part", ages=False, lots=False),
    "All claims double": Family(fault="all", factor=2),
    "All claims double, no ages": Family(fault="all", factor=2, ages=False, lots=False),
    "All claims double, 15% between months": Family(fault="all", factor=2, noise=0.15),
    "All claims double, a tenth of the sales": Family(fault="all", factor=2, units=200),
    "All claims rise by half": Family(fault="all", factor=1.5),
    "All claims double, seasons": Family(fault="all", factor=2, season=0.5),
    "All claims double, late, with `reported_at`": replace(_LATE, fault="all", factor=2),
    "All claims double, late, as rows appear": replace(
        _LATE, fault="all", factor=2, timing="first seen"
    ),
}
CHANGED = {
    "Claims double": Totals(factor=2.0),
    "Claims double, all ages known": Totals(factor=2.0, aged_share=1.0),
    "Claims double, 15% noise": Totals(factor=2.0, noise=0.15),
    "Claims double, a tenth of the sales": Totals(factor=2.0, units=250),
    "Claims rise by half": Totals(factor=1.5),
    "Claims halve": Totals(factor=0.5),
}


def main() -> None:
    rows = []
    for seed, (name, family) in enumerate(FAULTS.items(), 600):
        waited, others, resolved = faults(family, 300, seed)
        shares = [*(waited <= months for months in (1, 3, 6)), others, resolved]
        rows.append([name, *(f"{share.mean():.0%}" for share in shares)])
    header = ["Fault", "Named in 1 month", "Within 3", "Within 6", "Another alert", "Resolved"]
    publish(PAGE, "faults", header, rows)
    rows = []
    for seed, (name, totals) in enumerate(CHANGED.items(), 100):
        waited = delays(totals, 200, seed)
        rows.append([name, *(f"{np.mean(waited <= n):.0%}" for n in (1, 3, 6))])
    publish(PAGE, "delays", ["From period 20", "Caught in 1 period", "Within 3", "Within 6"], rows)
    rows = [
        [name, *(f"{share:.1%}" for share in alarm_shares(case, 500, seed).T.ravel())]
        for seed, (name, case) in enumerate(UNCHANGED.items(), 700)
    ]
    spans = ("months 1 to 24", "25 to 48")
    header = [f"`{side}`, {span}" for side in ("worse", "better") for span in spans]
    publish(PAGE, "false-alarms", ["Unchanged product", *header], rows)


if __name__ == "__main__":
    calibrate() if "--calibrate" in sys.argv else main()

"""The warranty hazard against the paper's plain EM, and the cost of a whole product."""

from datetime import timedelta

import numpy as np

from benchmarks.timing import Row, cpu_seconds
from monitor.analyses.describe import warranty
from monitor.analyses.rules import warranty_watch
from monitor.domain.records import Claim, Record, Sale
from monitor.stats.warranty import WarrantyCounts, fit_hazard
from tests.support.warranty import (
    PlainEM,
    ledger_of,
    month,
    printed_hazards,
    settings_of,
    vacuum_motor,
)


def _vacuum_motor() -> Row:
    sales, claims = vacuum_motor()

    def ours() -> np.ndarray:
        return fit_hazard(WarrantyCounts.of(sales, claims)).hazard

    plain = PlainEM(sales, claims)
    theirs, steps = plain.run()
    for hazard in (ours(), theirs):
        np.testing.assert_allclose(1000 * hazard, printed_hazards(1), rtol=0, atol=1e-5)
    fast, slow = cpu_seconds(ours, 50), cpu_seconds(plain.run, 3)
    return Row(
        "Vacuum-motor hazard to the printed digits",
        f"{slow / fast:,.0f} times faster than plain EM in NumPy: {1000 * fast:.2f} ms against "
        f"{1000 * slow:.0f} ms for {steps:,} iterations",
        "100 times",
        slow / fast >= 100,
    )


def _whole_product() -> Row:
    generator = np.random.default_rng(0)
    days = (month(60) - month(0)).days
    sold = generator.uniform(0, days, 4200)
    failed = sold + generator.exponential(2 * days, len(sold))
    records: list[Record] = [Sale(product="P", sold_at=month(0) + timedelta(day)) for day in sold]
    records += [
        Claim(product="P", claimed_at=month(0) + timedelta(day)) for day in failed[failed < days]
    ]

    def analyse() -> None:
        ledger = ledger_of(records, 60)
        for analysis in (warranty, warranty_watch):
            analysis.analyse_product(ledger, settings_of())

    return Row(
        f"One product, 60 periods and {len(records):,} rows, with bootstrap and alert rule",
        f"{1000 * cpu_seconds(analyse):.0f} ms",
        "",
        None,
    )


def rows() -> list[Row]:
    return [_vacuum_motor(), _whole_product()]

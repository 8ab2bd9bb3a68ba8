"""Lim (2002): the vacuum motor of Table 6 and the simulation of Table 4."""

import numpy as np
import pytest
import surpyval

from monitor.analyses.describe import warranty
from monitor.stats.warranty import WarrantyCounts, fit_hazard, simulate_claims
from studies.warranty import TABLE_4, rerun_table_4
from tests.support.warranty import (
    WITHDRAWAL_PATTERNS,
    analysed,
    printed_hazards,
    records_of,
    vacuum_motor,
)

PRINTED_RELIABILITY = (0.99682, 0.99679, 0.99652, 0.99415, 0.99667, 0.99504, 0.99660, 0.99189)


@pytest.mark.parametrize("pattern", WITHDRAWAL_PATTERNS)
def test_table_6_from_records_with_fractional_withdrawals(pattern):
    sales, claims = vacuum_motor()
    withdrawals = np.outer(sales, WITHDRAWAL_PATTERNS[pattern])
    result = analysed(
        warranty, records_of(WarrantyCounts.of(sales, claims, withdrawals=withdrawals)), 12
    )
    hazards = [1000 * estimate.value for estimate in result.keyed("hazard").values()]
    assert hazards == pytest.approx(printed_hazards(pattern), abs=1e-4)
    assert round(result.get("reliability", 11).value, 5) == PRINTED_RELIABILITY[pattern - 1]


@pytest.mark.parametrize("design", [(0.5, 0.1), (1.0, 0.0), (2.0, 0.05)])
def test_table_4(design):
    means, deviations = rerun_table_4(*design, runs=1000, seed=0)
    printed_means, printed_deviations = map(np.array, TABLE_4[design])
    two_studies_error = printed_deviations * np.sqrt(2 / 1000)
    assert (np.abs(means - printed_means) < 3.5 * two_studies_error + 0.5).all()
    assert (np.abs(deviations - printed_deviations) < 3.5 * two_studies_error + 0.5).all()


def test_known_ages_give_surpyvals_kaplan_meier():
    plan = WarrantyCounts.of([300, 500, 0, 400, 200, 350], withdrawals=np.diag([9, 9, 0, 0, 0, 0]))
    (counts,) = simulate_claims(np.random.default_rng(1), plan, np.full(6, 0.08), aged_share=1)
    failed, withdrawn = counts.aged.sum(axis=0), counts.withdrawn.sum(axis=0)
    survivors = [
        counts.sales[5 - age] - np.trace(counts.aged + counts.withdrawn, age - 5)
        for age in range(6)
    ]
    ages = np.arange(1, 7)
    units = np.concatenate([failed, withdrawn + survivors]).astype(int)
    kept = units > 0
    theirs = surpyval.KaplanMeier.fit(
        x=np.tile(ages, 2)[kept], c=np.repeat([0, 1], 6)[kept], n=units[kept]
    )
    assert fit_hazard(counts).reliability == pytest.approx(theirs.sf(ages), rel=1e-9)

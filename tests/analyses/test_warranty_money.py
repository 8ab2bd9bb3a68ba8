import numpy as np
import pytest
from msgspec.structs import replace

from monitor.analyses.describe import warranty
from monitor.analyses.prepare.ledger import Surroundings, build_ledger
from monitor.analyses.rules import warranty_watch
from monitor.domain.records import Claim, Sale
from studies.warranty_products import Family, draw_product
from tests.support.warranty import analysed, claim, month, rows_of, sale, settings_of

# 10,000 units a month, of which 20 fail at every age: 11 ages of cover are 220 claims.
STEADY = [sale(j, 10_000) for j in range(24)] + [
    claim(j, 20, sold, cost=20 * 50.0) for j in range(24) for sold in range(max(j - 10, 0), j + 1)
]
TO_COME = 20 * sum(range(11))


def value(result, metric, key=""):
    return result.get(metric, key).value


def test_the_reserve_is_the_cost_of_the_claims_to_the_end_of_cover():
    result = analysed(warranty, STEADY, 24, length=11)
    assert value(result, "claims_to_come") == pytest.approx(TO_COME, rel=0.01)
    assert value(result, "reserve") == pytest.approx(50 * TO_COME, rel=0.01)
    assert value(result, "cost") == 50 * value(result, "claims")
    assert value(result, "cost_per_unit") == pytest.approx(50 * 220 / 10_000, rel=0.01)


def test_there_is_no_reserve_without_an_end_of_cover():
    result = analysed(warranty, STEADY, 24)
    assert result.get("reserve") is None
    assert any("set warranty.length" in note for note in result.notes)


@pytest.mark.parametrize(("setting", "cost"), [(30, 30), ({"P": 40}, 40), ({"Q": 40}, None)])
def test_the_settings_price_claims_that_have_no_cost(setting, cost):
    records = [replace(each, cost=None) if type(each) is Claim else each for each in STEADY]
    reserve = analysed(warranty, records, 24, length=11, cost_per_claim=setting).get("reserve")
    assert (reserve and reserve.value) == (cost and pytest.approx(cost * TO_COME, rel=0.01))


def test_repeat_claims_cost_money_and_a_claim_without_a_cost_counts_at_the_mean():
    claims = [claim(1, serial="A", cost=100.0), claim(2, serial="A", cost=60.0), claim(2)]
    result = analysed(warranty, [sale(0, 100), *claims], 3)
    assert [value(result, name) for name in ("claims", "cost_per_claim", "cost")] == [2, 160, 320]


def test_unreported_claims_are_in_the_hazard_and_the_reserve():
    halves = [
        replace(each, quantity=10.0, cost=500.0, reported_at=each.claimed_at + wait)
        for each in STEADY[24:]
        for wait in (month(0) - month(0), month(1) - month(0))
    ]
    records = STEADY[:24] + [each for each in halves if each.reported_at < month(24)]
    result = analysed(warranty, records, 24, length=11)
    assert value(result, "unreported") == pytest.approx(110, rel=0.01)
    assert value(result, "reserve") == pytest.approx(50 * (TO_COME + 110), rel=0.01)
    assert value(result, "hazard", 0) == pytest.approx(0.002, rel=0.002)


@pytest.mark.parametrize(
    ("planned", "basis", "units"),
    [([], "recent", 10_000), ([sale(24, 1)], "recent", 10_000), ([sale(34, 500)], "planned", 0)],
)
def test_further_sales_are_the_planned_ones_or_else_the_recent(planned, basis, units):
    settings = settings_of(length=11)
    ledger = build_ledger(STEADY, settings, month(24), Surroundings(planned))
    result = warranty.analyse_product(ledger, settings)
    more = [value(result, "forecast_with_sales", n) - value(result, "forecast", n) for n in (3, 11)]
    assert result.facts["sales_basis"] == basis
    assert more == pytest.approx([0.006 * units, 0.022 * units or 1], rel=0.02)


def test_parts_are_ranked_and_a_bad_lot_has_its_claims_to_come():
    product = draw_product(np.random.default_rng(0), Family(fault="lot", factor=6), 44, 20)
    sales, claims = rows_of(product)
    records = [Sale(**row) for row in sales[:28]]
    records += [Claim(**row) for row in claims if row["reported_at"] < month(28)]
    parts = analysed(warranty, records, 28, length=24).keyed("part_claims")
    known = product.claims.part[product.claims.period < 28]
    assert [each.value for each in parts.values()] == sorted(np.bincount(known), reverse=True)
    (signal,) = analysed(warranty_watch, records, 28, length=24).signals
    later = [row["cost"] for row in claims if row["lot"] == "L20" and row["claimed_at"] > month(28)]
    assert (signal.scope.name, signal.sale_periods) == ("L20", ("2021-09",))
    assert len(later) in signal.scope.claims_to_come
    assert sum(later) in signal.scope.cost_to_come


def test_lots_that_only_the_claims_name_are_not_watched():
    result = analysed(warranty, [sale(0, 100), claim(1, lot="A")], 3)
    assert any("the sales do not" in note for note in result.notes)

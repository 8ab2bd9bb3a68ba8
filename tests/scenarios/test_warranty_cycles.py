"""Simulated products through the real cycle."""

import numpy as np
import pytest

from studies.warranty_products import Family, draw_product
from tests.support.plant import Plant, monitor
from tests.support.warranty import month, rows_of


class Maker(Plant):
    """Each claim reaches the source on the day that it is reported."""

    def __init__(self, folder, *, dates=True, **options):
        super().__init__(folder, feeds=("sales", "claims"), **options)
        self.tables["warranty"] = {"length": 24}
        self._dates, self._waiting = dates, []

    def sell(self, family, months, changed=0, *, name="P", first=0, seed=0):
        product = draw_product(np.random.default_rng(seed), family, months, changed)
        sales, claims = rows_of(product, name, first)
        self.insert("sales", *sales)
        self._waiting += claims
        return product

    def until(self, months):
        due = [row for row in self._waiting if row["reported_at"] < month(months)]
        self._waiting = [row for row in self._waiting if row["reported_at"] >= month(months)]
        if due:
            self.insert(
                "claims", *(row | ({} if self._dates else {"reported_at": None}) for row in due)
            )
        return self.cycle(month(months))


def test_a_bad_lot_is_named_once_with_what_it_will_cost(tmp_path, store_url):
    maker = Maker(tmp_path, store=store_url)
    product = maker.sell(Family(fault="lot", factor=5, lots_a_month=2), 48, 20)
    for months in (20, 23, 25, 28):
        maker.until(months)
    (alert,) = maker.alerts()
    assert (alert["scope"], alert["status"], alert["historical"]) == ("L40", "open", False)
    assert alert["changed_at"] == month(20).isoformat()
    assert f"It affects {product.lots.units[40]:,.0f} units" in alert["summary"]
    assert maker.stored("SELECT scope FROM alert_history") == [("L40",)]
    maker.until(45)
    assert [each["status"] for each in maker.alerts(scope="L40")] == ["resolved"]


def test_a_bad_part_and_a_bad_lot_are_alerts_of_their_own(tmp_path):
    maker = Maker(tmp_path)
    maker.sell(Family(fault="part", factor=4), 30, 19)
    bad = {"product": "P", "sold_at": month(23, 5), "lot": "L23", "quantity": 40}
    maker.insert("claims", bad | {"claimed_at": month(24, 9), "reported_at": month(24, 9)})
    for months in (19, 23, 26):
        maker.until(months)
    told = [(alert["scope"], alert["follows_id"]) for alert in maker.alerts() if alert["scope"]]
    assert told == [("L23", None), ("part 0", None)]


@pytest.mark.parametrize("dates", [True, False])
def test_a_doubling_of_late_claims_is_news_and_stays_open(tmp_path, dates):
    maker = Maker(tmp_path, dates=dates)
    product = maker.sell(Family(fault="all", factor=2, late=3), 30, 22)
    for months in range(19, 23):
        maker.until(months)
    assert not maker.alerts()
    claims = product.claims
    (unreported,) = maker.stored(
        "SELECT lower, upper FROM estimate_latest WHERE metric = 'unreported'"
    )
    assert unreported[0] <= ((claims.period < 22) & (claims.arrival >= 22)).sum() <= unreported[1]
    for months in range(23, 30):
        maker.until(months)
    (alert,) = maker.alerts()
    assert (alert["direction"], alert["status"], alert["scope"]) == ("worse", "open", None)
    assert not alert["historical"]
    assert alert["raised_at"] <= month(25).isoformat()


def test_old_claims_that_are_loaded_later_are_not_late_ones(tmp_path):
    maker = Maker(tmp_path, dates=False)
    maker.sell(Family(), 26)
    maker.source["claims"] = "SELECT * FROM claims WHERE claimed_at > '2021'"
    maker.until(22)
    maker.source["claims"] = "SELECT * FROM claims"
    for months in (23, 24):
        maker.until(months)
    assert "unreported" not in maker.latest("P", "warranty")
    assert not maker.alerts()


def test_a_claim_waits_until_it_is_reported(tmp_path):
    maker = Maker(tmp_path)
    maker.insert("sales", {"product": "P", "sold_at": month(0), "quantity": 100})
    claim = {"product": "P", "claimed_at": month(1)}
    maker.insert("claims", claim | {"reported_at": month(1)}, claim | {"reported_at": month(3, 9)})
    for day, claims in ((8, 1), (10, 2)):
        maker.cycle(month(3, day))
        assert maker.latest("P", "warranty")["claims"] == claims


def test_a_planned_sale_counts_as_soon_as_it_is_entered(tmp_path):
    maker = Maker(tmp_path)
    maker.sell(Family(), 4)
    maker.until(4)
    before = maker.latest("P", "warranty")
    maker.insert("sales", {"product": "P", "sold_at": month(9), "quantity": 100_000})
    maker.cycle(month(4, 2))
    after = maker.latest("P", "warranty")
    assert after["forecast_total"] == before["forecast_total"]
    assert after["forecast_with_sales[2]"] == pytest.approx(after["forecast[2]"])
    assert after["forecast_with_sales[8]"] > 3 * before["forecast_with_sales[8]"]


def test_a_new_product_borrows_and_steps_give_what_a_fresh_store_does(tmp_path):
    makers = [Maker(tmp_path / name, dates=False) for name in ("steps", "fresh", "alone")]
    family = Family(season=0.5, peak=6, shapes=(1.5, 1.5))
    for maker in makers:
        maker.sell(family, 6, name="new", first=24, seed=1)
    for maker in makers[:2]:
        maker.sell(family, 30, name="old")
    for months in (27, 29):
        makers[0].until(months)
    for maker in makers:
        maker.until(30)
    steps, fresh, alone = (maker.latest("new", "warranty") for maker in makers)
    assert steps == fresh
    assert "season[7]" not in alone
    assert fresh["season[7]"] > 1.2
    assert makers[0].cycle(month(30, 2)).analysed == 0


def test_analyze_gives_a_reserve_from_a_cover_and_a_price(tmp_path):
    path = tmp_path / "months.csv"
    rows = (f"2020-{month:02},1000,{10 * min(month, 6)}" for month in range(1, 13))
    path.write_text("\n".join(["month,sold,claims", *rows]))
    ran = monitor("analyze", path, "--length", 6, "--cost-per-claim", 40, "--format", "json")
    (reserve,) = (row["value"] for row in ran.json if row["metric"] == "reserve")
    assert reserve == pytest.approx(40 * 10 * sum(range(6)), rel=0.03)

"""The fleet report's figures for a manager, against sums made by hand."""

from datetime import UTC, date, datetime

import pytest

from monitor.config import load_config
from monitor.reports.content.gather import Gatherer
from monitor.reports.content.losses import gather_losses
from monitor.reports.render.parts import PartMaker
from monitor.store import Store
from monitor.store.cycles import last_cycle

NOW = datetime(2023, 7, 10, tzinfo=UTC)


def fill(plant, columns):
    """A fails monthly for 100 a time, B twice a month for 10, and classless C monthly for 300."""
    months = [(year, month) for year in (2021, 2022, 2023) for month in range(1, 13)][:30]
    plant.sql("ALTER TABLE failures ADD paid FLOAT")
    for asset, of, days, paid in (
        ("A", "x", [15], 100),
        ("B", "x", [12, 20], 10),
        ("C", None, [15], 300),
    ):
        plant.add_asset(asset, of=of)
        times = [datetime(*month, day, tzinfo=UTC) for month in months for day in days]
        plant.add_failures(asset, times, paid=paid, mode="belt" if asset == "B" else "seal")
    plant.sql("UPDATE failures SET paid = NULL WHERE failed_at LIKE '2023-02%'")
    plant.source["failures"] = f"SELECT *{columns} FROM failures"
    plant.cycle(NOW)
    return load_config(plant.config)


def test_months_and_paretos_add_up_and_a_blank_is_no_zero(plant_on_each_store):
    config = fill(plant_on_each_store, ", paid AS cost, paid / 10 AS downtime")
    plant_on_each_store.cycle(datetime(2024, 1, 1, tzinfo=UTC))
    with Store(config.store.url) as store, store.reading() as db:
        losses = gather_losses(db, NOW.date(), past=NOW)
        of_class = gather_losses(db, NOW.date(), "x", NOW)
        assert gather_losses(db, date(2024, 1, 1)).total.failures == 24
    assert [(year.failures, year.cost) for year in losses.years] == [(48, 4620), (48, 5040)]
    by_month = {month.name: month[1:] for month in losses.by_month("cost")}
    assert (by_month["Jan 2023"], by_month["Feb 2023"]) == ((420, 420), (None, 420))
    assert [bar[:2] for bar in losses.by_asset] == [("C", 3300), ("A", 1100), ("B", 220)]
    assert [bar.so_far for bar in losses.by_mode] == pytest.approx([4400 / 4620, 1])
    assert losses.stoppages == [("C", 12, 30), ("A", 12, 10), ("B", 24, 1)]
    assert [bar.name for bar in of_class.by_asset] == ["A", "B"]


@pytest.mark.parametrize(
    ("columns", "went", "has_jack_knife"),
    [
        (", paid AS cost", "money", False),
        (", paid AS downtime", "hours", True),
        ("", "failures", False),
    ],
)
def test_the_report_shows_what_the_records_have(plant, columns, went, has_jack_knife):
    config = fill(plant, columns)
    with Store(config.store.url) as store, store.reading() as db:
        report = Gatherer(db, last_cycle(db), config.timezone).news([], "fleet")
    maker = PartMaker(config.reports)
    page = maker.make("html", report).decode()
    assert maker.take_flaws() == []
    order = ("Failures, last 12 months", "The watch list", f"Where the {went} went", "Evidence:")
    assert sorted(order, key=page.index) == list(order)
    assert ("jack-knife" in page) == has_jack_knife
    assert ("is recorded for 92% of failures" in page) == bool(columns)

"""The watch list, alerts' sizes and the track record, through real cycles."""

import re

import numpy as np
import pytest

from monitor.config import load_config
from monitor.reports.content.gather import Gatherer
from monitor.reports.render.parts import PartMaker
from monitor.store import Store
from monitor.store.alerts import list_alerts
from monitor.store.cycles import last_cycle
from monitor.store.track_record import last_quarter
from monitor.web.app import create_app
from tests.support.plant import Plant, at

YEAR = 8760


def add(plant, name, hours, of="pumps", retired=None, **amounts):
    plant.add_asset(name, of=of, retired=retired)
    plant.add_failures(name, [at(each) for each in hours], **amounts)


def yearly(failures, begin=0, end=4):
    return np.arange(begin * YEAR + 100, end * YEAR, YEAR / failures)


def plant_with_amounts(folder, **options):
    plant = Plant(folder, **options)
    for column in ("cost", "downtime"):
        plant.sql(f"ALTER TABLE failures ADD COLUMN {column} FLOAT")
    plant.tables["reports"] = {"currency": "EUR"}
    return plant


def ranked(plant, *flags):
    return [row["asset"] for row in plant.listed("fleet", *flags)]


def test_every_view_has_the_one_ranking(tmp_path, store_url):
    plant = plant_with_amounts(tmp_path, store=store_url)
    add(plant, "often", yearly(12), cost=100, downtime=1)
    add(plant, "dear", yearly(3), cost=9000, downtime=2)
    add(plant, "slow", yearly(4), cost=100, downtime=90)
    add(plant, "unpriced", yearly(2), of=None)
    add(plant, "gone", yearly(20, end=2), retired=at(2 * YEAR), cost=9000)
    add(plant, "spared", [], of="fans")
    plant.cycle(at(3 * YEAR))

    order = ["dear", "unpriced", "often", "slow", "spared"]
    rows = plant.listed("fleet")
    assert [row["asset"] for row in rows] == order
    assert rows[0]["cost_lower"] <= rows[0]["cost"] == pytest.approx(3 * 9000, rel=0.25)
    assert re.fullmatch(r"A failure costs [89],\d+ EUR", rows[0]["why"])
    assert rows[1]["cost"] is None
    assert "no cost recorded" in rows[1]["why"]
    assert "times as often as its class" in rows[2]["why"]
    assert rows[4]["why"].startswith("No failure yet")
    assert ranked(plant, "--by", "downtime")[0] == "slow"
    assert ranked(plant, "--by", "failures", "--class", "pumps") == ["often", "slow", "dear"]
    assert "did you mean 'pumps'" in plant.command("fleet", "--class", "pump").err

    config = load_config(plant.config)
    with Store(config.store.url) as store:
        client = create_app(config, store).test_client()

        def listed(query):
            return [row["name"] for row in client.get(f"/api/fleet?{query}").json["items"]]

        assert listed("kind=asset") == order
        assert listed("per_page=2&page=2") == order[2:4]
        assert listed("kind=asset&retired=true") == [*order, "gone"]
        page = client.get("/").text
    assert sorted(order, key=lambda name: page.index(f"name={name}")) == order
    assert "name=gone" not in page


def test_without_cost_it_ranks_by_downtime_and_without_that_by_failures(tmp_path):
    plant = plant_with_amounts(tmp_path)
    add(plant, "often", yearly(9), downtime=1)
    add(plant, "slow", yearly(3), downtime=50)
    plant.cycle(at(3 * YEAR))
    assert ranked(plant) == ["slow", "often"]
    refused = plant.command("fleet", "--by", "cost")
    assert (refused.status, "no asset in service has a cost" in refused.err) == (2, True)

    plant.sql("UPDATE failures SET downtime = NULL")
    plant.cycle(at(3 * YEAR), full=True)
    assert ranked(plant) == ["often", "slow"]


def test_an_alert_s_size_is_the_outlook_s_and_a_dear_asset_s_is_graver(tmp_path):
    plant = plant_with_amounts(tmp_path)
    for number in range(10):
        add(plant, f"P{number}", yearly(12) + 50 * number, cost=1000, downtime=4)
    turning = np.append(yearly(12, end=3), yearly(60, begin=3))
    add(plant, "dear", turning, cost=20_000, downtime=10)
    add(plant, "cheap", turning, cost=20, downtime=1)
    plant.cycle(at(3 * YEAR))
    plant.cycle(at(3.6 * YEAR))

    with Store(load_config(plant.config).store.url) as store, store.reading() as db:
        dear, cheap = (list_alerts(db, subject=name, kind="trend")[0] for name in ("dear", "cheap"))
    assert (dear.severity, cheap.severity) == ("critical", "warning")
    signal, expected = dear.signal, plant.latest("dear", "outlook")["failures[90]"]
    assert expected == pytest.approx(15, rel=0.25)
    assert signal.usual_failures == pytest.approx(3, rel=0.2)
    assert signal.extra_failures == pytest.approx(expected - signal.usual_failures)
    assert signal.extra_cost == pytest.approx(20_000 * signal.extra_failures, rel=0.05)
    assert re.search(r"90 days: \d+ hours of downtime and \d+,000 EUR\.$", dear.summary)
    assert plant.listed("fleet")[0]["why"].startswith("Open alert; ")


def test_the_last_quarter_is_scored_by_incidents_of_the_assets_that_were_forecast(
    tmp_path, store_url
):
    plant = Plant(tmp_path, store=store_url)
    for name, failures in (("A", 24), ("B", 12), ("C", 4), ("D", 4)):
        add(plant, name, yearly(failures))
    add(plant, "alone", yearly(8), of=None)
    plant.add_failures("A", [at(3 * YEAR + 100)])
    plant.add_failures("newcomer", [at(3 * YEAR + 100)])
    plant.cycle(at(3 * YEAR))
    expected = sum(row["failures_90"] for row in plant.listed("fleet"))
    plant.cycle(at(3.3 * YEAR))

    config = load_config(plant.config)
    with Store(config.store.url) as store, store.reading() as db:
        report = Gatherer(db, last_cycle(db), config.timezone).news([], "digest")
        assert last_quarter(db, at(3.2 * YEAR)) is None
        quarter = last_quarter(db, at(3.3 * YEAR))
    assert (quarter.failures, quarter.assets, quarter.top, quarter.top_failures) == (13, 5, 2, 9)
    assert quarter.expected.value == pytest.approx(expected)
    assert 13 in quarter.expected
    report = " ".join(PartMaker(config.reports).make("text", report).decode().split())
    assert re.findall(r"\d\. Asset (\w+)", report)[:3] == ["A", "B", "alone"]
    assert re.search(
        r"Last quarter we expected 1\d failures \(\d+ to \d+\) and there were 13", report
    )
    assert "The 2 assets at the top of the list had 69% of the failures." in report


def test_a_backtest_scores_quarters_and_alerts(plant):
    steady = yearly(12, end=6)
    add(plant, "lasting", np.append(steady[:36], yearly(70, begin=3, end=6)), of=None)
    add(plant, "passing", np.union1d(steady, yearly(120, begin=3.05, end=3.24)), of=None)
    span = ("--from", at(3 * YEAR).isoformat(), "--to", at(3.5 * YEAR).isoformat())

    ran = plant.command("backtest", *span, "--every", "91d", "--quarters", "--format", "json")

    assert len(ran.json) == 3
    assert ran.json[0]["failures"] > ran.json[0]["upper"]
    assert "In 3 quarters we expected" in ran.err
    assert "Of 2 alerts for the worse whose next year is on record, that year bore out 1" in ran.err

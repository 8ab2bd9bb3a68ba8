"""Assets that fail a few times a year, through the cycle: one cause, one story that stays true."""

from datetime import timedelta

import numpy as np
import pytest

from monitor.config import load_config
from monitor.domain.budget import false_alerts
from monitor.store import Store
from monitor.store.alerts import list_alerts
from monitor.text import findings
from tests.support.plant import at

YEAR = 8766
FAN = [*np.linspace(0.4, 5.7, 9) * YEAR, *(6 * YEAR + np.linspace(30, 480, 14))]


def add_class(plant, name, size, rate, *, factor=1, after=8 * YEAR):
    """Poisson assets over eight years, all `factor` times worse after that hour."""
    rng = np.random.default_rng([*(name or "").encode()])
    for number in range(size):
        hours = rng.exponential(YEAR / rate, int(16 * rate * factor) + 20).cumsum()
        hours = np.where(hours > after, after + (hours - after) / factor, hours)
        plant.add_asset(f"{name}-{number}", np.diff(hours[hours < 8 * YEAR], prepend=0), of=name)


def add_fan(plant, of="fan"):
    return plant.add_asset("F", np.diff(FAN, prepend=0), of=of)


def texts(mail_server):
    return [" ".join(mail.text.split()) for mail in mail_server.received]


@pytest.fixture
def plant(plant, mail_server):
    plant.source["silent_after"] = "10y"
    plant.tables["email"] = mail_server.settings()
    return plant


@pytest.mark.parametrize(
    ("of", "others", "by"), [("fan", 12, 5), ("rare", 12, 5), (None, 12, 5), (None, 0, 8)]
)
def test_the_fan_alerts_in_a_class_a_small_class_no_class_and_alone(
    plant_on_each_store, of, others, by
):
    plant = plant_on_each_store
    add_class(plant, "fan", others, 1.5)
    times = add_fan(plant, of)
    plant.cycle(at(6 * YEAR))
    assert plant.cycle(times[8 + by]).alerts == 1
    [alert] = plant.alerts(subject="F")
    assert (alert["kind"], alert["severity"] != "info") == ("trend", True)
    assert plant.stored("SELECT name FROM subjects WHERE awaits_class") == []


def test_the_level_falls_with_the_quiet_until_the_alert_ends(plant):
    add_class(plant, "fan", 12, 1.5)
    last, levels = add_fan(plant)[-1], []
    for days in (0, 30):
        plant.cycle(last + timedelta(days=days))
        with Store(load_config(plant.config).store.url) as store, store.reading() as db:
            levels += [a.signal.after.value for a in list_alerts(db, subject="F", kind="trend")]
    assert levels == pytest.approx([13 / 450, 13 / (450 + 720)])
    plant.cycle(last + timedelta(days=200))
    assert {alert["status"] for alert in plant.alerts(subject="F")} == {"resolved"}


def test_six_orders_in_ten_minutes_are_no_change(plant):
    plant.add_asset("P", [*[200, 280] * 30, 24, *[1 / 30] * 5])
    plant.cycle(at(14_400 + 720))
    assert plant.alerts(kind="trend") == []


def test_a_level_that_has_long_been_the_usual_one_is_no_alarm(plant):
    times = plant.add_asset("P", [*[700, 900] * 6, *[80, 120] * 240])
    told = []
    for as_of in (times[60], times[-1]):
        plant.cycle(as_of)
        told += [(a["severity"], "Expect" in a["summary"]) for a in plant.alerts(kind="trend")]
    assert told == [("critical", True), ("info", False)]


def test_retiring_an_asset_closes_its_alerts_with_that_reason(plant, mail_server):
    plant.skip_drawing()
    last = add_fan(plant)[-1]
    plant.run(at(6 * YEAR))
    plant.run(last)
    plant.sql("UPDATE assets SET retired = :t", t=last + timedelta(days=1))
    plant.run(last + timedelta(days=2))
    assert {alert["status"] for alert in plant.alerts()} == {"resolved"}
    assert "The asset was retired." in texts(mail_server)[-1]


def test_when_every_class_doubles_the_plant_leads_and_assets_follow(plant, mail_server):
    plant.skip_drawing()
    for name in ("pump", "fan", "press"):
        add_class(plant, name, 5 if name == "press" else 10, 30, factor=2, after=5 * YEAR)
    plant.add_asset("worst", [*[300] * 146, *[40] * 440], of="pump")
    plant.run(at(5 * YEAR))
    assert "false alert" in texts(mail_server)[0]
    plant.run(at(7 * YEAR))

    news = plant.alerts(historical=False, kind="trend", direction="worse")
    classes = {a["subject"]: a["id"] for a in news if a["subject_kind"] == "class"}
    members = [a for a in news if a["subject_kind"] == "asset" and a["subject"] != "worst"]
    assert len(classes) == 3
    assert members
    assert [(a["severity"], a["follows_id"]) for a in members] == [
        ("info", classes[a["subject"].split("-")[0]]) for a in members
    ]
    assert [a["follows_id"] for a in news if a["subject"] == "worst"] == [None]
    assert (
        "The whole plant has failed about twice as often"
        in mail_server.received[-1].message["Subject"]
    )
    assert "recording may have changed" in texts(mail_server)[-1]


def test_back_filled_rows_raise_no_alarm_on_an_asset_that_had_none_since(plant):
    add_class(plant, "fan", 12, 1.5)
    plant.add_asset("F", np.diff(FAN[:9], prepend=0), of="fan")
    plant.cycle(at(8 * YEAR))
    plant.add_failures("F", [at(hours) for hours in 6 * YEAR + 80 * np.arange(200)])
    assert plant.cycle(at(8 * YEAR + 24)).alerts == 0
    assert {alert["kind"] for alert in plant.alerts(subject="F")} >= {"trend", "rate"}


@pytest.mark.parametrize(
    ("assets", "told"),
    [
        ({16: 1800}, "about 4 false alerts a year for your 1,800 assets"),
        ({4000: 10}, "about 1 false alert a year for your 10 assets"),
        ({0: 9200, 1: 800}, "about one false alert in 2 years for your 10,000 assets"),
    ],
)
def test_the_budget_is_spent_by_time_by_failures_or_by_rare_failures(assets, told):
    assert findings.false_alerts(false_alerts(assets, 8, 0.02)) == told


def test_check_says_what_the_budget_comes_to(plant):
    add_class(plant, "fan", 20, 4)
    assert "about one false alert in 25 years for your 20 assets" in plant.command("check").out

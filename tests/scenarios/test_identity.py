"""Tags that are reused, changed or shared."""

from datetime import date

import numpy as np
import pytest

from monitor.config import load_config
from monitor.store import Store
from monitor.store.mutes import EnteredMute, add_mute
from tests.support.plant import Plant, at, gaps_of

WORSENING = gaps_of(1, (50, 240), (40, 24))
END = WORSENING.sum()


def acknowledged(plant, name="P"):
    """An asset that has just worsened, and whose alerts have been acknowledged."""
    plant.add_asset(name, WORSENING)
    plant.cycle(at(WORSENING[:50].sum()))
    plant.cycle(at(END))
    assert plant.alerts(subject=name)
    for alert in plant.alerts(subject=name):
        plant.command("alerts", "ack", alert["id"], "--note", "seal on order")
    return plant.alerts()


def retag(plant, **names):
    cases = " ".join(f"WHEN '{old}' THEN '{new}'" for old, new in names.items())
    for table in ("assets", "failures"):
        plant.sql(f"UPDATE {table} SET asset = CASE asset {cases} ELSE asset END")


def standing(alerts):
    return [(alert["id"], alert["status"], alert["note"]) for alert in alerts]


@pytest.mark.parametrize("columns", ["*", "asset, failed_at"], ids=["incremental", "no id"])
def test_alerts_follow_a_new_tag(plant_on_each_store, columns):
    plant = plant_on_each_store
    plant.source["failures"] = f"SELECT {columns} FROM failures"
    before = acknowledged(plant)
    retag(plant, P="Q")
    cycle = plant.cycle(at(END + 1))
    assert (cycle.alerts, cycle.warnings) == (0, [])
    after = plant.alerts()
    assert standing(after) == standing(before)
    assert all(alert["subject"] == "Q" and "Asset Q" in alert["summary"] for alert in after)
    assert plant.stored("SELECT DISTINCT reported FROM events WHERE kind = 'moved'") == [(True,)]


def test_a_mute_follows_a_new_tag(plant):
    plant.add_asset("P", WORSENING[:10])
    plant.cycle(at(END))
    with Store(load_config(plant.config).store.url) as store, store.writing() as db:
        add_mute(db, EnteredMute("asset", "P", date(2100, 1, 1), None, "Ann", at(END)))
    retag(plant, P="Q")
    plant.cycle(at(END + 1))
    assert plant.stored("SELECT subject FROM mutes") == [("Q",)]


@pytest.mark.parametrize(
    ("names", "heir"),
    [({"P": "Q", "Q": "P"}, "Q"), ({"P": "Q", "Q": "R"}, "Q"), ({"P": "Q"}, "Q")],
    ids=["swap", "chain", "merger"],
)
def test_alerts_follow_their_failures_to_a_tag_that_was_in_use(plant, names, heir):
    plant.add_asset("Q", [5000.5, 4000])
    before = acknowledged(plant)
    retag(plant, **names)
    plant.cycle(at(END + 1))
    assert standing(plant.alerts(subject=heir, kind="trend")) == standing(
        alert for alert in before if alert["kind"] == "trend"
    )


def test_failures_that_were_booked_on_the_wrong_asset_are_news_of_the_right_one(plant):
    plant.add_asset("Q", [5000.5, 4000])
    acknowledged(plant)
    plant.sql("UPDATE failures SET asset = 'Q'")
    plant.cycle(at(END + 1), full=True)
    assert {alert["status"] for alert in plant.alerts(subject="P")} == {"withdrawn"}
    assert "acknowledged" not in {alert["status"] for alert in plant.alerts(subject="Q")}


def test_a_replacement_is_a_new_life_and_the_old_one_keeps_its_alerts(plant_on_each_store):
    plant = plant_on_each_store
    before = acknowledged(plant)
    plant.sql("UPDATE assets SET retired = :at, class = 'old model'", at=at(END + 0.5))
    plant.insert("assets", {"asset": "P", "class": "new model", "in_service": at(END + 100)})
    plant.add_failures("P", [at(END + 300), at(END + 700)])
    plant.cycle(at(END + 50))
    assert plant.latest("P", "records")["incidents"] == 90

    assert plant.cycle(at(END + 1000)).alerts == 0
    former = f"P (retired {at(END + 0.5):%Y-%m-%d})"
    found = [plant.latest(name, "records") for name in ("P", former, "new model", "old model")]
    assert [(each["incidents"], each["exposure"]) for each in found] == [
        (2, 900),
        (90, END + 0.5),
    ] * 2
    assert [alert["id"] for alert in plant.alerts(subject=former)] == [a["id"] for a in before]
    assert not plant.alerts(status="withdrawn")
    assert plant.listed("rejects") == []
    assert "rejected" not in plant.cautions()

    retag(plant, P="Q")
    plant.cycle(at(END + 1001))
    assert {alert["subject"] for alert in plant.alerts()} == {"Q" + former[1:]}
    assert not plant.alerts(status="withdrawn")


@pytest.fixture
def two_sites(tmp_path):
    plant, south = Plant(tmp_path), Plant(tmp_path / "south")
    plant.tables["sources"]["south"] = south.source
    return plant, south


@pytest.mark.parametrize("register", [True, False])
def test_a_tag_that_two_sources_share_is_a_clash_until_a_prefix_parts_them(two_sites, register):
    plant, south = two_sites
    plant.add_asset("P", gaps_of(1, (12, 500)), of="pump")
    south.add_asset("P", gaps_of(2, (8, 500)), of="fan" if register else "pump")
    if register:
        south.sql("DELETE FROM failures WHERE id > 1")
    clash = "'plant' and 'south' clash over 1 tag ('P')"
    assert clash in plant.cautions()
    assert clash in plant.cycle(at(9000)).warnings[0]
    assert not [warning for warning in plant.cycle(at(9001)).warnings if "clash" in warning]
    assert 'prefix = \\"south/\\"' in plant.command("status").out
    plant.command("report", "--output", plant.folder / "fleet.html")
    assert "clash over 1 tag" in (plant.folder / "fleet.html").read_text()

    south.source["prefix"] = "south/"
    plant.cycle(at(9002))
    found = [plant.latest(name, "records")["incidents"] for name in ("P", "south/P", "pump")]
    assert found == [12, 1 if register else 8, 12]
    assert "clash" not in plant.command("status").out


def test_a_system_that_took_over_from_another_is_no_clash(two_sites):
    plant, south = two_sites
    plant.add_asset("P", [100] * 5, of="pump")
    south.add_asset("P", [1000, 70, 200])
    assert "clash" not in plant.cautions()
    south.add_failures("P", [at(250), at(350)])
    assert "clash" in plant.cautions()
    south.source["prefix"] = ""
    assert "clash" not in plant.cautions()


def test_a_prefix_takes_the_alerts_along(plant):
    before = acknowledged(plant)
    plant.source["prefix"] = "north/"
    plant.cycle(at(END + 1))
    assert standing(plant.alerts(subject="north/P")) == standing(before)


@pytest.mark.parametrize("twins", [False, True])
def test_the_action_of_an_asset_that_never_failed_follows_its_entry_if_that_is_plain(plant, twins):
    plant.add_asset("P", of="pump")
    plant.cycle(at(100))
    assert plant.command("actions", "add", "P", "--at", at(48).date()).status == 0
    retag(plant, P="Q")
    plant.add_asset("R", of="pump" if twins else "fan")
    plant.cycle(at(101))
    assert [action["asset"] for action in plant.listed("actions")] == ["P" if twins else "Q"]


def test_doubts_about_a_replacement_name_what_settles_them(plant):
    plant.add_asset("A", np.full(9, 100.0), retired=at(450))
    plant.add_asset("B")
    plant.insert("assets", {"asset": "B", "in_service": at(5000)})
    said = plant.cautions()
    assert "1 retired asset ('A') go on" in said
    assert "1 tag ('B') two in_service dates" in said

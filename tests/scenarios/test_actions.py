"""Actions, from the command and from a feed, through real cycles to their one mail."""

import numpy as np
import pytest

from monitor import actions
from monitor.analyses.run.loader import Loader
from monitor.config import load_config
from monitor.store import Store
from tests.support.plant import at

YEAR = 8766
FIXED = 3 * YEAR


def add_pumps(plant, until=6 * YEAR):
    """Each fails about monthly. P-0 stops at the fix; P-1 goes on as before."""
    plant.source["silent_after"] = "10y"
    plant.skip_drawing()
    rng = np.random.default_rng(5)
    for number in range(6):
        gaps = np.ceil(rng.exponential(730, 150))
        gaps = gaps[gaps.cumsum() < (FIXED if number == 0 else until)]
        plant.add_asset(f"P-{number}", gaps, of="pumps")
    plant.sql("UPDATE failures SET mode = 'seal'")
    plant.source["failures"] = "SELECT *, 500 AS cost, 4 AS downtime FROM failures"


def add(plant, asset, hours, *flags):
    return plant.command("actions", "add", asset, "--at", at(hours).isoformat(), *flags)


def listed(plant):
    return {row["asset"]: row for row in plant.listed("actions")}


def verdict_mails(mail_server):
    texts = (" ".join(mail.text.split()) for mail in mail_server.received)
    return [text for text in texts if "The action of" in text]


def test_a_verdict_comes_with_its_savings_and_is_mailed_once(plant_on_each_store, mail_server):
    plant = plant_on_each_store
    add_pumps(plant)
    plant.tables["email"] = mail_server.settings()
    plant.run(at(FIXED + 48))
    for asset in ("P-0", "P-0", "P-1"):
        assert add(plant, asset, FIXED, "--note", "new seal plan").status == 0
    assert [row["verdict"] for row in plant.listed("actions")] == ["not judged"] * 2

    assert plant.run(at(FIXED + 49))["analysed"] == 2
    early = listed(plant)["P-0"]
    assert early["verdict"] == "too early"
    assert at(FIXED + 700).isoformat() < early["verdict_at"] < at(FIXED + 3 * YEAR).isoformat()
    assert verdict_mails(mail_server) == []

    for hours in (6 * YEAR - 400, 6 * YEAR):
        plant.run(at(hours), "--full")
    fixed, useless = listed(plant)["P-0"], listed(plant)["P-1"]
    assert (fixed["verdict"], useless["verdict"]) == ("worked", "did not work")
    assert fixed["failures_saved_lower"] < 36 < fixed["failures_saved_upper"]
    assert fixed["cost_saved"] == pytest.approx(500 * fixed["failures_saved"])
    assert fixed["downtime_saved"] == pytest.approx(4 * fixed["failures_saved"])
    assert useless["ratio_lower"] < 1 < useless["ratio_upper"]
    (mail,) = verdict_mails(mail_server)
    assert "on Asset P-0 worked" in mail and "on Asset P-1 did not work" in mail


def test_a_feeds_actions_are_judged_and_one_cut_short_cannot_be(plant):
    add_pumps(plant)
    plant.sql("CREATE TABLE actions (asset TEXT, done_at TEXT)")
    done = [("P-0", FIXED - 100), ("P-0", FIXED), ("typo", FIXED)]
    plant.insert("actions", *({"asset": name, "done_at": at(hours)} for name, hours in done))
    plant.source["actions"] = "SELECT * FROM actions"
    plant.cycle(at(6 * YEAR))
    rows = plant.listed("actions")
    assert [row["verdict"] for row in rows] == ["worked", "not judged", "cannot be told"]
    assert "the next action came too soon" in rows[-1]["summary"]
    assert "typo" not in {row["asset"] for row in plant.listed("fleet")}
    assert plant.stored(
        "SELECT DISTINCT subject FROM result_history WHERE analysis = 'actions'"
    ) == [("P-0",)]


def test_quiet_from_a_broken_feed_is_no_success(plant, mail_server):
    add_pumps(plant, until=FIXED)
    plant.tables["email"] = mail_server.settings()
    plant.run(at(FIXED))
    add(plant, "P-1", FIXED)
    plant.sql("ALTER TABLE failures RENAME TO away")
    plant.run(at(6 * YEAR), status=1)
    assert listed(plant)["P-1"]["verdict"] == "worked"
    assert verdict_mails(mail_server) == []


def test_entered_actions_follow_a_new_tag_and_can_be_taken_back(plant):
    add_pumps(plant)
    plant.cycle(at(6 * YEAR))
    add(plant, "P-0", FIXED)
    plant.cycle(at(6 * YEAR + 1))
    for table in ("assets", "failures"):
        plant.sql(f"UPDATE {table} SET asset = 'Q-0' WHERE asset = 'P-0'")
    plant.cycle(at(6 * YEAR + 2), full=True)
    (row,) = plant.listed("actions")
    assert (row["asset"], row["verdict"]) == ("Q-0", "worked")
    assert plant.stored("SELECT count(*) FROM notices WHERE topic = 'verdict'") == [(1,)]

    assert plant.command("actions", "remove", row["id"]).status == 0
    plant.cycle(at(6 * YEAR + 3))
    assert plant.listed("actions") == []
    assert plant.latest("Q-0", "actions") == {}


def test_an_action_entered_during_a_cycle_is_judged_by_the_next(plant, monkeypatch):
    add_pumps(plant)
    plant.cycle(at(6 * YEAR))
    jobs = Loader._jobs

    def entering_meanwhile(*arguments):
        loaded = jobs(*arguments)
        with Store(load_config(plant.config).store.url) as store:
            actions.add_action(store, "P-0", at(FIXED))
        return loaded

    with monkeypatch.context() as patch:
        patch.setattr(Loader, "_jobs", entering_meanwhile)
        plant.cycle(at(6 * YEAR + 1), full=True)
    plant.cycle(at(6 * YEAR + 2))
    assert listed(plant)["P-0"]["verdict"] == "worked"


def test_bad_input_is_named(plant):
    plant.add_asset("P-204", [5, 5])
    plant.cycle(at(20))
    for ran, cause in (
        (add(plant, "P-240", 5), "did you mean 'P-204'"),
        (plant.command("actions", "add", "P-204", "--at", "May"), "--at 'May' is not a time"),
        (plant.command("actions", "remove", 7), "no entered action has the id 7"),
    ):
        assert (ran.status, cause in ran.err) == (2, True)

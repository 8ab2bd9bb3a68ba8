"""A replay gives a new store a past, and leaves its first real cycle as it would have been."""

from datetime import timedelta

import pytest

from monitor.config import Config, load_config
from monitor.replay import replay
from monitor.store import Store
from monitor.web.app import create_app
from tests.support.plant import Plant, at, gaps_of

NUMBERS = "as_of, subject, analysis, metric, key, value, lower, upper"
START, END, EVERY = at(3000), at(9500), timedelta(days=90)
WINDOW = ("--from", START.isoformat(), "--to", END.isoformat(), "--every", "90d")


def fill(plant):
    """One pump that is in trouble at the end, and one whose trouble is over by then."""
    plant.source["silent_after"] = "10y"
    plant.add_asset("P-204", gaps_of(0, (40, 200), (200, 10)), of="pumps")
    plant.add_asset("P-205", gaps_of(0, (30, 200), (25, 10), (25, 200)), of="pumps")
    return plant


def test_the_first_real_cycle_sends_one_baseline_and_no_old_alert(plant_on_each_store, mail_server):
    plant = fill(plant_on_each_store)
    plant.tables["email"] = mail_server.settings()
    plant.skip_drawing()
    ran = plant.command("replay", *WINDOW)
    assert (ran.status, "4 cycles" in ran.out, "replaying: 3 of 4" in ran.err) == (0, True, True)
    assert (mail_server.connections, plant.listed("outbox")) == (0, [])
    assert not (plant.folder / "reports").exists()
    assert plant.alerts(kind="trend", subject="P-204", status="open")

    assert plant.run(at(11_000))["alerts"] == 0
    plant.run(at(11_001))
    [baseline] = mail_server.received
    assert baseline.message["Subject"].startswith("Baseline: ")
    assert "(found in the past)" in baseline.text
    assert plant.alerts(historical=False) == []

    rows = plant.listed("history", "--subject", "P-204", "--metric", "beta")
    assert [row["hindsight"] for row in rows] == [True] * 4 + [False]
    fresh = Plant(plant.folder / "fresh", source=plant.source_url)
    fresh.cycle(at(11_000))
    latest = f"SELECT {NUMBERS.removeprefix('as_of, ')}, hindsight FROM estimate_latest"
    assert set(plant.stored(latest)) == set(fresh.stored(latest))


def test_a_stopped_replay_goes_on_to_the_history_that_cycles_would_have_made(plant, monkeypatch):
    fill(plant)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):

        def break_the_next_cycle(work, done, total):
            if work == "replaying" and done == 2:
                patch.setattr("monitor.replay.judge", lambda *_, **__: 1 / 0)

        replay(load_config(plant.config), START, END, EVERY, break_the_next_cycle)
    assert "2 cycles" in plant.command("replay", *WINDOW).out
    assert "already" in plant.command("replay", *WINDOW).out

    live = Plant(plant.folder / "live", source=plant.source_url)
    for step in range(4):
        live.cycle(START + step * EVERY)
    history = f"SELECT {NUMBERS} FROM estimate_history"
    assert sorted(plant.stored(history), key=str) == sorted(live.stored(history), key=str)


def test_what_was_made_in_hindsight_says_so_wherever_it_is_shown(plant):
    fill(plant).command("replay", *WINDOW)
    config = Config.of(plant.tables, plant.folder)
    with Store(config.store.url) as store:
        client = create_app(config, store).test_client()
        assert "Made in hindsight." in client.get("/").text
        assert client.get("/healthz").json == {"status": "starting"}
        plant.cycle(END + timedelta(hours=1))
        page = client.get("/subject?name=P-204").text
        assert ("Made in hindsight." in page, page.count(">in hindsight<")) == (False, 4)
        past = client.get("/report.html", query_string={"name": "P-204", "as_of": END.isoformat()})
    assert "Made in hindsight." in past.text
    assert "times as often" in past.text
    table = plant.command("history", "--subject", "P-204", "--metric", "beta", "--format", "table")
    assert table.out.count("in hindsight") == 1


def test_a_replay_that_cannot_be_right_is_refused(plant):
    def refusal(*arguments):
        ran = plant.command("replay", *arguments)
        return ran.status, ran.err

    status, why = refusal("--from", "2999-01-01")
    assert (status, "--from must be in the past" in why) == (2, True)
    plant.source["failures"] = "SELECT * FROM no_such_table"
    status, why = refusal(*WINDOW)
    assert (status, "no_such_table" in why) == (1, True)

    plant.source["failures"] = "SELECT * FROM failures"
    assert "4 cycles" in plant.command("replay", *WINDOW).out
    status, why = refusal("--from", at(0).isoformat())
    assert (status, "an earlier --from needs a new store" in why) == (2, True)
    plant.cycle(END)
    status, why = refusal(*WINDOW)
    assert (status, "has had real cycles" in why) == (2, True)

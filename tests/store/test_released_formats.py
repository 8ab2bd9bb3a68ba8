"""A store of every released format opens whole, and goes on working."""

from datetime import timedelta

import pytest

from monitor.analyses.rules import trend_watch
from monitor.analyses.run import tasks
from monitor.config import load_config
from monitor.store import Store
from monitor.store.alerts import events_of
from tests.support.databases import engine_for
from tests.support.freeze_format import FEEDS, FORMATS, LAST_CYCLE, fill_source, thaw
from tests.support.plant import Plant, at

RELEASED = sorted({path.name[:4] for path in FORMATS.glob("*.sqlite.json.gz")})


@pytest.mark.parametrize("revision", RELEASED)
def test_a_released_store_opens_whole(revision, store_url, tmp_path, mail_server):
    frozen = thaw(revision, store_url)
    plant = Plant(tmp_path, store=store_url, feeds=FEEDS)

    for command, rows in frozen["listings"].items():
        today = plant.listed(command)
        assert len(today) == len(rows) > 0
        assert [{name: row[name] for name in rows[0]} for row in today] == rows
    report = tmp_path / "P-204.html"
    assert plant.command("report", "P-204", "--output", report).status == 0
    assert "times as often" in report.read_text()

    fill_source(plant)
    plant.tables["email"] = mail_server.settings()
    summary = plant.run(LAST_CYCLE + timedelta(days=8))
    assert (summary["new"], summary["changed"], summary["alerts"]) == (0, 0, 0)
    assert len(mail_server.received) == len(frozen["listings"]["outbox"])
    assert plant.alerts(kind="trend", status="acknowledged", note="seen")


def test_a_link_that_format_1_kept_in_words_becomes_follows_id(store_url, tmp_path):
    first, second, *_ = sorted(row["id"] for row in thaw("0001", store_url)["listings"]["alerts"])
    plant = Plant(tmp_path, store=store_url, feeds=FEEDS)
    with engine_for(store_url).begin() as db:
        db.exec_driver_sql(
            f"UPDATE events SET note = 'It belongs with alert {first}, which is still open.', "
            f"reported = false WHERE kind = 'raised' AND alert_id = {second}"
        )
    links = {alert["id"]: alert["follows_id"] for alert in plant.alerts() if alert["follows_id"]}
    assert links == {second: first}
    assert plant.stored("SELECT id, follows_id FROM alert_history WHERE follows_id > 0") == [
        (second, first)
    ]
    with Store(load_config(plant.config).store.url) as store, store.reading() as db:
        assert events_of(db, second)[0].alert.follows_id == first


def test_what_a_new_version_finds_or_drops_in_the_past_is_one_summary(
    plant, mail_server, monkeypatch
):
    """The version before missed one change, and saw one that today's rule does not."""
    plant.tables["email"], plant.source["silent_after"] = mail_server.settings(), "10y"
    plant.skip_drawing()
    for name in ("kept", "dropped", "found"):
        plant.add_asset(name, [*[290, 310] * 20, *[30] * 30])
    rule = trend_watch.as_they_stand

    def blind_to(name):
        return lambda signals, assets: rule(signals * (assets[0].asset != name), assets)

    monkeypatch.setattr(trend_watch, "as_they_stand", blind_to("found"))
    plant.run(at(12_000))
    plant.run(at(12_900))
    [kept] = plant.alerts(kind="trend", subject="kept")
    plant.command("alerts", "ack", kept["id"], "--note", "seen")
    plant.stored("UPDATE subjects SET analysed_with = '0.0 x', judged_with = '0.0 x' RETURNING id")
    mailed = len(mail_server.received)

    monkeypatch.setattr(trend_watch, "as_they_stand", blind_to("dropped"))
    assert [plant.run(at(hours))["alerts"] for hours in (12_901, 12_902)] == [0, 0]
    [summary] = mail_server.received[mailed:]
    assert summary.message["Subject"].startswith("Summary: ")
    assert {(a["subject"], a["status"], a["note"]) for a in plant.alerts(kind="trend")} == {
        ("kept", "acknowledged", "seen"),
        ("dropped", "withdrawn", None),
        ("found", "open", None),
    }


def test_an_ended_alert_that_a_new_version_does_not_find_outlasts_a_later_edit(plant, monkeypatch):
    plant.source["silent_after"] = "10y"
    plant.add_asset("P", [*[290, 310] * 20, *[30] * 30, *[290, 310] * 10])
    for hours in (12_000, 12_900, 18_900):
        plant.cycle(at(hours))
    [ended] = plant.alerts(kind="trend", direction="worse", status="resolved")
    plant.stored("UPDATE subjects SET analysed_with = '0.0 x', judged_with = '0.0 x' RETURNING id")
    plant.stored("UPDATE cycles SET version = '0.0' RETURNING id")

    monkeypatch.setattr(trend_watch, "as_they_stand", lambda *_: [])
    plant.cycle(at(18_901))
    plant.sql("UPDATE failures SET failed_at = :at WHERE id = 90", at=at(18_899))
    assert plant.cycle(at(18_902), full=True).changed == 1
    assert plant.alerts(id=ended["id"], status="resolved")


def test_a_subject_that_fails_in_the_upgrade_is_upgraded_by_its_retry(
    store_url, tmp_path, monkeypatch
):
    thaw("0001", store_url)
    plant = Plant(tmp_path, store=store_url, feeds=FEEDS)
    fill_source(plant)
    versions = "SELECT substr(judged_with, 1, 5) FROM subjects WHERE name = 'P-204'"
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "read_asset", lambda *_, **__: 1 / 0)
        plant.cycle(LAST_CYCLE + timedelta(days=1))
    assert plant.stored(versions) == [("0.1.0",)]
    assert plant.cycle(LAST_CYCLE + timedelta(days=2)).alerts == 0
    assert plant.stored(versions) != [("0.1.0",)]

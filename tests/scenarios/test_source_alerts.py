"""The monitor watches its own inputs."""

from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.plant import Plant, at


def source_events(plant):
    query = "SELECT a.fault, e.kind FROM events e JOIN alerts a ON a.id = e.alert_id"
    return plant.stored(query + " WHERE a.kind = 'source' ORDER BY e.id")


@pytest.fixture
def daily(plant_on_each_store):
    plant_on_each_store.add_asset("A", [24] * 40)
    plant_on_each_store.cycle(at(960))
    return plant_on_each_store


def test_a_broken_source_is_one_alert_and_one_recovery_and_the_others_go_on(daily, tmp_path):
    other = Plant(tmp_path / "other")
    other.add_asset("B", [300] * 3)
    daily.tables["sources"]["other"] = other.source
    (tmp_path / "source.db").rename(tmp_path / "away.db")
    for hours in (961, 962):
        assert len(daily.cycle(at(hours)).problems) == 2
    assert daily.latest("B", "trend")["failures"] == 3
    assert daily.latest("A", "trend")["failures"] == 40
    assert [feed["health"] for feed in daily.listed("status")["feeds"]] == ["broken"] * 2 + [
        "ok"
    ] * 2

    (tmp_path / "away.db").rename(tmp_path / "source.db")
    for hours in (963, 964):
        assert daily.cycle(at(hours)).problems == []
    assert source_events(daily) == [("broken", "raised"), ("broken", "resolved")]


def test_the_daemon_backs_off_from_a_failing_source(daily):
    daily.source["failures"] = "SELECT * FROM no_such_table"
    for _ in range(9):
        daily.cycle(at(961))
    daily.cycle(at(961), back_off=True)
    [(attempts,)] = daily.stored("SELECT attempts FROM feeds WHERE name = 'failures'")
    retry_at = datetime.fromisoformat(daily.listed("status")["feeds"][1]["retry_at"])
    assert attempts == 9
    assert 400 < (retry_at - datetime.now(UTC)).total_seconds() <= 512


def test_silence_beyond_the_usual_rhythm_is_one_alert_and_one_recovery(daily):
    assert daily.cycle(at(960 + 48)).alerts == 0
    assert [daily.cycle(at(960 + 24 * days)).alerts for days in (5, 30)] == [1, 0]
    assert daily.alerts(direction="better") == []
    daily.add_failures("A", [at(1700)])
    daily.cycle(at(1701))
    assert source_events(daily) == [("silent", "raised"), ("silent", "resolved")]


def test_retired_assets_are_quiet_for_a_reason(daily):
    daily.sql("UPDATE assets SET retired = :t", t=at(970))
    assert daily.cycle(at(9000)).alerts == 0


def test_a_mass_deletion_is_held_until_it_is_confirmed(daily):
    daily.sql("DELETE FROM failures WHERE id < 35")
    daily.add_failures("A", [at(980)])
    for hours in (990, 991):
        summary = daily.cycle(at(hours))
        assert (summary.deleted, "monitor confirm plant" in summary.problems[0]) == (0, True)
    assert daily.latest("A", "trend")["failures"] == 41

    assert daily.command("confirm", "plants").status == 2
    assert daily.command("confirm", "plant").status == 0
    assert daily.cycle(at(992)).deleted == 34
    assert source_events(daily) == [("shrunk", "raised"), ("shrunk", "resolved")]


def test_rows_that_all_turn_unreadable_do_not_replace_the_good_ones(daily):
    daily.sql("UPDATE failures SET failed_at = 'n/a'")
    assert daily.cycle(at(990)).problems
    assert daily.latest("A", "trend")["failures"] == 40


def test_a_dead_claims_feed_is_never_better_reliability(tmp_path):
    plant = Plant(tmp_path, feeds=("sales", "claims"))
    chance = np.random.default_rng(0)
    days = [at(24 * day) for day in range(900)]
    plant.insert("sales", *({"product": "M", "sold_at": day, "quantity": 300} for day in days))
    claims = (
        {"product": "M", "claimed_at": day, "quantity": int(chance.poisson(min(n, 180) / 30))}
        for n, day in enumerate(days[:616])
    )
    plant.insert("claims", *claims)
    plant.tables["warranty"] = {"length": 6}
    for day in (600, 640, 700, 800):
        plant.cycle(days[day])
    assert [(alert["kind"], alert["direction"]) for alert in plant.alerts()] == [
        ("source", "worse")
    ]


def test_a_bulk_edit_that_spoils_most_rows_is_held_in_a_pull_of_recent_changes(daily):
    daily.sql("UPDATE failures SET failed_at = NULL, updated_at = :t", t=datetime.now(UTC))
    for hours in (961, 962):
        assert "0 usable rows where it had 40" in daily.cycle(at(hours)).problems[0]
    assert daily.latest("A", "trend")["failures"] == 40

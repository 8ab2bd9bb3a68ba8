"""An alert is raised once, keeps its identity, and ends for a reason."""

from datetime import UTC, datetime, timedelta

import pytest

from monitor.alerts import judging as life
from monitor.alerts import mark_false_alarm
from monitor.config import load_config
from monitor.store import Store
from tests.support.plant import Plant, at, gaps_of

WORSENING = ((40, 300), (30, 30))


def trend_alerts(plant, **equal):
    return plant.alerts(kind="trend", **equal)[::-1]


def events(plant):
    query = "SELECT e.kind FROM events e JOIN alerts a ON a.id = e.alert_id WHERE a.kind = 'trend'"
    return [kind for (kind,) in plant.stored(query + " ORDER BY e.id")]


@pytest.fixture
def alerted(plant_on_each_store):
    """A pump that was healthy at the first cycle, and has since been alerted."""
    plant = plant_on_each_store
    plant.source["silent_after"] = "10y"
    plant.times = plant.add_asset("P-204", gaps_of(0, *WORSENING))
    assert plant.cycle(plant.times[39]).historical == 0
    assert plant.cycle(plant.times[-1]).alerts >= 1
    return plant


def test_an_alert_says_what_changed_and_since_when(alerted):
    [alert] = trend_alerts(alerted)
    assert (alert["direction"], alert["status"], alert["historical"]) == ("worse", "open", False)
    assert alert["severity"] == "critical"
    assert alerted.times[35] <= datetime.fromisoformat(alert["changed_at"]) <= alerted.times[44]
    assert datetime.fromisoformat(alert["detected_at"]) in alerted.times[40:]
    assert "P-204" in alert["summary"]
    assert alerted.stored("SELECT id FROM alert_history WHERE kind = 'trend'") == [(alert["id"],)]


def test_it_is_raised_once_and_keeps_its_identity_when_its_dates_shift(alerted):
    [before] = trend_alerts(alerted)
    alerted.add_failures("P-204", [alerted.times[39] + timedelta(hours=h) for h in (2, 4, 6)])
    assert alerted.cycle(alerted.times[-1] + timedelta(hours=1)).alerts == 0
    [after] = trend_alerts(alerted)
    assert after["detected_at"] < before["detected_at"]
    assert (after["id"], events(alerted)) == (before["id"], ["raised"])


def test_it_can_be_acknowledged_and_resolves_when_the_rate_returns(alerted):
    [alert] = trend_alerts(alerted)
    assert alerted.command("alerts", "ack", alert["id"], "--note", "seal ordered").status == 0
    alerted.cycle(alerted.times[-1], full=True)
    assert trend_alerts(alerted, status="acknowledged", note="seal ordered")

    later = [alerted.times[-1] + timedelta(hours=h) for h in gaps_of(1, (40, 300)).cumsum()]
    alerted.add_failures("P-204", later)
    alerted.cycle(later[-1])
    assert trend_alerts(alerted, id=alert["id"], status="resolved")
    ran = alerted.command("alerts", "ack", alert["id"])
    assert (ran.status, "already resolved" in ran.err) == (2, True)


def test_it_is_withdrawn_when_its_rows_are_corrected_and_reopened_when_they_return(alerted):
    moved = "UPDATE failures SET asset = :asset, updated_at = :now WHERE id > 40"
    alerted.sql(moved, asset="P-205", now=datetime.now(UTC))
    alerted.cycle(alerted.times[-1])
    assert [alert["status"] for alert in trend_alerts(alerted)] == ["withdrawn"]
    assert ("The records behind it were corrected or deleted.",) in alerted.stored(
        "SELECT note FROM events"
    )

    alerted.sql(moved, asset="P-204", now=datetime.now(UTC))
    alerted.cycle(alerted.times[-1])
    assert events(alerted) == ["raised", "withdrawn", "reopened"]


def test_polling_does_not_matter(tmp_path):
    def told(name, cycles):
        plant = Plant(tmp_path / name)
        times = plant.add_asset("P", gaps_of(3, (35, 400), (35, 40), (30, 4)))
        for as_of in [times[0], *cycles(times), times[-1]]:
            plant.cycle(as_of)
        fields = ("direction", "detected_at", "changed_at", "status", "historical", "summary")
        return sorted(tuple(alert[field] for field in fields) for alert in trend_alerts(plant))

    often, seldom = told("often", lambda times: times[::2]), told("seldom", lambda times: [])
    assert [alert[0] for alert in often] == ["worse", "worse"]
    assert often == seldom


class TestNoStorms:
    @pytest.fixture
    def plant(self, plant, mail_server):
        plant.tables["email"] = mail_server.settings()
        plant.source["silent_after"] = "10y"
        plant.skip_drawing()
        return plant

    def add_worsening(self, plant, names):
        for seed, name in enumerate(names):
            plant.add_asset(name, gaps_of(seed, *WORSENING))

    def test_what_a_first_cycle_finds_is_one_baseline_mail(self, plant, mail_server):
        self.add_worsening(plant, "ABC")
        summary = plant.run(at(20_000))
        assert (summary["alerts"], len(trend_alerts(plant, historical=True))) == (0, 3)
        plant.run(at(20_200))
        assert len(mail_server.received) == 1

    def test_a_new_source_is_a_baseline(self, plant, tmp_path):
        plant.add_asset("old", gaps_of(9, (5, 100)))
        plant.cycle(at(20_000))
        other = Plant(tmp_path / "other")
        self.add_worsening(other, "ABC")
        plant.tables["sources"]["other"] = other.source | {"silent_after": "10y"}
        assert plant.cycle(at(20_001)).alerts == 0
        assert len(trend_alerts(plant, historical=True)) == 3
        assert plant.stored("SELECT note FROM events WHERE kind = 'baseline'") == [
            ("plant",),
            ("other",),
        ]

    @pytest.mark.parametrize("gaps_so_far", [[19_990], []])
    def test_back_filled_rows_are_history(self, plant, gaps_so_far):
        plant.add_asset("old", gaps_so_far)
        plant.cycle(at(20_000))
        self.add_worsening(plant, "ABC")
        assert plant.cycle(at(20_001)).alerts == 0
        assert len(trend_alerts(plant, historical=True)) == 3

    def test_what_other_settings_find_or_drop_is_no_fresh_alarm(self, plant):
        self.add_worsening(plant, "ABC")
        plant.tables["alerts"] = {"min_effect": 1000}
        plant.cycle(at(20_000))
        assert trend_alerts(plant) == []
        plant.tables["alerts"] = {}
        assert plant.cycle(at(20_001)).alerts == 0
        assert len(trend_alerts(plant, historical=True)) == 3
        plant.tables["alerts"] = {"min_effect": 1000}
        plant.cycle(at(20_002))
        assert len(trend_alerts(plant, status="withdrawn")) == 3


def test_a_change_spread_thinly_over_a_class_is_one_class_alert(plant):
    for seed in range(40):
        hours = gaps_of(seed, (60, 4000)).cumsum()
        squeezed = [h if h < 30_000 else 30_000 + (h - 30_000) / 3 for h in hours]
        plant.insert("assets", {"asset": f"F{seed}", "class": "fan", "in_service": at(0)})
        plant.add_failures(f"F{seed}", [at(h) for h in squeezed if h < 34_000])
    plant.cycle(at(30_000))
    plant.cycle(at(34_000))
    assert [(a["subject"], a["direction"]) for a in trend_alerts(plant)] == [("fan", "worse")]


def test_a_bad_actor_is_named_against_its_class(plant):
    for seed in range(12):
        plant.add_asset(f"P{seed}", gaps_of(seed, (25, 1000)), of="pump")
    plant.add_asset("lemon", gaps_of(99, (160, 100)), of="pump")
    plant.cycle(at(15_000))
    assert [alert["subject"] for alert in plant.alerts(kind="rate")] == ["lemon"]


def test_a_new_fast_state_is_alerted(plant):
    times = plant.add_asset("P", gaps_of(0, (60, 1000), *[(3, 20), (3, 1000)] * 14))
    plant.cycle(times[59])
    plant.cycle(times[-1])
    [alert] = plant.alerts(kind="states")
    assert (alert["direction"], alert["historical"]) == ("worse", False)


def test_backtest_says_what_cycles_would_have_and_touches_nothing(plant, mail_server):
    plant.tables["email"] = mail_server.settings()
    times = plant.add_asset("P-204", gaps_of(0, *WORSENING))
    window = ("--from", times[5].isoformat(), "--to", times[-1].isoformat(), "--every", "30d")
    [replayed] = [alert for alert in plant.listed("backtest", *window) if alert["kind"] == "trend"]
    assert not (plant.folder / "monitor.db").exists()
    assert (mail_server.connections, (plant.folder / "reports").exists()) == (0, False)

    plant.cycle(times[-1])
    assert replayed["detected_at"] == trend_alerts(plant)[0]["detected_at"] <= replayed["raised_at"]
    assert not replayed["historical"]


def test_a_route_hears_once_of_an_alert_that_grows_grave_and_of_its_withdrawal(
    plant, mail_server, monkeypatch
):
    route = {"to": "boss@example.org", "classes": ["pump"], "severity": "critical"}
    plant.tables["email"] = mail_server.settings(routes=[route])
    plant.source["silent_after"] = "10y"
    plant.skip_drawing()
    plant.add_asset("other", [100] * 80)
    times = plant.add_asset("P-204", gaps_of(0, *WORSENING), of="pump")

    def mails_after(as_of):
        plant.run(as_of)
        return [len(mail_server.mail_for(f"{name}@example.org")) for name in ("ann", "boss")]

    assert mails_after(times[39]) == [1, 0]
    with monkeypatch.context() as patch:
        patch.setattr(life, "severity_of", lambda signal: "warning")
        assert mails_after(times[-3]) == [2, 0]
    assert mails_after(times[-2]) == mails_after(times[-1]) == [2, 1]

    plant.sql("DELETE FROM failures WHERE asset = 'P-204'")
    plant.sql("DELETE FROM assets WHERE asset = 'P-204'")
    plant.stored("UPDATE feeds SET confirmed = true RETURNING 1")
    assert mails_after(times[-1] + timedelta(days=1)) == [3, 2]
    assert events(plant) == ["raised", "escalated", "withdrawn"]


def test_the_state_that_a_step_in_the_rate_makes_is_no_second_alarm(alerted):
    assert {(a["kind"], a["severity"]) for a in alerted.alerts()} == {
        ("trend", "critical"),
        ("states", "info"),
    }
    [state], [trend] = alerted.alerts(kind="states"), trend_alerts(alerted)
    assert (state["changed_at"], state["follows_id"]) == (trend["changed_at"], trend["id"])


def test_an_asset_that_stops_failing_resolves_only_once_its_feed_is_seen_to_be_alive(alerted):
    long_after = alerted.times[-1] + timedelta(days=700)
    alerted.cycle(long_after)
    [alert] = trend_alerts(alerted)
    assert (alert["status"], "Expect" in alert["summary"]) == ("open", False)

    alerted.add_failures("another", [long_after])
    alerted.cycle(long_after)
    alerted.add_failures("P-204", [long_after + timedelta(days=1)])
    alerted.cycle(long_after + timedelta(days=1))
    assert events(alerted) == ["raised", "resolved"]


def test_a_false_alarm_does_not_hand_its_alarm_to_the_alert_that_follows_it(alerted):
    [alert] = trend_alerts(alerted)
    [follower] = alerted.alerts(follows_id=alert["id"], severity="info")
    with Store(load_config(alerted.config).store.url) as store:
        mark_false_alarm(store, alert["id"], "booked twice", "Ann")
    alerted.cycle(alerted.times[-1] + timedelta(hours=1), full=True)
    assert alerted.stored("SELECT alert_id FROM events WHERE kind = 'escalated'") == []
    assert alerted.alerts(id=follower["id"], severity="info")

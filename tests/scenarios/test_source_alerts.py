"""The monitor watches its own inputs."""

from datetime import UTC, datetime

import numpy as np
import pytest

from monitor.analyses.run.step import Analysed
from tests.support.plant import Plant, at, gaps_of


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


@pytest.fixture
def no_analyses(monkeypatch):
    """What is asked of the rows alone needs none."""
    monkeypatch.setattr("monitor.cycle.analyse", lambda *_, **__: Analysed())


def add_days(plant, first, last):
    plant.add_failures("A", [at(24 * day) for day in range(first, last)])


def silent_on(plant, day):
    return any("no record is dated" in text for text in plant.cycle(at(24 * day)).warnings)


def test_a_shutdown_does_not_make_a_dead_feed_look_normal(plant, no_analyses):
    add_days(plant, 0, 200)
    assert [silent_on(plant, day) for day in (200, 202, 203)] == [False, False, True]
    add_days(plant, 260, 270)
    assert [silent_on(plant, day) for day in (270, 272, 273)] == [False, False, True]


def test_a_yearly_shutdown_is_learnt_from_two_years(plant, no_analyses):
    for year in (0, 365, 730):
        add_days(plant, year, year + 345)
    assert [silent_on(plant, day) for day in (715, 1080, 1094)] == [True, False, False]
    assert silent_on(plant, 1110)


def test_entry_in_batches_is_learnt_from_the_first(plant_on_each_store, no_analyses):
    plant = plant_on_each_store
    add_days(plant, 0, 100)
    assert [silent_on(plant, day) for day in (100, 129)] == [False, True]
    for day in (130, 160):
        add_days(plant, day - 30, day)
        assert [silent_on(plant, day + wait) for wait in (0, 29)] == [False, False]
    assert silent_on(plant, 210)


def test_no_alert_is_withdrawn_on_a_loss_until_it_is_confirmed(plant):
    plant.source["silent_after"] = "10y"
    plant.add_asset("B", [20] * 180)
    times = plant.add_asset("P-204", gaps_of(0, (40, 200), (25, 10)))
    plant.cycle(times[-1])
    plant.sql("DELETE FROM failures WHERE id > 220")
    assert "it has lost 25 rows" in plant.cycle(times[-1], full=True).problems[0]
    assert plant.alerts(kind="source", status="open", severity="critical")
    assert plant.alerts(subject="P-204", kind="trend", status="open")

    plant.command("confirm", "plant")
    summary = plant.cycle(times[-1])
    assert (summary.deleted, summary.problems, summary.warnings) == (25, [], [])
    assert plant.alerts(subject="P-204", kind="trend", status="withdrawn")


class TestLostAndLateRows:
    """A thousand rows, five a day up to day 200."""

    on_each_store = pytest.mark.usefixtures("store_url")

    @pytest.fixture(autouse=True)
    def busy(self, request, tmp_path, no_analyses):
        store = (
            request.getfixturevalue("store_url") if "store_url" in request.fixturenames else None
        )
        self.plant, self.day = Plant(tmp_path, store=store), 200
        self.plant.source["silent_after"] = "10y"
        self.plant.add_failures("A", [at(4.8 * n) for n in range(1, 1001)])
        self.plant.cycle(at(24 * self.day))

    def after(self, deleting=None, *, days=1):
        """What the next whole comparison deletes and says."""
        if deleting:
            self.plant.sql(f"DELETE FROM failures WHERE {deleting}")
        self.day += days
        summary = self.plant.cycle(at(24 * self.day))
        return summary.deleted, " ".join(summary.problems + summary.warnings)

    @on_each_store
    def test_they_are_mailed_once_with_their_counts_and_are_no_alert(self, mail_server):
        plant = self.plant
        plant.stored("UPDATE events SET reported = true RETURNING 1")
        plant.tables["email"] = mail_server.settings()
        plant.sql("DELETE FROM failures WHERE id % 20 = 7")
        plant.add_failures("B", [at(hours) for hours in range(300)])
        for day in (201, 202):
            assert plant.run(at(24 * day))["alerts"] == 0
        [mail] = mail_server.received
        told = [
            "Feed plant.failures has gained 300 old rows",
            "Feed plant.failures has lost 50 rows",
        ]
        assert mail.message["Subject"] == f"Notice: {told[0]} (and 1 more)"
        assert told[1] in mail.text
        assert [notice["headline"] for notice in plant.listed("status")["notices"]] == told

    def test_a_rolling_export_is_advised_until_it_is_a_habit(self):
        said = [self.after(f"id <= {15 * n}", days=10)[1] for n in range(1, 6)]
        assert ['deletions = "ignore"' in text for text in said] == [True] * 3 + [False] * 2
        deleted, text = self.after("id BETWEEN 500 AND 559", days=10)
        assert (deleted, "has lost 60 rows" in text, "ignore" in text) == (60, True, False)

    @on_each_store
    def test_losses_add_up_over_a_week(self):
        assert [self.after(f"id % 25 = {n}")[0] for n in (1, 2)] == [40, 40]
        deleted, text = self.after("id % 25 = 3")
        assert (deleted, "lost 40 rows, after 80 in the last week" in text) == (0, True)
        self.plant.command("confirm", "plant")
        assert [self.after(), self.after("id = 4")] == [(40, ""), (1, "")]

    def test_a_held_loss_outlasts_the_growth_that_would_hide_it(self):
        self.plant.add_failures("A", [at(4801 + n / 10) for n in range(200)])
        assert self.after("id % 10 = 1 AND id < 1000")[0] == 0
        deleted, text = self.after(days=30)
        assert (deleted, "it has lost 100 rows" in text) == (0, True)

    def test_rows_that_come_back_end_the_alert(self):
        self.plant.sql("CREATE TABLE kept AS SELECT * FROM failures WHERE id % 2 = 0")
        assert "lost 500 rows" in self.after("id % 2 = 0")[1]
        self.plant.sql("INSERT INTO failures SELECT * FROM kept")
        assert self.after() == (0, "")
        assert source_events(self.plant) == [("shrunk", "raised"), ("shrunk", "resolved")]

    def test_a_confirmation_does_not_cover_a_further_loss(self):
        self.after("id % 5 = 0")
        self.plant.command("confirm", "plant")
        assert [self.after("id % 5 = 1")[0], self.after()[0]] == [0, 0]
        self.plant.command("confirm", "plant")
        assert self.after() == (400, "")

    def test_new_ids_are_told_but_not_held(self):
        self.plant.sql("UPDATE failures SET id = id + 5000 WHERE id <= 500")
        deleted, text = self.after()
        assert (deleted, "lost 500 rows" in text, "gained 500 old rows" in text) == (
            500,
            True,
            True,
        )


def test_a_shrunk_export_stays_one_alert_while_it_is_rewritten(plant, no_analyses):
    lines = [f"A,{at(24 * day).isoformat()}\n" for day in range(100)]
    plant.tables["sources"] = {"plant": {"path": ".", "failures": "f.csv", "silent_after": "9y"}}
    for hours, rows in enumerate((100, 70, 70, 69, 68)):
        (plant.folder / "f.csv").write_text("asset,failed_at\n" + "".join(lines[:rows]))
        assert plant.cycle(at(2400 + hours)).deleted == 0
    assert source_events(plant) == [("shrunk", "raised")]


def test_edits_of_recent_rows_without_an_id_are_no_loss(tmp_path, no_analyses):
    plant = Plant(tmp_path, feeds=["sales"])
    plant.insert(
        "sales", *({"product": f"M{n}", "sold_at": at(0), "quantity": 1} for n in range(50))
    )
    plant.cycle(at(1))
    plant.sql("UPDATE sales SET quantity = 2")
    summary = plant.cycle(at(2))
    assert (summary.deleted, summary.problems, summary.warnings) == (50, [], [])

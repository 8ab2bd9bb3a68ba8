"""Incremental never means a different answer, and costs only what changed."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.plant import Plant, at, gaps_of

FEEDS = ("assets", "failures", "sales", "claims", "peers")
ASSETS = ("A", "B", "C", "D", "007")
FIELDS = ("subject_kind", "subject", "analysis", "metric", "key", "value", "lower", "upper")


def edit_at_random(plant, chance, hours):
    """Inserts, edits and deletes in every feed, some dated ahead and some unusable."""
    asset, when = chance.choice(ASSETS), at(chance.randrange(hours + 400))
    row = {"id": chance.randrange(1, 90), "now": datetime.now(UTC)}
    touch = "updated_at = :now WHERE id = :id"
    chance.choice(
        [
            lambda: plant.add_failures(
                asset, [when, at(hours - 1)], mode=chance.choice(["x", "y"])
            ),
            lambda: plant.sql(f"UPDATE failures SET failed_at = :t, {touch}", t=when, **row),
            lambda: plant.sql(f"UPDATE failures SET failed_at = 'soon', {touch}", **row),
            lambda: plant.sql(f"UPDATE failures SET asset = :a, {touch}", a=asset, **row),
            lambda: plant.sql("DELETE FROM failures WHERE id = :id", id=row["id"]),
            lambda: plant.sql("UPDATE assets SET class = 'fan' WHERE asset = :a", a=asset),
            lambda: plant.sql("UPDATE assets SET retired = :t WHERE asset = :a", t=when, a=asset),
            lambda: plant.insert(
                "peers", {"class": "pump", "name": str(when), "failures": 3, "hours": 900}
            ),
            lambda: plant.insert("claims", {"product": "M", "claimed_at": when, "quantity": 4}),
            lambda: plant.sql(
                "UPDATE sales SET quantity = quantity + 50 WHERE sold_at < :t", t=when
            ),
        ]
    )()


@pytest.mark.parametrize("seed", range(2))
def test_recomputed_subjects_equal_those_of_a_fresh_store(tmp_path, store_url, seed):
    chance = random.Random(seed)
    plant = Plant(tmp_path, store=store_url, feeds=FEEDS)
    # Without `reported_at`, when claims first appeared is evidence that a fresh store lacks.
    plant.source["claims"] = (
        "SELECT product, claimed_at, quantity, claimed_at AS reported_at FROM claims"
    )
    for place, asset in enumerate(ASSETS):
        plant.add_asset(asset, gaps_of([seed, place], (16, 250)), of="pump")
    for day in range(0, 300, 15):
        plant.insert("sales", {"product": "M", "sold_at": at(24 * day), "quantity": 1000})
        plant.insert("claims", {"product": "M", "claimed_at": at(24 * day), "quantity": day // 15})

    for hours in range(3600, 6000, 400):
        for _ in range(chance.randrange(2, 7)):
            edit_at_random(plant, chance, hours)
        plant.cycle(at(hours))
        fresh = Plant(tmp_path / str(hours), source=plant.source_url, feeds=FEEDS)
        fresh.source.update(plant.source)
        fresh.cycle(at(hours))

        kept, expected = (each.listed("history", "--latest") for each in (plant, fresh))
        recomputed = {
            (row["subject"], row["analysis"])
            for row in kept
            if row["as_of"] == at(hours).isoformat()
        }
        assert len(recomputed) > 5
        kept, expected = (
            {
                tuple(r[f] for f in FIELDS)
                for r in rows
                if (r["subject"], r["analysis"]) in recomputed
            }
            for rows in (kept, expected)
        )
        assert kept == expected
        assert plant.listed("rejects") == fresh.listed("rejects")
        records = "SELECT feed_id, key, copy, body FROM records"
        assert set(plant.stored(records)) == set(fresh.stored(records))


@pytest.fixture
def settled(plant_on_each_store):
    plant = plant_on_each_store
    for place, asset in enumerate(ASSETS):
        plant.add_asset(asset, gaps_of(place, (12, 50)), of="pump")
    plant.source["silent_after"] = "10y"
    assert plant.cycle(at(2000)).analysed == 5
    return plant


def written_since(plant, hours):
    runs = plant.listed("history", "--results", "--since", at(hours).isoformat())
    return {run["subject"] for run in runs}


def test_a_cycle_with_nothing_new_writes_no_estimate(settled):
    summary = settled.cycle(at(2030))
    assert (summary.new, summary.changed, summary.deleted, summary.analysed) == (0, 0, 0, 0)
    assert written_since(settled, 2001) == set()


def test_one_new_failure_recomputes_its_asset_and_its_class_only(settled):
    settled.add_failures("B", [at(2000.5)])
    assert settled.cycle(at(2001)).analysed == 1
    assert written_since(settled, 2001) == {"B", "pump"}


def test_a_record_dated_ahead_waits_until_its_time_comes(settled):
    settled.add_failures("B", [at(2005)])
    assert settled.cycle(at(2004)).analysed == 0
    assert settled.listed("status")["feeds"][1]["waiting"] == 1
    assert settled.cycle(at(2005)).analysed == 1
    assert settled.latest("B", "trend")["failures"] == 13


def test_quiet_subjects_are_refreshed_and_history_is_only_added_to(settled):
    before = settled.listed("history")
    assert settled.cycle(at(2000) + timedelta(days=7)).analysed == 5
    assert settled.listed("history")[: len(before)] == before
    assert settled.listed("history", "--latest", "--until", at(2001).isoformat()) == before


def test_refreshing_an_asset_updates_its_prior_and_leaves_its_class_alone(settled):
    settled.add_failures("B", [at(2024)])
    settled.cycle(at(2024))
    summary = settled.cycle(at(2168))
    assert (summary.analysed, summary.classes) == (4, 0)
    fresh = Plant(settled.folder / "fresh", source=settled.source_url)
    fresh.cycle(at(2168))
    assert settled.latest("A", "prior") == fresh.latest("A", "prior") != {}


def test_other_settings_or_the_full_flag_recompute_everything(settled):
    settled.tables["analysis"] = {"merge_within": "1h"}
    assert [settled.cycle(at(2001), full=full).analysed for full in (False, False, True)] == [
        5,
        0,
        5,
    ]


def test_a_subject_whose_records_are_gone_leaves_the_latest_estimates(settled):
    settled.sql("DELETE FROM failures WHERE asset = 'B'")
    settled.sql("DELETE FROM assets WHERE asset = 'B'")
    assert settled.cycle(at(2030)).deleted == 1
    settled.command("confirm", "plant")
    assert settled.cycle(at(2030)).deleted == 12
    assert settled.latest("B", "trend") == {}
    assert settled.latest("pump", "records")["assets"] == 4
    assert settled.listed("history", "--subject", "B")


def test_a_time_before_the_last_cycle_is_refused(settled):
    ran = settled.command("run", "--as-of", at(1999).isoformat())
    assert (ran.status, "before the store's last cycle" in ran.err) == (2, True)

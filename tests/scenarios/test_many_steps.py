"""A store that was fed in many steps, and killed on the way, equals a fresh one."""

import random
import signal
from datetime import UTC, datetime

from monitor.config import load_config
from monitor.domain.analyses import ANALYSES
from monitor.store import Store
from monitor.store.results import results_at
from monitor.store.subjects import select_subjects
from tests.support.killer import killer_of
from tests.support.plant import Plant, at, gaps_of

FEEDS = ("assets", "failures", "sales", "claims", "peers", "actions")
PUMPS = [f"P{number}" for number in range(9)]
ASSETS = [*PUMPS, "F0", "F1", "alone"]
FIRST_HOUR = 14_000


def prepare(plant):
    plant.skip_drawing()
    plant.sql("CREATE TABLE IF NOT EXISTS actions (asset TEXT, done_at TEXT)")
    plant.source["failures"] = "SELECT *, id % 5 AS downtime, 90 * (id % 7) AS cost FROM failures"
    plant.source["silent_after"] = "10y"
    return plant


def fill(plant):
    for seed, asset in enumerate(ASSETS):
        spells = [(18, 500), (25, 40)] if asset == "P0" else [(14, 800)]
        plant.add_asset(asset, gaps_of(seed, *spells), of={"P": "pump", "F": "fan"}.get(asset[0]))
    plant.insert("actions", {"asset": "P1", "done_at": at(7000)})
    for product, months in (("old", range(24)), ("new", range(14, 24))):
        for month in months:
            sale = {"product": product, "sold_at": at(730 * month), "lot": f"L{month}"}
            plant.insert("sales", sale | {"quantity": 1000})
            plant.insert("claims", *(claim(sale, 730 * (month + age) + 9, 4) for age in range(3)))


def claim(sale, hour, quantity):
    times = {"claimed_at": at(hour), "reported_at": at(hour + hour % 500)}
    return sale | times | {"quantity": quantity, "part": f"part {hour % 3}", "cost": hour % 90}


def edit_at_random(plant, chance, hour):
    asset, past = chance.choice(ASSETS), chance.randrange(hour)
    row = {"id": chance.randrange(1, 190), "now": datetime.now(UTC)}
    touch = "updated_at = :now WHERE id = :id"
    sale = {"product": "old", "sold_at": at(730 * 9), "lot": "L9"}
    chance.choice(
        [
            lambda: plant.add_failures(asset, [at(hour - 1)], mode=chance.choice("xyz")),
            lambda: plant.add_failures(asset, [at(past), at(hour + 100)]),
            lambda: plant.sql(f"UPDATE failures SET mode = 'x', {touch}", **row),
            lambda: plant.sql(f"UPDATE failures SET asset = :a, {touch}", a=asset, **row),
            lambda: plant.sql("DELETE FROM failures WHERE id = :id", id=row["id"]),
            lambda: plant.sql("UPDATE assets SET class = 'fan' WHERE asset = :a", a=asset),
            lambda: plant.sql(
                "UPDATE assets SET retired = :t WHERE asset = :a", t=at(past), a=asset
            ),
            lambda: plant.insert("actions", {"asset": asset, "done_at": at(past)}),
            lambda: plant.insert(
                "peers", {"class": "pump", "name": past, "failures": 3, "hours": 900}
            ),
            lambda: plant.insert("claims", claim(sale, hour - 600, 30)),
        ]
    )()


def results(plant, as_of=None):
    """With their charts and signals, by subject and analysis."""
    with Store(load_config(plant.config).store.url) as store, store.reading() as db:
        return {
            (state.subject, analysis): stored
            for state in select_subjects(db)
            for analysis, stored in results_at(db, state.subject, as_of).items()
        }


def test_every_analysis_gives_what_a_fresh_store_gives(tmp_path, store_url):
    chance = random.Random(store_url[:6])
    plant = prepare(Plant(tmp_path, store=store_url, feeds=FEEDS))
    fill(plant)
    hour, kills, seen = FIRST_HOUR, 0, {}
    with killer_of(plant, at(hour)) as cycle:
        # The long steps refresh every subject, and between the last two nothing else happens.
        for hours, edits in ((30, 3), (30, 3), (200, 4), (60, 3), (700, 4), (200, 2), (200, 0)):
            hour += hours
            for _ in range(edits):
                edit_at_random(plant, chance, hour)
            for _ in range(2):
                kills += cycle(chance.randrange(1, 260), at(hour))[0] == -signal.SIGKILL
            assert cycle(0, at(hour))[0] == 0
            seen[at(hour)] = results(plant)
            if hours < 200:
                continue
            fresh = prepare(Plant(tmp_path / str(hour), source=plant.source_url, feeds=FEEDS))
            fresh.cycle(at(hour))
            kept, expected = seen[at(hour)], results(fresh)
            assert kept.keys() == expected.keys()
            for key, stored in expected.items():
                assert (key, kept[key].result) == (key, stored.result)
                assert kept[key].input_digest == stored.input_digest

    assert kills >= 5
    assert {name for (_, name), each in kept.items() if each.result.status == "ok"} == set(ANALYSES)
    assert any(each.result.signals for each in kept.values())
    assert {as_of: results(plant, as_of) for as_of in seen} == seen

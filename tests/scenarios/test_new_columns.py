"""A store written by the first release gains the columns that came later."""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest

from tests.support.freeze_format import FEEDS, FORMATS, LAST_CYCLE, fill_source
from tests.support.plant import Plant


def upgraded(folder, deletions, *edits):
    frozen = json.loads(gzip.decompress((FORMATS / "0001.sqlite.json.gz").read_bytes()))
    plant = Plant(folder, feeds=FEEDS)
    with closing(sqlite3.connect(folder / "monitor.db")) as db:
        db.executescript(frozen["dump"])
    fill_source(plant)
    plant.sql("ALTER TABLE claims DROP COLUMN cost")  # a plain `cost` would win over `cost_eur`
    plant.source["deletions"] = deletions
    for feed, columns in edits:
        plant.source[feed] = f"SELECT *, {columns} FROM {feed}"
    return plant, plant.cycle(LAST_CYCLE)


@pytest.mark.parametrize("deletions", ["follow", "ignore"])
def test_rows_keep_their_keys_and_alerts_their_state(tmp_path, deletions):
    plain, _ = upgraded(tmp_path / "plain", deletions)
    plant, summary = upgraded(
        tmp_path / "rich",
        deletions,
        ("failures", "'$5' AS \"Cost (USD)\", 'yes' AS downtime_min"),
        ("claims", "7 AS cost_eur"),
    )
    assert (summary.new, summary.deleted, summary.alerts, summary.problems) == (0, 0, 0, [])
    assert summary.changed == 81 + 8
    keys = "SELECT feed_id, key, copy, first_cycle_id FROM records ORDER BY 1, 2, 3"
    states = "SELECT id, status FROM alerts ORDER BY id"
    assert plant.stored(keys) == plain.stored(keys)
    assert plant.stored(states) == plain.stored(states)
    assert plant.stored("""SELECT COUNT(*) FROM records WHERE body LIKE '%"cost":7.0%'""") == [(8,)]


def test_unchanged_files_are_read_again_when_a_feed_gains_a_column(plant, monkeypatch):
    from monitor.domain.records import FEEDS

    (plant.folder / "log.csv").write_text("asset,failed_at,cost\n" + "P,2024-03-25,5\n" * 2)
    plant.tables["sources"] = {"log": {"path": ".", "failures": "log.csv", "deletions": "ignore"}}
    with monkeypatch.context() as earlier:
        earlier.delitem(FEEDS["failures"].columns, "cost")
        assert plant.cycle(None).new == 2
    summary = plant.cycle(None)
    assert (summary.new, summary.changed, summary.deleted) == (0, 2, 0)

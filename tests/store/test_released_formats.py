"""A store of every released format opens whole, and goes on working."""

import gzip
import json
import sqlite3
from contextlib import closing
from datetime import timedelta

import psycopg
import pytest

from monitor.store.tables import REVISION
from tests.support.freeze_format import FEEDS, FORMATS, LAST_CYCLE, fill_source
from tests.support.plant import Plant


@pytest.mark.parametrize("revision", [f"{number:04}" for number in range(1, int(REVISION) + 1)])
def test_a_released_store_opens_whole(revision, store_url, tmp_path, mail_server):
    kind = "sqlite" if store_url.startswith("sqlite") else "postgresql"
    frozen = json.loads(gzip.decompress((FORMATS / f"{revision}.{kind}.json.gz").read_bytes()))
    if kind == "sqlite":
        with closing(sqlite3.connect(store_url.removeprefix("sqlite:///"))) as db:
            db.executescript("PRAGMA journal_mode = WAL;" + frozen["dump"])
    else:
        with psycopg.connect(store_url.replace("+psycopg", "")) as db:
            db.execute(frozen["dump"])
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

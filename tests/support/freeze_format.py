"""Writes a small store of today's format into `tests/store/formats/`, once, before a release.

Run as `python -m tests.support.freeze_format`. The data is simulated.
"""

import gzip
import json
import os
import re
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import psycopg

from monitor.store.tables import REVISION
from tests.support.data import ROOT
from tests.support.databases import scratch_database
from tests.support.plant import Plant, at, gaps_of
from tests.support.smtp import free_port

FORMATS = ROOT / "tests" / "store" / "formats"
FEEDS = ("assets", "failures", "sales", "claims")
LISTINGS = ("history", "alerts", "rejects", "outbox")
GAPS = gaps_of(0, (40, 300), (30, 30))
LAST_CYCLE = at(GAPS.sum())


def fill_source(plant):
    plant.source["silent_after"] = "10y"
    plant.add_asset("P-204", GAPS, of="pump")
    plant.add_asset("P-205", gaps_of(1, (9, 900)), of="pump")
    plant.add_failures("P-205", ["never", at(-5), at(20_000)])
    for month in range(1, 9):
        plant.insert("sales", {"product": "M", "sold_at": at(730 * month), "quantity": 1000})
        plant.insert("claims", {"product": "M", "claimed_at": at(730 * month), "quantity": month})


def listings_of_a_used_store(plant):
    """Two cycles, an acknowledged alert, rejects, and mail that could not be sent."""
    fill_source(plant)
    plant.skip_drawing()
    mail = {"from": "monitor@example.org", "to": "ann@example.org", "security": "none"}
    plant.tables["email"] = mail | {"host": "127.0.0.1", "port": free_port()}
    for as_of in (at(8000), LAST_CYCLE):
        plant.run(as_of, status=1)
    plant.command("alerts", "ack", plant.alerts(kind="trend")[0]["id"], "--note", "seen")
    return {name: plant.listed(name) for name in LISTINGS}


def save(kind, listings, dump):
    content = json.dumps({"listings": listings, "dump": dump}).encode()
    with (FORMATS / f"{REVISION}.{kind}.json.gz").open("xb") as file:
        file.write(gzip.compress(content, mtime=0))


def thaw(revision, store_url):
    """Restores a frozen store, and gives what was frozen."""
    kind = "sqlite" if store_url.startswith("sqlite") else "postgresql"
    frozen = json.loads(gzip.decompress((FORMATS / f"{revision}.{kind}.json.gz").read_bytes()))
    if kind == "sqlite":
        with closing(sqlite3.connect(store_url.removeprefix("sqlite:///"))) as db:
            db.executescript("PRAGMA journal_mode = WAL;" + frozen["dump"])
    else:
        with psycopg.connect(store_url.replace("+psycopg", "")) as db:
            db.execute(frozen["dump"])
    return frozen


def main():
    FORMATS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, scratch_database("postgresql") as url:
        os.chdir(folder)
        listings = listings_of_a_used_store(Plant(Path(folder, "sqlite"), feeds=FEEDS))
        save("sqlite", listings, "\n".join(sqlite3.connect("sqlite/monitor.db").iterdump()))

        listings = listings_of_a_used_store(
            Plant(Path(folder, "postgresql"), store=url, feeds=FEEDS)
        )
        line = ["pg_dump", "--inserts", "--no-owner", url.replace("+psycopg", "")]
        dump = subprocess.run(line, capture_output=True, text=True, check=True).stdout
        save("postgresql", listings, re.sub(r"(?m)^\\(un)?restrict .*$", "", dump))


if __name__ == "__main__":
    main()

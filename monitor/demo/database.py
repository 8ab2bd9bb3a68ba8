"""The demo's source: published figures and the simulated plant, in one SQLite file."""

import csv
import hashlib
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from itertools import accumulate, groupby
from pathlib import Path

from monitor.demo.crushers import Crushers
from monitor.demo.plant import SimulatedPlant
from monitor.demo.product import PRODUCT, simulate_kettles
from monitor.errors import UsageError
from monitor.resources import shipped

_SCHEMA = """
CREATE TABLE aircraft (tail TEXT, delivered TEXT, last_seen TEXT);
CREATE TABLE aircraft_failure (tail TEXT, failed TEXT);
CREATE TABLE motor_month (month TEXT, sold INTEGER, failed INTEGER);
CREATE TABLE shipment (product TEXT, lot TEXT, sold TEXT, units INTEGER);
CREATE TABLE product_return (
    product TEXT, lot TEXT, sold TEXT, failed TEXT, reported TEXT, part TEXT, cost REAL);
CREATE TABLE equipment (tag TEXT, kind TEXT, title TEXT, installed TEXT);
CREATE TABLE overhaul (tag TEXT, done TEXT, work TEXT);
CREATE TABLE work_order (
    id INTEGER PRIMARY KEY, tag TEXT, reported TEXT, work TEXT, cause TEXT,
    downtime REAL, cost REAL, changed TEXT);
"""
_RELEASED = ("54c415ee5a7afa3e",)
"""Digests of the configurations that earlier releases wrote."""


class Demo:
    """Writes a configuration and a source database that holds the story up to `first_cycle`."""

    def __init__(self, folder: Path) -> None:
        self.config_path = folder / "monitor.toml"
        self._source = folder / "source.db"
        plant = SimulatedPlant()
        crushers = Crushers(plant.second_cycle)
        self._orders = crushers.orders | plant.orders
        self.first_cycle, self.second_cycle = plant.first_cycle, plant.second_cycle
        self._clear(folder)

        with closing(sqlite3.connect(self._source)) as db, db:
            db.executescript(_SCHEMA)
            self._add_boeing(db)
            self._add_vacuum_motor(db)
            db.executemany("INSERT INTO overhaul VALUES (?, ?, ?)", crushers.overhauls)
            self._add_kettles(db)
            rows = [
                (each.tag, each.class_name, each.title, each.installed.isoformat())
                for each in (*plant.equipment, *crushers.equipment)
            ]
            db.executemany("INSERT INTO equipment VALUES (?, ?, ?, ?)", rows)
        self.work_until(self.first_cycle)

    def work_until(self, moment: datetime) -> None:
        """Enter the simulated plant's work orders up to this time."""
        rows = (
            (
                *(number, order.tag, order.reported.isoformat(), order.type),
                *(order.cause, order.downtime_hours, order.cost),
            )
            for number, order in self._orders.items()
            if order.reported <= moment
        )
        with closing(sqlite3.connect(self._source)) as db, db:
            db.executemany(
                "INSERT OR IGNORE INTO work_order VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?3)", rows
            )

    def _clear(self, folder: Path) -> None:
        """Only an earlier demo's files are ever replaced."""
        text = (shipped("samples") / "demo.toml").read_text()
        files = [self.config_path, self._source, *folder.glob("monitor.db*")]
        try:
            found = self.config_path.read_text() if self.config_path.exists() else ""
            ours = found == text or hashlib.sha256(found.encode()).hexdigest()[:16] in _RELEASED
            if not ours and any(file.exists() for file in files):
                raise UsageError(f"{folder} holds files that are not the demo's; use another --dir")
            folder.mkdir(parents=True, exist_ok=True)
            for file in files:
                file.unlink(missing_ok=True)
            self.config_path.write_text(text)
        except OSError as error:
            raise UsageError(f"the demo cannot be written to {folder}: {error.strerror}") from None

    def _add_boeing(self, db: sqlite3.Connection) -> None:
        """The figures are operating hours with no dates, so they are laid on a made-up calendar."""
        delivered = self.first_cycle - timedelta(days=1000)
        for tail, rows in groupby(_published("boeing720.csv"), key=lambda row: row["aircraft"]):
            hours = accumulate(float(row["gap_hours"]) for row in rows)
            times = [(delivered + timedelta(hours=each)).isoformat() for each in hours]
            db.execute(
                "INSERT INTO aircraft VALUES (?, ?, ?)", (tail, delivered.isoformat(), times[-1])
            )
            db.executemany("INSERT INTO aircraft_failure VALUES (?, ?)", ((tail, t) for t in times))

    def _add_vacuum_motor(self, db: sqlite3.Connection) -> None:
        """Its twelfth month is the last that has ended."""
        months_so_far = 12 * self.second_cycle.year + self.second_cycle.month - 1
        for row in _published("vacuum_motor.csv"):
            year, month = divmod(months_so_far - 13 + int(row["month"]), 12)
            values = (f"{year}-{month + 1:02}-15", row["sold"], row["failed"])
            db.execute("INSERT INTO motor_month VALUES (?, ?, ?)", values)

    def _add_kettles(self, db: sqlite3.Connection) -> None:
        """All at once: a cycle sees a row only when its time has come."""
        for lot, returns in simulate_kettles(self.second_cycle):
            batch = PRODUCT, lot.name, lot.sold.isoformat()
            db.execute("INSERT INTO shipment VALUES (?, ?, ?, ?)", (*batch, lot.units))
            rows = (
                (*batch, each.claimed.isoformat(), each.reported.isoformat(), each.part, each.cost)
                for each in returns
                if each.reported <= self.second_cycle
            )
            db.executemany("INSERT INTO product_return VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def _published(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((shipped("samples") / name).read_text().splitlines()))

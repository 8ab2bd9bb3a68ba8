"""The demo's source: published figures, and a simulated plant in which a pump goes wrong."""

import csv
import random
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate, groupby
from pathlib import Path

from monitor.errors import UsageError
from monitor.resources import shipped

_SCHEMA = """
CREATE TABLE aircraft (tail TEXT, delivered TEXT, last_seen TEXT);
CREATE TABLE aircraft_failure (tail TEXT, failed TEXT);
CREATE TABLE motor_month (month TEXT, sold INTEGER, failed INTEGER);
CREATE TABLE equipment (tag TEXT, kind TEXT, title TEXT, installed TEXT);
CREATE TABLE work_order (id INTEGER PRIMARY KEY, tag TEXT, reported TEXT, cause TEXT, changed TEXT);
"""
_DAY = timedelta(days=1)
_BETWEEN_CYCLES = 150 * _DAY


@dataclass(frozen=True)
class _Kind:
    name: str
    first_tag: int
    count: int
    mean_days: float
    causes: tuple[str | None, ...]


_KINDS = (
    _Kind("Pump", 201, 12, 24, ("seal", "bearing", "bearing", "impeller", None)),
    _Kind("Compressor", 301, 6, 35, ("valve", "valve", "cooler", None)),
    _Kind("Fan", 401, 14, 120, ("belt", "bearing", "belt|bearing")),
)
_AILING, _AILMENT, _DAYS_BETWEEN_ITS_FAILURES = "P-204", "seal", 7


class Demo:
    """Writes a configuration and a source database that holds the story up to `first_cycle`."""

    def __init__(self, folder: Path) -> None:
        self.config_path = folder / "monitor.toml"
        self._source = folder / "source.db"
        self.second_cycle = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        self.first_cycle = self.second_cycle - _BETWEEN_CYCLES
        self._clear(folder)

        plant = list(self._equipment())
        self._orders = sorted(order for entry in plant for order in self._failures(*entry))
        with closing(sqlite3.connect(self._source)) as db, db:
            db.executescript(_SCHEMA)
            self._add_boeing(db)
            self._add_vacuum_motor(db)
            rows = [
                (tag, f"{kind.name} (simulated)", f"{kind.name} {tag} (simulated)", at.isoformat())
                for tag, kind, at in plant
            ]
            db.executemany("INSERT INTO equipment VALUES (?, ?, ?, ?)", rows)
        self.work_until(self.first_cycle)

    def work_until(self, moment: datetime) -> None:
        """Enter the simulated plant's work orders up to this time."""
        due = [
            (tag, at.isoformat(), cause or None) for at, tag, cause in self._orders if at <= moment
        ]
        del self._orders[: len(due)]
        with closing(sqlite3.connect(self._source)) as db, db:
            db.executemany("INSERT INTO work_order VALUES (NULL, ?1, ?2, ?3, ?2)", due)

    def _clear(self, folder: Path) -> None:
        """Only an earlier demo's files are ever replaced."""
        text = (shipped("samples") / "demo.toml").read_text()
        files = [self.config_path, self._source, *folder.glob("monitor.db*")]
        try:
            ours = self.config_path.exists() and self.config_path.read_text() == text
            if not ours and any(file.exists() for file in files):
                raise UsageError(f"{folder} holds files that are not the demo's; use another --dir")
            folder.mkdir(parents=True, exist_ok=True)
            for file in files:
                file.unlink(missing_ok=True)
            self.config_path.write_text(text)
        except OSError as error:
            raise UsageError(f"the demo cannot be written to {folder}: {error.strerror}") from None

    def _equipment(self) -> Iterator[tuple[str, _Kind, datetime]]:
        for kind in _KINDS:
            for place in range(kind.count):
                installed = self.first_cycle - (1100 - 20 * place) * _DAY
                yield f"{kind.name[0]}-{kind.first_tag + place}", kind, installed

    def _failures(
        self, tag: str, kind: _Kind, installed: datetime
    ) -> Iterator[tuple[datetime, str, str]]:
        chance = random.Random(tag)
        spells = [(installed, kind.mean_days * chance.lognormvariate(0, 0.15), kind.causes)]
        if tag == _AILING:
            spells.append((self.first_cycle + 7 * _DAY, _DAYS_BETWEEN_ITS_FAILURES, (_AILMENT,)))
        for at, mean_days, causes in spells:
            while (at := at + chance.expovariate(1 / mean_days) * _DAY) <= self.second_cycle:
                yield at.replace(second=0, microsecond=0), tag, chance.choice(causes) or ""

    def _add_boeing(self, db: sqlite3.Connection) -> None:
        """The figures are operating hours with no dates, so they are laid on a made-up calendar."""
        delivered = self.first_cycle - 200 * _DAY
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


def _published(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((shipped("samples") / name).read_text().splitlines()))

"""A small maintenance database with a configuration beside it, driven through the command."""

import io
import json
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import sqlalchemy as sa

from monitor.cli import main
from monitor.config import load_config
from monitor.cycle import Monitor
from monitor.sources.inspection import inspect_sources
from tests.support.data import START
from tests.support.databases import engine_for

_TABLES = {
    "assets": (
        "asset TEXT, class TEXT, name TEXT, in_service TEXT, observed_from TEXT, retired TEXT"
    ),
    "failures": (
        "id INTEGER PRIMARY KEY, asset TEXT, failed_at TEXT, mode TEXT, restored_at TEXT, "
        "meter FLOAT, updated_at TEXT"
    ),
    "sales": "product TEXT, sold_at TEXT, quantity FLOAT, lot TEXT",
    "claims": (
        "product TEXT, claimed_at TEXT, quantity FLOAT, sold_at TEXT, serial TEXT, part TEXT, "
        "lot TEXT, cost FLOAT, reported_at TEXT"
    ),
    "withdrawals": "product TEXT, sold_at TEXT, withdrawn_at TEXT, quantity FLOAT",
    "peers": "class TEXT, name TEXT, failures FLOAT, hours FLOAT",
}


def at(hours):
    return START + timedelta(hours=float(hours))


def gaps_of(seed, *spells):
    """Exponential gaps in whole hours; each spell is a count and a mean."""
    rng = np.random.default_rng(seed)
    return np.concatenate([np.ceil(rng.exponential(mean, count)) for count, mean in spells])


def toml_of(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml_of(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_of, value)) + "]"
    return json.dumps(value, default=str)


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return result


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def monitor(*arguments):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return Ran(ended.value.code or 0, out.getvalue(), err.getvalue())


class Plant:
    """`tables` is the configuration; it is written out before every command."""

    def __init__(self, folder, *, store=None, source=None, feeds=("assets", "failures")):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.source_url = source or f"sqlite:///{folder}/source.db"
        self.source = {"url": self.source_url} | {feed: f"SELECT * FROM {feed}" for feed in feeds}
        self.tables = {
            "store": {"url": store or f"sqlite:///{folder}/monitor.db"},
            "sources": {"plant": self.source},
            "compute": {"workers": 1},
        }
        self._engine = engine_for(self.source_url)
        self._last_id = 0
        for name, columns in _TABLES.items():
            self.sql(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")

    @property
    def config(self):
        path = self.folder / "monitor.toml"
        lines = (f"{name} = {toml_of(table)}\n" for name, table in self.tables.items())
        (self.folder / "next.toml").write_text("".join(lines))
        return (self.folder / "next.toml").replace(path)

    def sql(self, statement, **values):
        with self._engine.begin() as db:
            db.execute(sa.text(statement), _as_text(values))

    def insert(self, table, *rows):
        names = sorted({name for row in rows for name in row})
        insert = sa.table(table, *map(sa.column, names)).insert()
        with self._engine.begin() as db:
            db.execute(insert, [dict.fromkeys(names) | _as_text(row) for row in rows])

    def add_failures(self, asset, times, **more):
        """Their ids."""
        ids = range(self._last_id + 1, self._last_id + 1 + len(times))
        self._last_id += len(times)
        stamped = {"asset": asset, "updated_at": datetime.now(UTC)} | more
        if len(times):
            rows = ({"id": id, "failed_at": t} | stamped for id, t in zip(ids, times, strict=True))
            self.insert("failures", *rows)
        return list(ids)

    def add_asset(self, asset, gaps=(), *, of=None, retire=False, **more):
        """In service from START, with these gaps in hours. Gives its failures' times."""
        times = [at(hours) for hours in np.cumsum(gaps)]
        entry = {"asset": asset, "class": of, "in_service": START}
        self.insert("assets", entry | ({"retired": times[-1]} if retire else {}) | more)
        self.add_failures(asset, times)
        return times

    def command(self, *arguments):
        return monitor(*arguments, "--config", self.config)

    def start(self, *arguments, **options):
        """The command as a process of its own, logging to `log.txt`."""
        line = [sys.executable, "-m", "monitor", *map(str, arguments), "--config", self.config]
        with (self.folder / "log.txt").open("a") as log:
            return subprocess.Popen(line, stdout=log, stderr=log, **options)

    @contextmanager
    def serving(self, *flags):
        with self.start("serve", *flags) as process:
            try:
                yield process
            finally:
                process.kill()

    @property
    def log(self):
        return (self.folder / "log.txt").read_text()

    def wait_for_cycles(self, more):
        target = self.log.count("Cycle as of") + more
        wait_until(lambda: self.log.count("Cycle as of") >= target)

    def skip_drawing(self):
        """Reports then go out as plain text, which saves seconds."""
        self.tables["reports"] = {"timeout": "0.001s"}

    def run(self, as_of=None, *flags, status=0):
        """`monitor run`, with its report and mail."""
        ran = self.command(
            "run", "--json", *(["--as-of", as_of.isoformat()] if as_of else []), *flags
        )
        assert ran.status == status, ran.err
        return ran.json

    def cycle(self, as_of, **options):
        """A cycle that stops short of the report, which takes seconds to draw."""
        with Monitor(load_config(self.config)) as running:
            return running.run(as_of, tell=False, **options)

    def cautions(self):
        """What `check` says of the sources together, without the PDF that it draws."""
        return "\n".join(inspect_sources(load_config(self.config)).warnings)

    def listed(self, *arguments):
        ran = self.command(*arguments, "--format", "json")
        assert ran.status == 0, ran.err
        return ran.json

    def alerts(self, **equal):
        return [alert for alert in self.listed("alerts") if equal.items() <= alert.items()]

    def latest(self, subject, analysis):
        """Values by `metric` or `metric[key]`."""
        rows = self.listed("history", "--latest", "--subject", subject, "--analysis", analysis)
        return {r["metric"] + (f"[{r['key']}]" if r["key"] else ""): r["value"] for r in rows}

    def stored(self, query):
        with engine_for(self.tables["store"]["url"]).begin() as db:
            return [tuple(row) for row in db.exec_driver_sql(query)]


def _as_text(row):
    return {k: v.isoformat() if isinstance(v, datetime) else v for k, v in row.items()}


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path)


@pytest.fixture
def plant_on_each_store(tmp_path, store_url):
    return Plant(tmp_path, store=store_url)

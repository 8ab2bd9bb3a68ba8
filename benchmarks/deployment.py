"""A scratch source and store, and the cost of cycles that either version runs against them."""

import contextlib
import json
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import psutil

from benchmarks.versions import TODAY, Version
from monitor.config import Config, load_config
from tests.support.databases import scratch_database
from tests.support.plant import toml_of


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    """Of the whole machine, so the database's share is included."""
    gigabytes: float
    """The peak of the monitor and its workers together."""
    summary: dict[str, Any]


@dataclass(frozen=True)
class Deployment:
    source_url: str
    store_url: str
    path: Path
    version: Version

    @property
    def config(self) -> Config:
        return load_config(self.path)

    def start(self, *arguments: str) -> psutil.Popen:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        where = {"cwd": self.path.parent, "env": self.version.environment}
        return psutil.Popen([sys.executable, *arguments], **pipes, **where)

    def command(self, *arguments: str) -> str:
        with self.start("-m", "monitor", *arguments) as process:
            printed: str = process.communicate()[0]
        if process.returncode:
            raise RuntimeError(f"monitor {arguments[0]} ended with {process.returncode}")
        return printed

    def run(self, as_of: datetime) -> Cost:
        """`monitor run` as a new process, with its start and its report."""
        with self.start("-m", "monitor", "run", "--json", "--as-of", as_of.isoformat()) as process:
            return _awaited(process, process.stdout.read)

    @contextlib.contextmanager
    def daemon(self, *, tell: bool = True) -> Iterator[Callable[[datetime], Cost]]:
        """Gives a function that runs a cycle. The first includes the daemon's start."""
        script = str(Path(__file__).with_name("cycler.py"))
        with self.start("-P", script, str(self.path)) as process:

            def cycle(as_of: datetime) -> Cost:
                print(json.dumps([as_of.isoformat(), tell]), file=process.stdin, flush=True)
                return _awaited(process, process.stdout.readline)

            yield cycle


def _awaited(process: psutil.Popen, read: Callable[[], str]) -> Cost:
    started, busy, peak = time.perf_counter(), _busy_seconds(), 0
    while not select.select([process.stdout], [], [], 0.5)[0]:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
    summary = json.loads(read())
    if summary["problems"]:
        raise RuntimeError(summary["problems"])
    return Cost(time.perf_counter() - started, _busy_seconds() - busy, peak / 1e9, summary)


@contextlib.contextmanager
def deployment(
    feeds: dict[str, str], version: Version = TODAY, *, sqlite: bool = False, workers: int = 2
) -> Iterator[Deployment]:
    """The source is in PostgreSQL, and so is the store unless it is to be in `sqlite`."""
    with (
        scratch_database("postgresql") as source,
        scratch_database("postgresql") as store,
        tempfile.TemporaryDirectory() as folder,
    ):
        source, store = (url.replace("+psycopg", "") for url in (source, store))
        store = f"sqlite:///{folder}/monitor.db" if sqlite else store
        tables = {
            "sources": {"simulated": {"url": source, **feeds}},
            "store": {"url": store},
            "compute": {"workers": workers},
        }
        path = Path(folder, "monitor.toml")
        path.write_text("".join(f"{name} = {toml_of(table)}\n" for name, table in tables.items()))
        yield Deployment(source, store, path, version)


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return float(times.user + times.nice + times.system)

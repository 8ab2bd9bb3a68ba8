"""A scratch source and store in PostgreSQL, and the cost of a command run against them."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import psutil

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

    @property
    def config(self) -> Config:
        return load_config(self.path)

    def command(self, *arguments: str) -> list[str]:
        return [sys.executable, "-m", "monitor", *arguments, "--config", str(self.path)]

    def run(self, as_of: datetime) -> Cost:
        """`monitor run` as a new process, with its start and its report."""
        line = self.command("run", "--json", "--as-of", as_of.isoformat())
        started, busy, peak = time.perf_counter(), _busy_seconds(), 0
        with psutil.Popen(line, stdout=subprocess.PIPE) as process:
            while process.poll() is None:
                with contextlib.suppress(psutil.NoSuchProcess):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
                with contextlib.suppress(psutil.TimeoutExpired):
                    process.wait(0.25)
            seconds, summary = time.perf_counter() - started, json.load(process.stdout)
        if summary["problems"]:
            raise RuntimeError(summary["problems"])
        return Cost(seconds, _busy_seconds() - busy, peak / 1e9, summary)


@contextlib.contextmanager
def deployment(feeds: dict[str, str]) -> Iterator[Deployment]:
    with (
        scratch_database("postgresql") as source,
        scratch_database("postgresql") as store,
        tempfile.TemporaryDirectory() as folder,
    ):
        urls = [url.replace("+psycopg", "") for url in (source, store)]
        tables = {"sources": {"simulated": {"url": urls[0], **feeds}}, "store": {"url": urls[1]}}
        path = Path(folder, "monitor.toml")
        path.write_text("".join(f"{name} = {toml_of(table)}\n" for name, table in tables.items()))
        yield Deployment(*urls, path)


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return float(times.user + times.nice + times.system)

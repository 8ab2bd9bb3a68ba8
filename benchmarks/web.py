"""What the pages cost over HTTP, with 10,000 assets that each fail two or three times a year."""

import json
import statistics
import time
from collections.abc import Callable, Iterator
from http.client import HTTPConnection
from urllib.parse import urlencode

import psutil

from benchmarks import simulated
from benchmarks.deployment import deployment
from benchmarks.timing import Row
from monitor.collector import collect_rarely
from monitor.config import Config
from monitor.config.web import Web
from monitor.cycle import Monitor
from monitor.web import serving
from monitor.web.templates import subject_url

ASSETS, FAILURES = 10_000, 20
FEEDS = simulated.PLANT_FEEDS | {
    "failures": "SELECT *, 1 + id % 17 AS downtime, 100 * (1 + id % 29) AS cost FROM failures"
}
_TARGET = 0.3
_REPEATS = 5


def rows() -> Iterator[Row]:
    with deployment(FEEDS) as plant:
        simulated.fill_plant(plant.source_url, ASSETS, FAILURES)
        with Monitor(plant.config) as monitor:
            monitor.run(simulated.END, tell=False)
        yield from measure(plant.config)


def measure(config: Config) -> Iterator[Row]:
    collect_rarely()  # as the daemon does
    with serving(config.model_copy(update={"web": Web(listen="127.0.0.1:0")})) as url:
        server = HTTPConnection(url.removeprefix("http://"))
        fleet = json.loads(_get(server, "/api/fleet?kind=asset"))
        first, assets = fleet["items"][0], fleet["total"]
        alert = json.loads(_get(server, "/api/alerts?per_page=1"))["items"][0]
        clock = _cpu_clock(config.store.url.database)

        def cost(path: str, repeats: int = _REPEATS) -> float:
            started = clock()
            for _ in range(repeats):
                _get(server, path)
            return (clock() - started) / repeats

        asset = subject_url("asset", first["name"])
        cold = cost(asset, 1)
        groups = {
            "the first page": ["/"],
            "the fleet table": [
                *("/fleet", f"/fleet?page={assets // 50}", "/fleet?q=seal+a1"),
                *(
                    f"/fleet?sort={by}"
                    for by in ("last_failure", "mtbf", "availability", "outlook")
                ),
                "/fleet?sort=failures_90&mtbf_days_max=200&alert=none",
            ],
            "an asset's and a class's page": [asset, subject_url("class", first["class_name"])],
            "alerts and data quality": ["/alerts", f"/alerts/{alert['id']}", "/quality"],
            "JSON, health and metrics": [
                *("/api/fleet", "/api/alerts", "/healthz", "/metrics"),
                f"/api/estimates?{urlencode({'subject': first['name']})}",
            ],
        }
        for group, paths in groups.items():
            for path in paths:
                _get(server, path)  # compiles its templates
            costs = [cost(path) for path in paths]
            measured = _cpu(statistics.mean(costs))
            measured += f" on average, {1000 * max(costs):.0f} at most" * (len(costs) > 1)
            yield Row(
                f"Web, {assets:,} assets: {group}", measured, "under 300 ms", max(costs) < _TARGET
            )
        yield Row("Web: the first chart after a start", _cpu(cold), "under 300 ms", cold < _TARGET)
        yield Row("Web: the whole fleet as CSV", _cpu(cost("/fleet.csv", 1)), "", None)
        server.close()


def _cpu(seconds: float) -> str:
    return f"{1000 * seconds:,.0f} ms of CPU"


def _cpu_clock(database: str | None) -> Callable[[], float]:
    """Of this process and the PostgreSQL processes that serve it, so other work does not count."""
    backends = [
        process
        for process in psutil.process_iter(["name", "cmdline"])
        if process.info["name"] == "postgres"
        and database in " ".join(process.info["cmdline"]).split()
    ]
    if not backends:
        raise RuntimeError("the store's server is not on this machine, so its time cannot be read")
    return lambda: time.process_time() + sum(sum(each.cpu_times()[:2]) for each in backends)


def _get(server: HTTPConnection, path: str) -> bytes:
    server.request("GET", path)
    response = server.getresponse()
    if response.status != 200:
        raise RuntimeError(f"{path} answered {response.status}")
    return response.read()

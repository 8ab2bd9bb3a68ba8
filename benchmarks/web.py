"""What the pages cost over HTTP."""

import json
import statistics
import time
from collections.abc import Iterator
from http.client import HTTPConnection
from urllib.parse import urlencode

from benchmarks.timing import Row
from monitor.collector import collect_rarely
from monitor.config import Config
from monitor.config.web import Web
from monitor.web import serving
from monitor.web.templates import subject_url

_TARGET = 0.5
_REPEATS = 3


def measure(config: Config) -> Iterator[Row]:
    collect_rarely()  # as the daemon does
    with serving(config.model_copy(update={"web": Web(listen="127.0.0.1:0")})) as url:
        server = HTTPConnection(url.removeprefix("http://"))
        fleet = json.loads(_get(server, "/api/fleet?kind=asset"))
        first, assets = fleet["items"][0], fleet["total"]
        alert = json.loads(_get(server, "/api/alerts?per_page=1"))["items"][0]

        def cost(path: str, repeats: int = _REPEATS) -> float:
            started = time.perf_counter()
            for _ in range(repeats):
                _get(server, path)
            return (time.perf_counter() - started) / repeats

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
            measured = _shown(statistics.mean(costs))
            measured += f" on average, {1000 * max(costs):.0f} at most" * (len(costs) > 1)
            yield Row(f"Web: {group}", measured, "500 ms", max(costs) < _TARGET)
        yield Row("Web: the first chart after a start", _shown(cold), "500 ms", cold < _TARGET)
        yield Row("Web: the whole fleet as CSV", _shown(cost("/fleet.csv", 1)), "", None)
        server.close()


def _shown(seconds: float) -> str:
    return f"{1000 * seconds:,.0f} ms"


def _get(server: HTTPConnection, path: str) -> bytes:
    server.request("GET", path)
    response = server.getresponse()
    if response.status != 200:
        raise RuntimeError(f"{path} answered {response.status}")
    return response.read()

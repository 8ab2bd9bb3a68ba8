"""How long the web pages take to answer, over HTTP, on a store that already holds a fleet."""

import json
import statistics
import time
from http.client import HTTPConnection
from urllib.parse import urlencode

from benchmarks.timing import Row
from monitor.config import Config
from monitor.config.web import Web
from monitor.web import serving
from monitor.web.templates import subject_url

_TARGET = 0.3
_REPEATS = 5


def rows(config: Config) -> list[Row]:
    """Wall-clock medians, since the database's share is spent in another process."""
    with serving(config.model_copy(update={"web": Web(listen="127.0.0.1:0")})) as url:
        server = HTTPConnection(url.removeprefix("http://"))
        fleet = json.loads(_get(server, "/api/fleet?kind=asset"))
        first, assets = fleet["items"][0], fleet["total"]
        asset = subject_url("asset", first["name"])
        cold = _seconds(server, asset)
        groups = {
            "fleet pages": [
                "/",
                f"/?page={assets // 50}",
                f"/?{urlencode({'q': first['name'][-2:]})}",
            ],
            "subject pages": [
                asset,
                *([subject_url("class", first["class_name"])] if first["class_name"] else []),
            ],
            "alert and data quality pages": ["/alerts", "/quality"],
            "JSON, health and metrics": [
                *("/api/fleet", "/api/alerts", "/healthz", "/metrics"),
                f"/api/estimates?{urlencode({'subject': first['name']})}",
            ],
        }
        slowest = {
            group: max(_median(server, path) for path in paths) for group, paths in groups.items()
        }
        server.close()
    table = [
        Row(
            f"Web, {assets:,} assets: slowest of the {group}",
            f"{1000 * took:.0f} ms",
            "under 300 ms",
            took < _TARGET,
        )
        for group, took in slowest.items()
    ]
    return [
        *table,
        Row(
            "Web: the first chart after a start",
            f"{1000 * cold:.0f} ms",
            "under 300 ms",
            cold < _TARGET,
        ),
    ]


def _median(server: HTTPConnection, path: str) -> float:
    return statistics.median(_seconds(server, path) for _ in range(_REPEATS))


def _seconds(server: HTTPConnection, path: str) -> float:
    started = time.perf_counter()
    _get(server, path)
    return time.perf_counter() - started


def _get(server: HTTPConnection, path: str) -> bytes:
    server.request("GET", path)
    response = server.getresponse()
    if response.status != 200:
        raise RuntimeError(f"{path} answered {response.status}")
    return response.read()

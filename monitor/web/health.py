"""`/healthz` and `/metrics`, for whatever watches the monitor."""

from datetime import UTC, datetime, timedelta
from typing import Literal

from flask import Blueprint, Response, current_app, jsonify
from flask.blueprints import BlueprintSetupState
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from monitor.config import Config
from monitor.config.cron import next_run
from monitor.domain.troubles import TROUBLES, Trouble
from monitor.errors import StoreError
from monitor.store.cycles import Cycle, last_cycle
from monitor.store.status import StoreStatus, read_status
from monitor.store.troubles import open_troubles
from monitor.web.patience import Probe
from monitor.web.site import NoStoreYetError, reading, site

views = Blueprint("health", __name__)

Pulse = Literal["ok", "starting", "overdue"]
_LEAST_GRACE, _MOST_GRACE = timedelta(minutes=1), timedelta(hours=1)


def overdue_at(config: Config, since: datetime, took: timedelta) -> datetime:
    """When the next cycle should long have finished, the last having ended `since`."""
    schedule = config.schedule
    if schedule.cron:
        due = next_run(schedule.cron, since, config.timezone)
    else:
        due = since + schedule.every
    return due + min(max(due - since, _LEAST_GRACE), _MOST_GRACE) + 2 * took


def pulse(last: Cycle | None) -> Pulse:
    """`last` is the last cycle that finished."""
    config, now = site().config, datetime.now(UTC)
    if last is None or last.finished_at is None or last.hindsight:
        return "starting" if now < site().started_at + _MOST_GRACE else "overdue"
    deadline = overdue_at(config, last.finished_at, last.finished_at - last.started_at)
    return "ok" if now < deadline else "overdue"


def health(last: Cycle | None, troubles: list[Trouble]) -> str:
    beat = pulse(last)
    return TROUBLES[troubles[0].kind].health if troubles and beat != "overdue" else beat


def _read_health() -> str:
    with reading() as db:
        return health(last_cycle(db, finished=True), open_troubles(db))


def _read_status() -> StoreStatus:
    with reading() as db:
        return read_status(db)


@views.record
def _add_probes(setup: BlueprintSetupState) -> None:
    setup.app.extensions |= {"health": Probe(_read_health), "status": Probe(_read_status)}


@views.get("/healthz")
def healthz() -> tuple[Response, int]:
    """Needs no token, so it tells nothing but this one word."""
    try:
        status = current_app.extensions["health"].ask()
    except NoStoreYetError:
        status = pulse(None)
    except StoreError:
        status = "store unreachable"
    return jsonify(status=status), 200 if status in ("ok", "starting") else 503


@views.get("/metrics")
def metrics() -> Response:
    gauges = _Gauges()
    try:
        stored = current_app.extensions["status"].ask()
    except StoreError:
        stored = None
    gauges.put("store_up", "Whether the store can be read", stored is not None)
    if stored is not None:
        _measure_cycles(gauges, stored)
        _measure_work(gauges, stored)
    kind = "text/plain; version=0.0.4; charset=utf-8"
    return Response(generate_latest(gauges.registry), content_type=kind)


class _Gauges:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self._named: dict[str, Gauge] = {}

    def put(self, name: str, meaning: str, value: float | datetime | None, **labels: str) -> None:
        if value is None:
            return
        if name not in self._named:
            self._named[name] = Gauge(f"monitor_{name}", meaning, labels, registry=self.registry)
        gauge = self._named[name].labels(**labels) if labels else self._named[name]
        gauge.set(value.timestamp() if isinstance(value, datetime) else value)


def _measure_cycles(gauges: _Gauges, stored: StoreStatus) -> None:
    last = stored.last_cycle
    gauges.put("cycles_overdue", "Whether cycles have stopped finishing", pulse(last) == "overdue")
    if last is not None:
        summary = last.summary or {}
        gauges.put("last_cycle_timestamp_seconds", "When it finished", last.finished_at)
        gauges.put("last_cycle_duration_seconds", "How long it took", summary.get("seconds"))
        gauges.put("last_cycle_problems", "What failed in it", len(summary.get("problems", ())))


def _measure_work(gauges: _Gauges, stored: StoreStatus) -> None:
    for kind, count in stored.subjects.items():
        gauges.put("subjects", "Assets, classes and products", count, kind=kind)
    for status, count in stored.alerts.items():
        gauges.put("alerts", "Live alerts", count, status=status)
    for feed in stored.feeds:
        for name, meaning, value in (
            ("feed_healthy", "0 when broken, silent or shrunk", feed.health == "ok"),
            ("feed_rows", "Rows held", feed.rows),
            ("feed_pulled_timestamp_seconds", "The last good pull", feed.pulled_at),
            ("feed_newest_timestamp_seconds", "The newest record's time", feed.newest_at),
        ):
            gauges.put(name, meaning, value, source=feed.source, feed=feed.name)
    for kind in TROUBLES:
        is_open = any(trouble.kind == kind for trouble in stored.troubles)
        gauges.put("trouble", "Whether the monitor's own work is stuck", is_open, kind=kind)
    unsent = {entry.message_id for entry in stored.unsent}
    gauges.put("unsent_messages", "Messages that someone is still to get", len(unsent))
    gauges.put("failed_analyses", "Analyses whose last run threw", len(stored.failed_analyses))

"""The same facts as JSON. Every list is paged: `{"items": [...], "page": 1, "next": ...}`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from typing import Any

from flask import Blueprint, url_for

from monitor.actions import ListedAction, list_actions
from monitor.reports.muting import Mutes
from monitor.store import Connection
from monitor.store.alerts import Alert, events_of, list_alerts
from monitor.store.cycles import last_cycle
from monitor.store.estimates import Selection, read_estimates, read_results
from monitor.store.feeds import list_feeds, row_counts
from monitor.store.rejects import read_rejects
from monitor.store.status import read_status
from monitor.text.notices import notice_of
from monitor.web import arguments
from monitor.web.fleet import FleetTable
from monitor.web.health import health
from monitor.web.lookup import find_alert
from monitor.web.site import present, reading, site

views = Blueprint("api", __name__, url_prefix="/api")
Json = dict[str, Any]

_FEED_FACTS = ("source", "health", "problem", "pulled_at", "newest_at")


def _paged(fetch: Callable[..., Iterable[Any]], as_json: Callable[[Any], Json] = dict) -> Json:
    page = arguments.page_of(fetch, size=100)
    items = [as_json(item) for item in page.items]
    return {"items": items, "page": page.number, "per_page": page.size, "next": page.next}


@views.get("/fleet")
def fleet() -> Json:
    with reading() as db:
        table = FleetTable.asked(db)
        total = sum(table.counts().values())
        return _paged(table.rows, table.as_json) | {"total": total, "by": table.prices.measure}


@views.get("/estimates")
def estimates() -> Json:
    return _history(read_estimates)


@views.get("/results")
def results() -> Json:
    return _history(read_results)


def _history(read: Callable[[Connection, Selection], Iterator[Json]]) -> Json:
    selection = partial(
        Selection,
        subject=arguments.text("subject"),
        subject_kind=arguments.subject_kind("subject_kind"),
        analysis=arguments.text("analysis"),
        metric=arguments.text("metric"),
        since=arguments.moment("since"),
        until=arguments.moment("until"),
        latest=arguments.flag("latest"),
    )
    with reading() as db:
        return _paged(lambda **window: read(db, selection(**window)))


@views.get("/alerts")
def alerts() -> Json:
    with reading() as db:
        return _paged(partial(list_alerts, db, **arguments.alert_filter()), alert_json)


@views.get("/alerts/<int:alert_id>")
def alert(alert_id: int) -> Json:
    with reading() as db:
        found = find_alert(db, alert_id)
        events = events_of(db, alert_id)
    life = [{"kind": e.kind, "at": e.at, "note": e.note, "who": e.who} for e in events]
    return alert_json(found) | {"events": life}


def alert_json(alert: Alert) -> Json:
    link = partial(url_for, "documents.alert_report", alert_id=alert.id)
    return alert.as_row() | {
        "report_html_url": alert.report_html and link(form="html"),
        "report_pdf_url": alert.report_pdf and link(form="pdf"),
    }


@views.get("/actions")
def actions() -> Json:
    with reading() as db:
        listed = list_actions(db, arguments.text("asset"))
    as_json = partial(ListedAction.as_row, config=site().config)
    return _paged(lambda limit, offset: listed[offset : offset + limit], as_json)


@views.get("/mutes")
def mutes() -> Json:
    with reading() as db:
        held = Mutes(db, site().config).in_force(present(db))
    return _paged(lambda limit, offset: held[offset : offset + limit], asdict)


@views.get("/feeds")
def feeds() -> Json:
    with reading() as db:
        rows = feed_rows(db)
    return _paged(lambda limit, offset: rows[offset : offset + limit])


def feed_rows(db: Connection) -> list[Json]:
    """Each feed's health, and what became of its rows."""
    last = last_cycle(db)
    as_of = last.as_of if last else datetime.now(UTC)
    return [
        {"feed": feed.name, "warnings": feed.cautions}
        | {name: getattr(feed, name) for name in _FEED_FACTS}
        | asdict(row_counts(db, feed, as_of))
        for feed in list_feeds(db)
    ]


@views.get("/rejects")
def rejects() -> Json:
    with reading() as db:
        return _paged(partial(read_rejects, db, merged_too=arguments.flag("merged")))


@views.get("/status")
def status() -> Json:
    with reading() as db:
        stored = read_status(db)
    last, zone = stored.last_cycle, site().config.timezone
    return {
        "status": health(last, stored.troubles),
        "troubles": [asdict(notice_of(each, zone)) for each in stored.troubles],
        "notices": [asdict(each) for each in stored.notices],
        "last_cycle": last and {**(last.summary or {}), "finished_at": last.finished_at},
        "subjects": stored.subjects,
        "alerts": stored.alerts,
        "unhealthy_feeds": [feed.title for feed in stored.feeds if feed.health != "ok"],
        "unsent_messages": len({entry.message_id for entry in stored.unsent}),
        "failed_analyses": len(stored.failed_analyses),
    }

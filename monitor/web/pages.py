"""The pages."""

from functools import partial

from flask import Blueprint, Response

from monitor.reports.content.story import Item
from monitor.store import Connection
from monitor.store.alerts import count_live_alerts, events_of, list_alerts
from monitor.store.cycles import last_cycle
from monitor.store.feeds import list_feeds
from monitor.store.fleet import count_fleet, rank_fleet
from monitor.store.rejects import read_rejects
from monitor.store.standings import fleet_prices
from monitor.store.status import read_status
from monitor.store.troubles import open_troubles
from monitor.text.notices import notice_of
from monitor.web import arguments
from monitor.web.api import feed_rows
from monitor.web.health import pulse
from monitor.web.lookup import find_alert, find_subject
from monitor.web.site import reading, site
from monitor.web.subject import describe_subject

views = Blueprint("pages", __name__)


def _page(db: Connection, name: str, **context: object) -> str:
    """Every page says how old its figures are, and warns when they cannot be relied on."""
    last = last_cycle(db, finished=True)
    return site().templates.fill(
        f"{name}.html.j2",
        last_cycle=last,
        pulse=pulse(last),
        stuck_work=[notice_of(each, site().config.timezone) for each in open_troubles(db)],
        ailing_feeds=[feed.title for feed in list_feeds(db) if feed.health != "ok"],
        live_alerts=count_live_alerts(db),
        **context,
    )


@views.get("/")
def fleet() -> str:
    only = arguments.fleet_filter()
    with reading() as db:
        prices, counts = fleet_prices(db), count_fleet(db, only)
        page = arguments.page_of(partial(rank_fleet, db, only, prices=prices))
        return _page(db, "fleet", page=page, only=only, counts=counts, prices=prices)


@views.get("/subject")
def subject() -> str:
    with reading() as db:
        return _page(db, "subject", **describe_subject(db, find_subject(db)))


@views.get("/alerts")
def alerts() -> str:
    with reading() as db:
        page = arguments.page_of(partial(list_alerts, db, **arguments.alert_filter()))
        return _page(db, "alerts", page=page, items=[Item(a, "standing") for a in page.items])


@views.get("/alerts/<int:alert_id>")
def alert(alert_id: int) -> str:
    with reading() as db:
        item = Item(find_alert(db, alert_id), "standing")
        return _page(db, "alert", item=item, events=events_of(db, alert_id))


@views.get("/quality")
def quality() -> str:
    merged = arguments.flag("merged")
    with reading() as db:
        page = arguments.page_of(partial(read_rejects, db, merged_too=merged))
        stored = read_status(db)
        return _page(db, "quality", page=page, merged=merged, feeds=feed_rows(db), status=stored)


@views.get("/style.css")
def style() -> Response:
    return Response(site().templates.fill("style.css"), mimetype="text/css")

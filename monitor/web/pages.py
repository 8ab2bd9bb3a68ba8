"""The pages."""

from functools import partial

from flask import Blueprint, Response, request

from monitor.reports.content.story import Item
from monitor.reports.muting import Mutes
from monitor.store.alerts import list_alerts
from monitor.store.rejects import read_rejects
from monitor.store.status import read_status
from monitor.web import arguments, frame
from monitor.web.alert import describe_alert
from monitor.web.api import feed_rows
from monitor.web.fleet import FleetTable
from monitor.web.lookup import find_alert, find_subject
from monitor.web.overview import describe_overview
from monitor.web.site import present, reading, site
from monitor.web.subject import describe_subject

views = Blueprint("pages", __name__)

_SHEETS = ("forms.css", "figures.css", "style.css")


@views.get("/")
@views.get("/fleet")
def fleet() -> str:
    """The first page. It has always taken the table's arguments, and with any it is the table."""
    with reading() as db:
        table = FleetTable.asked(db, retired=None if request.path == "/" else True)
        is_first = request.path == "/" and not request.args
        overview = describe_overview(db, table.prices) if is_first else None
        return frame.page(db, "fleet", overview=overview, **table.context())


@views.get("/fleet.csv")
def fleet_csv() -> Response:
    with reading() as db:
        content = FleetTable.asked(db, retired=True).as_csv()
    saved_as = {"Content-Disposition": 'attachment; filename="fleet.csv"'}
    return Response(content, mimetype="text/csv", headers=saved_as)


@views.get("/subject")
def subject() -> str:
    with reading() as db:
        return frame.page(db, "subject", **describe_subject(db, find_subject(db)))


@views.get("/alerts")
def alerts() -> str:
    with reading() as db:
        page = arguments.page_of(partial(list_alerts, db, **arguments.alert_filter()))
        items = [Item(alert, "standing") for alert in page.items]
        mutes = Mutes(db, site().config).in_force(present(db))
        return frame.page(db, "alerts", page=page, items=items, mutes=mutes)


@views.get("/alerts/<int:alert_id>")
def alert(alert_id: int) -> str:
    with reading() as db:
        return frame.page(db, "alert", **describe_alert(db, find_alert(db, alert_id)))


@views.get("/quality")
def quality() -> str:
    merged = arguments.flag("merged")
    with reading() as db:
        page = arguments.page_of(partial(read_rejects, db, merged_too=merged))
        stored = read_status(db)
        return frame.page(
            db, "quality", page=page, merged=merged, feeds=feed_rows(db), status=stored
        )


@views.get("/style.css")
def style() -> Response:
    """`style.css` comes last, so that a user's own has the last word and need not know the rest."""
    return Response("\n".join(map(site().templates.fill, _SHEETS)), mimetype="text/css")

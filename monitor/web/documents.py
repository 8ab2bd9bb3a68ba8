"""Reports: those written when an alert was raised, and those made on request."""

from typing import Literal

from flask import Blueprint, Response, request, send_file
from werkzeug.exceptions import NotFound, ServiceUnavailable

from monitor import reports
from monitor.web import arguments
from monitor.web.lookup import find_alert, find_subject
from monitor.web.site import reading, site

views = Blueprint("documents", __name__)
Form = Literal["html", "pdf"]

_MEDIA_TYPES = {"html": "text/html", "pdf": "application/pdf"}


@views.get("/alerts/<int:alert_id>/report.<any(html, pdf):form>")
def alert_report(alert_id: int, form: Form) -> Response:
    with reading() as db:
        alert = find_alert(db, alert_id)
    folder = site().config.reports.directory.resolve()
    if written := alert.report_html if form == "html" else alert.report_pdf:
        file = (folder / written).resolve()
        if file.is_relative_to(folder) and file.is_file():
            return send_file(file, _MEDIA_TYPES[form])
    raise NotFound(
        "This report is not in the report directory of this machine. "
        "The alert's page can make one from the store."
    )


@views.get("/report.<any(html, pdf):form>")
def fresh_report(form: Form) -> Response:
    """The named subject's, or the fleet's."""
    as_of, here = arguments.moment("as_of"), site()
    with reading() as db:
        subject = find_subject(db).subject if "name" in request.args else None
    if not here.rendering.acquire(blocking=False):
        raise ServiceUnavailable(
            "Another report is being made. Try again in a moment.", retry_after=5
        )
    try:
        content = reports.render_report(here.store, here.config, subject, as_of=as_of, form=form)
    finally:
        here.rendering.release()
    return Response(content, mimetype=_MEDIA_TYPES[form])

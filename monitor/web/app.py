"""Joins the views, and turns every failure into a page or a JSON object that explains it."""

import logging
from datetime import date
from functools import partial

from flask import Flask, Response, jsonify, request
from flask.json.provider import DefaultJSONProvider
from werkzeug.exceptions import HTTPException, InternalServerError, NotFound, ServiceUnavailable

from monitor.config import Config
from monitor.config.web import Web
from monitor.errors import MonitorError, UsageError
from monitor.secrets import redact
from monitor.store import Store
from monitor.text.wording import capital
from monitor.web import access, api, documents, frame, health, pages, sign_in, writers, writes
from monitor.web.fields import way_back
from monitor.web.patience import Turns
from monitor.web.site import Site
from monitor.web.templates import Templates

log = logging.getLogger(__name__)


class _Json(DefaultJSONProvider):
    sort_keys = False

    @staticmethod
    def default(value: date) -> str:
        return value.isoformat()


def create_app(config: Config, store: Store) -> Flask:
    app = Flask(__name__, static_folder=None, template_folder=None)
    app.json = _Json(app)
    app.extensions["monitor"] = Site(config, store, Templates(config))
    settings = config.web or Web()
    writers.set_up_sessions(app, settings)
    app.before_request(partial(access.admit, settings))
    app.before_request(writers.guard)
    turns = Turns()
    app.before_request(turns.take)
    app.teardown_request(turns.give_back)
    app.after_request(access.confine)
    app.register_error_handler(Exception, _explain)
    for module in (pages, documents, api, health, sign_in, writes):
        app.register_blueprint(module.views)
    return app


def _explain(error: Exception) -> Response:
    problem = _as_http(error)
    near = getattr(problem, "near", [])
    if writers.is_api():
        response = jsonify(error=problem.description)
    elif isinstance(problem, access.Refusal):
        response = Response(f"{problem.description}\n", mimetype="text/plain")
    else:
        response = Response(frame.fill("error", problem=problem, near=near, **_what_was_posted()))
    response.status_code = problem.code or 500
    response.headers.extend(pair for pair in problem.get_headers() if pair[0] != "Content-Type")
    return response


def _what_was_posted() -> dict[str, object]:
    if request.method != "POST":
        return {"posted": False}
    return {"posted": True, "unsaved_note": request.form.get("note"), "back": way_back()}


def _as_http(error: Exception) -> HTTPException:
    if isinstance(error, HTTPException):
        return error
    if isinstance(error, MonitorError):
        text = redact(str(error))
        kind = NotFound if isinstance(error, UsageError) else ServiceUnavailable
        return kind(f"{capital(text)}.")
    log.error("the page %r failed", request.path, exc_info=error)
    return InternalServerError("This page failed. The monitor's log has the reason.")

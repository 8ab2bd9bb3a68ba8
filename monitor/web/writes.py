"""What people do. Each is posted as a form to its address, or as JSON to the same under `/api`."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, date, datetime
from functools import wraps
from typing import NamedTuple

from flask import Blueprint, flash, redirect
from werkzeug import Response
from werkzeug.exceptions import BadRequest, Conflict, NotFound

from monitor import actions, alerts
from monitor.errors import UsageError
from monitor.reports.muting import Mutes
from monitor.store import Connection, Store
from monitor.store.actions import EnteredAction, list_entered
from monitor.store.alerts import Alert
from monitor.store.mutes import EnteredMute, add_mute
from monitor.text.wording import calendar_day, capital, day
from monitor.web import writers
from monitor.web.api import Json, alert_json
from monitor.web.fields import Fields, way_back
from monitor.web.lookup import find_alert, find_alerted
from monitor.web.site import present, reading, site, today

log = logging.getLogger(__name__)
views = Blueprint("writes", __name__)

_FIRST_YEAR, _LAST_YEAR = 1800, 2999
_ACTION_FACTS = ("id", "asset", "done_at", "note", "entered_by", "entered_at")


class Done(NamedTuple):
    words: str
    json: Json


def _write(path: str, *names: str) -> Callable[[Callable[..., Done]], None]:
    """Routes a function of the posted fields, the writer's name and the parts of the path."""

    def route(work: Callable[..., Done]) -> None:
        @wraps(work)
        def view(**parts: object) -> Json | Response:
            fields = Fields([*names, "note", "who"])
            if writers.is_api():
                typed = writers.tidy_name(fields.optional("who") or "") or "API"
                return work(fields, writers.signature(typed), **parts).json
            flash(work(fields, writers.signed_in_as(), **parts).words)
            return redirect(way_back(), 303)

        for prefix in ("", "/api"):
            views.add_url_rule(prefix + path, view_func=view, methods=["POST"])

    return route


@_write("/alerts/<int:alert_id>/acknowledge")
def acknowledge(fields: Fields, who: str, alert_id: int) -> Done:
    return _respond(alerts.acknowledge, alert_id, fields, who, "is acknowledged")


@_write("/alerts/<int:alert_id>/false-alarm")
def false_alarm(fields: Fields, who: str, alert_id: int) -> Done:
    return _respond(alerts.mark_false_alarm, alert_id, fields, who, "is marked as a false alarm")


@_write("/alerts/<int:alert_id>/restore")
def restore(fields: Fields, who: str, alert_id: int) -> Done:
    return _respond(alerts.restore, alert_id, fields, who, "no longer counts as a false alarm")


def _respond(
    response: Callable[[Store, int, str | None, str], Alert],
    alert_id: int,
    fields: Fields,
    who: str,
    outcome: str,
) -> Done:
    with reading() as db:
        find_alert(db, alert_id)
    try:
        alert = response(site().store, alert_id, fields.note, who)
    except UsageError as error:
        raise Conflict(f"{capital(str(error))}.") from None
    return Done(f"Alert {alert_id} {outcome}.", alert_json(alert))


@_write("/mutes", "subject", "subject_kind", "until")
def mute(fields: Fields, who: str) -> Done:
    until = fields.day("until")
    with reading() as db:
        entered = _entered_mute(db, fields, until, who)
        earliest = today(db)
    if not earliest < until <= date(_LAST_YEAR, 12, 31):
        raise BadRequest(f"'until' is a day after {calendar_day(earliest)}, up to {_LAST_YEAR}.")
    return _keep(entered, f"{entered.subject} is muted until {calendar_day(until)}.")


@_write("/mutes/end", "subject", "subject_kind")
def end_mute(fields: Fields, who: str) -> Done:
    with reading() as db:
        ending = _entered_mute(db, fields, None, who)
        held = Mutes(db, site().config).on(ending.subject_kind, ending.subject, present(db))
    if held is None:
        raise Conflict(f"{ending.subject} is not muted.")
    if held.who is None:
        raise Conflict(f"{ending.subject} is muted in the configuration file; end it there.")
    return _keep(ending, f"The mute of {ending.subject} has ended.")


def _entered_mute(db: Connection, fields: Fields, until: date | None, who: str) -> EnteredMute:
    name = fields.required("subject")
    kind = find_alerted(db, name, fields.optional("subject_kind"))
    return EnteredMute(kind, name, until, fields.note, who, datetime.now(UTC))


def _keep(entered: EnteredMute, words: str) -> Done:
    with site().store.writing() as db:
        add_mute(db, entered)
    return Done(words, asdict(entered))


@_write("/actions", "asset", "done_at")
def add_action(fields: Fields, who: str) -> Done:
    asset, done_at = fields.required("asset"), fields.moment("done_at")
    if not _FIRST_YEAR <= done_at.year <= _LAST_YEAR:
        raise BadRequest(f"'done_at' is from {_FIRST_YEAR} to {_LAST_YEAR}.")
    with reading() as db:
        find_alerted(db, asset, "asset")
    entered = actions.add_action(site().store, asset, done_at, fields.note, who)
    done = day(done_at, site().config.timezone)
    return Done(f"The action of {done} on {asset} is recorded.", _action_json(entered))


@_write("/actions/<int:action_id>/remove")
def remove_action(fields: Fields, who: str, action_id: int) -> Done:
    with reading() as db:
        if all(action.id != action_id for action in list_entered(db)):
            raise NotFound(f"No entered action has the id {action_id}.")
    removed = actions.remove_action(site().store, action_id)
    log.info("%r removed action %d, on %r", who, action_id, removed.asset)
    return Done(f"The action on {removed.asset} is removed.", _action_json(removed))


def _action_json(entered: EnteredAction) -> Json:
    return {name: getattr(entered, name) for name in _ACTION_FACTS}

"""Finds what a request names, or answers 404."""

from werkzeug.exceptions import NotFound

from monitor.store import Connection
from monitor.store.alerts import Alert, alert_by_id
from monitor.store.subjects import SubjectState, near_names, subjects_named
from monitor.web import arguments


class UnknownSubject(NotFound):
    def __init__(self, name: str, near: list[str]) -> None:
        super().__init__(f"There is no subject “{name}”.")
        self.near = near


def find_subject(db: Connection) -> SubjectState:
    """Named in the query, because a browser would tidy a name such as `../x` out of a path."""
    name, kind = arguments.text("name") or "", arguments.subject_kind()
    for state in subjects_named(db, name):
        if kind in (None, state.kind):
            return state
    raise UnknownSubject(name, near_names(db, name))


def find_alert(db: Connection, alert_id: int) -> Alert:
    if found := alert_by_id(db, alert_id):
        return found
    raise NotFound(f"There is no alert {alert_id}.")

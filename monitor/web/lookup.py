"""Finds what a request names, or answers 404."""

from werkzeug.exceptions import BadRequest, NotFound

from monitor.store import Connection
from monitor.store.alerts import Alert, alert_by_id
from monitor.store.feeds import list_feeds
from monitor.store.subjects import SubjectState, near_names, subjects_named
from monitor.text.wording import listing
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


def find_alerted(db: Connection, name: str, kind: str | None) -> str:
    """The kind of the subject or source of that name."""
    kinds: list[str] = [state.kind for state in subjects_named(db, name)]
    kinds += {"source" for feed in list_feeds(db) if feed.source == name}
    kinds = [each for each in kinds if kind in (None, each)]
    if not kinds:
        raise UnknownSubject(name, near_names(db, name))
    if len(kinds) > 1:
        raise BadRequest(f"Give 'subject_kind' too, since {listing(kinds)} share that name.")
    return kinds[0]


def find_alert(db: Connection, alert_id: int) -> Alert:
    if found := alert_by_id(db, alert_id):
        return found
    raise NotFound(f"There is no alert {alert_id}.")

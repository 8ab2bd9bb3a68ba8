"""Reads what is posted, as a form or as a JSON object. Whatever is wrong with it is a 400."""

import re
from collections.abc import Collection, Mapping
from datetime import date, datetime

from flask import request
from werkzeug.exceptions import BadRequest

from monitor.config.base import suggestion
from monitor.web.arguments import parse_moment
from monitor.web.writers import is_api

LONGEST_NOTE = 2000
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


class Fields:
    def __init__(self, known: Collection[str]) -> None:
        self._given: Mapping[str, object] = _json_object([*known]) if is_api() else request.form

    def optional(self, name: str) -> str | None:
        value = self._given.get(name)
        if value is None:
            return None
        if not isinstance(value, str) or _NOT_TEXT.search(value):
            raise BadRequest(f"'{name}' is not text.")
        # A browser sends every line break as CR LF, also one within an asset's name.
        value = value if is_api() else value.replace("\r\n", "\n")
        if len(value) > LONGEST_NOTE:
            raise BadRequest(f"'{name}' is longer than {LONGEST_NOTE:,} characters.")
        return value if value.strip() else None

    def required(self, name: str) -> str:
        if (value := self.optional(name)) is None:
            raise BadRequest(f"'{name}' is missing.")
        return value

    def day(self, name: str) -> date:
        try:
            return date.fromisoformat(self.required(name).strip())
        except ValueError:
            raise BadRequest(f"'{name}' is a date such as 2026-03-01.") from None

    def moment(self, name: str) -> datetime:
        return parse_moment(name, self.required(name).strip())

    @property
    def note(self) -> str | None:
        return (self.optional("note") or "").strip() or None


def _json_object(known: list[str]) -> dict[str, object]:
    """A misspelt key is refused, or its note would be lost without a word."""
    try:
        given = request.get_json(force=True, silent=True) if request.get_data() else {}
    except RecursionError:
        given = None
    if not isinstance(given, dict):
        raise BadRequest("The body is a JSON object.")
    for key in given:
        if key not in known:
            hint = suggestion(key, known) or f"; the keys here are {', '.join(known)}."
            raise BadRequest(f"Unknown key {key!r}{hint}")
    return given


def way_back() -> str:
    """The page that a form was on. Anything but a path on this server leads to the first page."""
    given = request.values.get("back", "")
    return given if re.fullmatch(r"/(?![/\\])[!-~]*", given) else "/"

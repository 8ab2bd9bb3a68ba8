"""Reads a request's query. Whatever is wrong with it is a 400 that says so."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Generic, TypeVar, get_args
from urllib.parse import urlencode

from flask import request
from werkzeug.exceptions import BadRequest

from monitor.domain.alert_kinds import AlertKind, Direction, Severity
from monitor.domain.records import SubjectKind
from monitor.store.alerts import LIVE, AlertStatus
from monitor.web.site import site

_Item = TypeVar("_Item")
_LONGEST_TEXT = 1000
_MOST_PER_PAGE = 1000


def text(name: str) -> str | None:
    value = request.args.get(name, "")
    if len(value) > _LONGEST_TEXT or "\0" in value:
        raise BadRequest(f"'{name}' is too long, or is not text.")
    return value or None


def choice(name: str, choices: tuple[str, ...]) -> Any:
    value = text(name)
    if value is not None and value not in choices:
        raise BadRequest(f"'{name}' is one of {', '.join(choices)}.")
    return value


def flag(name: str) -> bool:
    return choice(name, ("true", "false", "1", "0")) in ("true", "1")


def whole(name: str, default: int, most: int) -> int:
    value = text(name) or str(default)
    if not (value.isdecimal() and 1 <= int(value) <= most):
        raise BadRequest(f"'{name}' is a whole number from 1 to {most:,}.")
    return int(value)


def moment(name: str) -> datetime | None:
    return None if (value := text(name)) is None else parse_moment(name, value)


def parse_moment(name: str, value: str) -> datetime:
    """ISO 8601; without an offset it is in the configured zone."""
    try:
        given = datetime.fromisoformat(value)
        return given.replace(tzinfo=given.tzinfo or site().config.timezone).astimezone(UTC)
    except (ValueError, OverflowError):
        raise BadRequest(
            f"'{name}' is a time such as 2026-03-01 or 2026-03-01T06:00Z; write a + as %2B."
        ) from None


def day(name: str) -> date | None:
    if (value := text(name)) is None:
        return None
    with suppress(ValueError):
        if date.min.year < (given := date.fromisoformat(value)).year < date.max.year:
            return given
    raise BadRequest(f"'{name}' is a date such as 2026-03-01.")


def subject_kind(name: str = "kind") -> SubjectKind | None:
    kind: SubjectKind | None = choice(name, get_args(SubjectKind))
    return kind


def alert_filter() -> dict[str, Any]:
    """Keywords for `list_alerts`."""
    status = choice("status", ("live", *get_args(AlertStatus)))
    return {
        "statuses": LIVE if status == "live" else status and [status],
        "kind": choice("kind", get_args(AlertKind)),
        "severity": choice("severity", get_args(Severity)),
        "direction": choice("direction", get_args(Direction)),
        "subject": text("subject"),
    }


@dataclass(frozen=True)
class Page(Generic[_Item]):
    items: list[_Item]
    number: int
    size: int
    has_more: bool
    anchor: str = ""

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.size

    @property
    def previous(self) -> str | None:
        return self._address(self.number - 1) if self.number > 1 else None

    @property
    def next(self) -> str | None:
        return self._address(self.number + 1) if self.has_more else None

    def _address(self, number: int) -> str:
        return f"{request.path}?{urlencode(request.args.to_dict() | {'page': number})}{self.anchor}"


def page_of(fetch: Callable[..., Iterable[_Item]], size: int = 50, anchor: str = "") -> Page[_Item]:
    """`fetch(limit=, offset=)` is asked for one row more, which spares counting them all."""
    number, size = whole("page", 1, 1_000_000), whole("per_page", size, _MOST_PER_PAGE)
    items = list(fetch(limit=size + 1, offset=(number - 1) * size))
    return Page(items[:size], number, size, len(items) > size, anchor)

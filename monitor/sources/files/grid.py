"""A file as rows of cells, before any meaning is given to them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from monitor.config.sources import DecimalMark
from monitor.sources.layout import heading_key
from monitor.sources.values.text import text_of

HEADER_SEARCH_ROWS = 50
MOST_COLUMNS = 2000


class Line(NamedTuple):
    number: int
    cells: list[Any]
    unended: bool = False
    """The file stops here without a line end."""
    broken: bool = False
    """It stops inside quotes or inside a character."""


@dataclass(frozen=True)
class Grid:
    header: list[Any]
    lines: Callable[[], Iterator[Line]]
    """The rows under the header, from the start at each call."""
    place: str
    """What a row's number counts: `line` or `sheet 'Orders' row`."""
    usual_decimal: DecimalMark | None = None
    unended_header: bool = False
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    undecoded: Callable[[], str] | None = None
    """For text: what to tell the user when bytes that did not decode turn out to matter."""


def header_score(cells: Iterable[Any], wanted: frozenset[str]) -> tuple[int, int]:
    """The header is the first row with the most wanted headings, and then with the most words."""
    words = [text for cell in cells if isinstance(cell, str) and (text := text_of(cell))]
    keys = {heading_key(word[:200]) for word in words[:MOST_COLUMNS]}
    return len(keys & wanted), sum(not word[0].isdigit() for word in words)

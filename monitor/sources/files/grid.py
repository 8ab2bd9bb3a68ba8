"""A file as rows of cells, before any meaning is given to them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import Any, NamedTuple

from monitor.config.sources import DecimalMark
from monitor.sources.layout import heading_key
from monitor.sources.values.parser import NO_VALUE

HEADER_SEARCH_ROWS = 50
MOST_COLUMNS = 2000

TOTAL = re.compile(
    r"\*+|((grand |sub-?|sous-)?tota+l[es]?|sum|(gesamt|zwischen)?summe|gesamt(ergebnis)?|suma"
    r"|total g[eé]n[eé]ral|합 ?계|총 ?계|소 ?계|合計|合计|総計|总计|小計|小计|итого)"
    r"(\s*:.*|\s+\(.*\))?",
    re.IGNORECASE,
)
_TYPED = re.compile(
    r"[-+($€£¥]?\d[\d .,:/+%TZ년월일年月日)$€-]*(?i:[ap]m)?"
    r"|(\d\d?[ .-]*)?[A-Za-z]{3,9}[ .'-]+(\d\d?, )?(\d{4}|(?<=[-'])\d\d)( [\d:]+( ?[AP]M)?)?"
    r"|\d{4}\W?[QWM]\d\d?"
)
_ROWS_BELOW = 10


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
    all_lines: Callable[[], Iterator[Line]]
    """Those from the top of the file."""
    place: str
    """What a row's number counts: `line` or `sheet 'Orders' row`."""
    usual_decimal: DecimalMark | None = None
    unended_header: bool = False
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    undecoded: Callable[[], str] | None = None
    """For text: what to tell the user when bytes that did not decode turn out to matter."""
    other_sheets: tuple[str, ...] = ()


class HeaderScore(NamedTuple):
    """The header is the first row with the highest."""

    plausible: bool
    """It spans the table, and has words where the rows below have dates and numbers."""
    wanted: int
    labels: int
    """Its words that stand over dates or numbers."""
    words: int
    cells: int


def is_typed(cell: Any) -> bool:
    """Whether it looks like a date or a number."""
    if isinstance(cell, str):
        return len(cell) < 50 and _TYPED.fullmatch(cell.strip()) is not None
    return cell is not None


def header_scores(rows: Sequence[Sequence[Any]], wanted: frozenset[str]) -> list[HeaderScore]:
    typed = [
        {
            at: is_typed(cell)
            for at, cell in enumerate(row[:MOST_COLUMNS])
            if not isinstance(cell, str) or cell.strip().lower() not in NO_VALUE
        }
        for row in rows
    ]
    scores = []
    for number, (row, own) in enumerate(zip(rows, typed, strict=True)):
        below = [each for each in typed[number + 1 :] if each][:_ROWS_BELOW]
        words = [at for at, is_value in own.items() if not is_value]
        votes = ([each[at] for each in below if at in each] for at in words)
        labels = sum(2 * sum(column) > len(column) for column in votes)
        found = len({heading_key(row[at][:200]) for at in words} & wanted)
        wide = 2 * len(own) > median_high([len(each) for each in below] or [0])
        values = len(own) - len(words)
        plausible = (not values or values < labels) and (found > 1 or (wide and labels > 0))
        found *= wide or found > 1
        scores.append(HeaderScore(plausible, found, labels, len(words), len(own)))
    return scores

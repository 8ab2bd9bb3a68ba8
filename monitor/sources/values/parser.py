"""What the parsers of all kinds of column share: each distinct cell of a batch is parsed once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from monitor.config.sources import DateOrder, DecimalMark, Source
from monitor.domain.records import Flaw

NO_VALUE = frozenset(
    ("", "-", "--", "\N{EN DASH}", "n/a", "#n/a", "na", "nan", "nat", "none", "null", "\\n")
)
"""How people and programs write an absent number or time, in lower case."""


class BadValueError(ValueError):
    """The message completes a sentence that starts with the column and the value."""


@dataclass(frozen=True)
class Reading:
    """What is known of a table beyond its cells, and where to say what had to be inferred."""

    source: Source
    zone: ZoneInfo
    usual_decimal: DecimalMark | None
    """Settles `1.234` where no other cell does; None if the kind of file gives no hint."""
    assume: Callable[[str], None]
    warn: Callable[[str], None]
    orders: set[DateOrder] = field(default_factory=set)
    """The orders of day and month that the table's columns have shown."""


Survey = Callable[[], Iterator[Iterable[Any]]]
"""Gives every cell of a column; then, one by one, the same column in the feed's other files."""


class Converted(NamedTuple):
    values: list[Any]
    """None where the cell is empty or bad."""
    problems: dict[int, Flaw]


class Parser:
    def __init__(
        self, title: str, reading: Reading, survey: Survey, *, required: bool, heading: str = ""
    ) -> None:
        self.title, self.reading, self.survey, self.required = title, reading, survey, required
        self.heading = heading

    def parse(self, cell: Any) -> Any:
        """The cell's value, or None when it is empty."""
        raise NotImplementedError

    def parse_uniform(self, cells: list[Any]) -> list[Any] | None:
        """All values at once if every cell is sound and of one plain form, else None."""
        return None

    def convert(self, cells: Sequence[Any]) -> Converted:
        try:
            distinct = dict.fromkeys(cells)
        except TypeError:
            cells = [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]
            distinct = dict.fromkeys(cells)
        blanks = [blank for blank in (None, "") if distinct.pop(blank, True) is None]
        filled = list(distinct)
        values = self.parse_uniform(filled) if filled else []
        if values is not None and len(values) == len(cells):
            return Converted(values, {})
        parsed = dict(zip(filled, values or (), strict=False))
        flaws: dict[Any, Flaw] = {}
        for cell in blanks + filled if values is None else blanks:
            try:
                parsed[cell] = self._checked(cell)
            except BadValueError as error:
                text = shown(cell, 40)
                parsed[cell], flaws[cell] = None, Flaw(self.title, text and repr(text), str(error))
        problems = {at: flaws[c] for at, c in enumerate(cells) if c in flaws} if flaws else {}
        return Converted(list(map(parsed.__getitem__, cells)), problems)

    def _checked(self, cell: Any) -> Any:
        value = None if cell is None else self.parse(cell)
        if value is None and self.required:
            raise BadValueError("is a placeholder, not a value" if shown(cell) else "is empty")
        return value


def shown(cell: Any, most: int = 300) -> str:
    """A cell as the source gave it, short and safe to store."""
    if isinstance(cell, tuple):
        return " ".join(shown(part, most) for part in cell).strip()
    text = "" if cell is None else str(cell).strip()
    if len(text) > most:
        text = text[:most] + "..."
    return text.replace("\0", "").encode(errors="backslashreplace").decode()

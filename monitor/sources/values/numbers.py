"""Quantities and meter readings, with the decimal mark decided for the whole column."""

import math
import re
import unicodedata
from collections import Counter
from decimal import Decimal
from functools import cached_property
from typing import Any

from monitor.errors import SourceError
from monitor.sources.values.parser import NO_VALUE, BadValueError, Parser
from monitor.sources.values.text import text_of

LARGEST = 1e15

_MARK_NAMES = {".": "point", ",": "comma"}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=\{mark}?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([ '\{group}]\d{{3}})+|[1-9]\d?(\{group}\d\d)+\{group}\d{{3}})"
        rf"(\{mark}\d*)?(e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def tidy(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", text_of(cell)).lower()
    return text.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")


def signed(text: str) -> str:
    """Accountants write -3 as (3), and SAP as 3-."""
    return re.sub(r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2", text)


def _readings(text: str) -> dict[str, float]:
    """The number under each decimal mark that fits."""
    return {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(mark, "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def rough_number(cell: Any) -> float | None:
    """For judging what a column holds. Where the mark is in doubt, it stands between thousands."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    return max(_readings(signed(tidy(cell))).values(), key=abs, default=None)


class NumberParser(Parser):
    def parse(self, cell: Any) -> float | None:
        if isinstance(cell, int | float | Decimal):
            number = float(cell)
        elif (text := self._digits(tidy(cell))) in NO_VALUE:
            number = math.nan
        else:
            number = self._spelled(text)
        if abs(number) > LARGEST:
            raise BadValueError("is too large")
        return None if math.isnan(number) else number

    def parse_uniform(self, cells: list[Any]) -> list[Any] | None:
        kinds = set(map(type, cells))
        if kinds == {str}:
            together = "".join(cells)
            if not (together.isascii() and together.isdigit()):
                return None
        elif not kinds <= {int, float, Decimal}:
            return None
        numbers = list(map(float, cells))
        return numbers if sum(map(abs, numbers)) <= LARGEST else None

    def _digits(self, text: str) -> str:
        return signed(text)

    def _spelled(self, text: str) -> float:
        readings = _readings(text)
        if not readings:
            raise BadValueError("is not a number")
        values = set(readings.values())
        if len(values) == 1 and self.reading.source.decimal is None:
            return values.pop()
        mark = self.reading.source.decimal or self._decimal
        if mark is None:
            return self._undecided(text, readings)
        if mark not in readings:
            raise BadValueError(f"is not a number with a decimal {_MARK_NAMES[mark]}")
        return readings[mark]

    def _undecided(self, text: str, readings: dict[str, float]) -> float:
        raise SourceError(
            f"{self.title} {text!r} could be {readings['.']:g} or {readings[',']:g}; set "
            + " or ".join(self.reading.source.setting("decimal", mark) for mark in ".,")
        )

    @property
    def _usual_decimal(self) -> str | None:
        return self.reading.usual_decimal

    @cached_property
    def _decimal(self) -> str | None:
        """The mark shown by the cells that can be read in one way only."""
        for cells in self.survey():
            texts = {tidy(cell) for cell in cells if isinstance(cell, str)}
            readings = (_readings(self._digits(text)) for text in texts)
            votes = Counter(mark for fits in readings if len(fits) == 1 for mark in fits)
            if len(votes) > 1:
                return None
            if votes or self._usual_decimal:
                mark = next(iter(votes), None) or str(self._usual_decimal)
                self.reading.assume(f"{self.title}: numbers have a decimal {_MARK_NAMES[mark]}")
                return mark
        return None


class QuantityParser(NumberParser):
    """An empty quantity is one unit, but `n/a` says that nobody knows."""

    def parse(self, cell: Any) -> float | None:
        number = super().parse(cell)
        if number is None and str(cell).strip():
            raise BadValueError("is not a number")
        return number

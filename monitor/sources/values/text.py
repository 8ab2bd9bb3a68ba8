"""Identifiers, names and failure modes."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from string import ascii_letters, digits
from typing import Any

from monitor.domain.placeholders import is_no_name, is_no_number
from monitor.sources.values.parser import NO_VALUE, BadValueError, Converted, Parser

LONGEST_IDENTIFIER = 255
LONGEST_TEXT = 1000
JOINER = "/"
UNDECODED = re.compile(r"[\udc80-\udcff]")

_SMALL_NUMBER = 100
_NULLS = frozenset(("NULL", "\\N", "#N/A"))
_SPREADSHEET_ERROR = re.compile(r"#(REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_WHOLE_WITH_POINT = re.compile(r"\d+\.0")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
# The full-width letters and digits of East Asian keyboards, and the no-break space.
_LOOK_ALIKES = {ord(each) + 0xFEE0: each for each in ascii_letters + digits} | {0xA0: " "}


def text_of(cell: Any) -> str:
    """Trimmed and in composed Unicode. A number that is whole has no decimals."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).translate(_LOOK_ALIKES)
            cell = cell.replace("\r\n", "\n")
        return str(cell.strip())
    if isinstance(cell, float | Decimal):
        if not math.isfinite(cell):
            return ""
        return str(int(cell) if cell == int(cell) else cell)
    if isinstance(cell, bytes):
        text = cell.decode(errors="replace")
        is_text = "\ufffd" not in text and text.rstrip("\0").isprintable()
        return text_of(text) if is_text else cell.hex()
    if isinstance(cell, date):
        return cell.isoformat()
    return "" if cell is None else str(cell)


class TextParser(Parser):
    longest = LONGEST_TEXT

    def parse(self, cell: Any) -> str | None:
        text = self._joined(cell) if isinstance(cell, tuple) else self._single(cell)
        if len(text) > self.longest:
            raise BadValueError(f"is longer than {self.longest} characters")
        if not text.isascii() and UNDECODED.search(text):
            raise BadValueError(
                f"is in another code page; set {self.reading.source.setting('encoding')}"
            )
        return text or None

    def parse_uniform(self, cells: list[Any]) -> list[Any] | None:
        kinds = set(map(type, cells))
        if kinds == {int}:
            return list(map(str, cells))
        if kinds == {str} and max(map(len, cells)) <= self.longest and _NULLS.isdisjoint(cells):
            together = "".join(cells)
            plain = together.isascii() and together.isprintable()
            if plain and not any(mark in together for mark in (" ", "#", "=", "+", ".0")):
                return cells
        return None

    def _single(self, cell: Any) -> str:
        text = text_of(cell)
        if text in _NULLS:
            return ""
        if text[:1] == "#" and _SPREADSHEET_ERROR.fullmatch(text):
            raise BadValueError("is a spreadsheet error")
        if text[:1] == "=" and (kept := _KEPT_AS_TEXT.fullmatch(text)):
            return kept[1].strip()
        if text.endswith(".0") and _WHOLE_WITH_POINT.fullmatch(text) and self._saved_as_floats:
            return text.removesuffix(".0")
        return text

    def _joined(self, cells: tuple[Any, ...]) -> str:
        return JOINER.join(filter(None, map(self._single, cells)))

    @cached_property
    def _saved_as_floats(self) -> bool:
        """`7.0` is 7 only where nothing like `7.1` shows that the decimals mean something."""
        if self.reading.source.url:
            return False  # A database has types, so its text is not a number saved carelessly.
        texts = (text_of(cell) for cell in next(self.survey()))
        floats = not any(re.fullmatch(r"\d+\.(?!0$)\d+", text) for text in texts)
        if floats:
            self.reading.assume(f"{self.title}: whole numbers such as 7.0 are read as 7")
        return floats


class IdentifierParser(TextParser):
    longest = LONGEST_IDENTIFIER

    def _single(self, cell: Any) -> str:
        text = super()._single(cell)
        if "E+" in text and _ROUNDED.fullmatch(text):
            raise BadValueError("was rounded by a spreadsheet; save the column as text")
        return text

    def _joined(self, cells: tuple[Any, ...]) -> str:
        parts = [self._single(cell) for cell in cells]
        if any(parts) and not all(parts):
            raise BadValueError("lacks one of its parts")
        return JOINER.join(parts) if all(parts) else ""


class NameParser(IdentifierParser):
    """Of a class or a product. `N/A` and its kin name none."""

    def parse(self, cell: Any) -> str | None:
        text = super().parse(cell)
        return None if text is None or self._is_placeholder(text) else text

    def parse_uniform(self, cells: list[Any]) -> list[Any] | None:
        texts = super().parse_uniform(cells)
        # No placeholder has a digit other than 0 and 9.
        suspects = (text for text in texts or () if not text.strip("09")[-1:].isdigit())
        return None if any(map(is_no_number, suspects)) else texts

    def _is_placeholder(self, text: str) -> bool:
        return is_no_name(text)


class TagParser(NameParser):
    """Of an asset, a lot or a part. 0 names none, unless the others count up from it."""

    _batch: Sequence[Any] = ()

    def convert(self, cells: Sequence[Any]) -> Converted:
        self._batch = cells
        return super().convert(cells)

    def _joined(self, cells: tuple[Any, ...]) -> str:
        lacking = (is_no_name(text) for text in map(text_of, cells) if text)
        return "" if any(lacking) else super()._joined(cells)

    def _is_placeholder(self, text: str) -> bool:
        return not self._counts_from_zero if not text.strip("0") else is_no_number(text)

    @cached_property
    def _counts_from_zero(self) -> bool:
        return _are_small_numbers(self._batch) or _are_small_numbers(next(self.survey()))


class IdParser(TagParser):
    """Of a row. 999999 names none if it repeats, or if the others have not counted that far."""

    def _is_placeholder(self, text: str) -> bool:
        if text.strip("9") or not is_no_number(text):
            return super()._is_placeholder(text)
        texts = list(filter(None, map(text_of, self._batch)))
        others = [other for other in texts if other != text]
        reached = any(other.isdecimal() and len(other) >= len(text) for other in others)
        return texts.count(text) > 1 or (bool(others) and not reached)


def _are_small_numbers(cells: Iterable[Any]) -> bool:
    others = {text for cell in cells if not is_no_number(text := text_of(cell).removesuffix(".0"))}
    numbers = [int(text) for text in others if text.isdecimal() and len(text) < 20]
    return 2 * len(numbers) >= len(others) and min(numbers, default=0) < _SMALL_NUMBER


class ModeParser(TextParser):
    """`seal | bearing` is a set of candidates, kept as `bearing|seal`."""

    def parse(self, cell: Any) -> str | None:
        candidates = {name.strip() for name in (super().parse(cell) or "").split("|")}
        return "|".join(sorted(name for name in candidates if name.lower() not in NO_VALUE)) or None

    def parse_uniform(self, cells: list[Any]) -> None:
        return None

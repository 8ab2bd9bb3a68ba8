"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from monitor.config.sources import Source
from monitor.errors import SourceError
from monitor.sources.files.decoding import Encoding, detect_encoding, likely_encoding
from monitor.sources.files.grid import HEADER_SEARCH_ROWS, Grid, Line, header_scores
from monitor.sources.layout import heading_key

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_LONGEST_LINE = 1_000_000
_HALF_CHARACTER = re.compile(r"[\ufffd\udc80-\udcff]$")


def text_grid(content: bytes, source: Source, headings: list[str]) -> Grid:
    encoding = detect_encoding(content, source.encoding, headings)
    top = list(islice(_text_lines(content, encoding), HEADER_SEARCH_ROWS))
    if not "".join(top).strip(" \t\r\n\0"):
        raise SourceError("the file is empty")
    if re.match(r"\s*(<[!?a-z]|%PDF|[{\[]\s*[\"{])", "".join(top[:3]), re.I) or "\0\0" in top[0]:
        raise SourceError("this is neither a CSV file nor a workbook; save it as CSV or xlsx")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', top[0], re.IGNORECASE)
    given = source.delimiter or (declared and declared[1])
    wanted = frozenset(map(heading_key, headings))
    starts = range(bool(declared) and len(top) > 1, len(top))
    candidates = []
    for delimiter in [given] if given else _DELIMITERS:
        rows = [_header_at(top, start, delimiter) for start in starts]
        scores = header_scores([cells for cells, _ in rows], wanted)
        best = scores.index(max(scores))
        score = scores[best]
        splits = (score.wanted > 1, score.cells > 1 and score.labels > 0)
        candidates.append(((splits, score, -best), starts[best], delimiter, *rows[best]))
    _, start, delimiter, header, height = max(candidates, key=lambda each: each[0])
    assumptions = []
    if delimiter != "," and not given:
        assumptions.append(f"cells are separated by {_DELIMITERS[delimiter]}")
    if start:
        assumptions.append(f"the header is on line {start + 1}")
    guessed = f"the text is read as {encoding.guess}; if not, set {source.setting('encoding')}"
    return Grid(
        header=header,
        lines=partial(_lines, content, encoding, delimiter, start + height, len(header)),
        all_lines=partial(_lines, content, encoding, delimiter, starts[0], len(header)),
        place="line",
        usual_decimal="." if delimiter == "," else None,
        unended_header=not top[start + height - 1].endswith(("\n", "\r")),
        assumptions=tuple(assumptions),
        warnings=(guessed,) if encoding.guess else (),
        undecoded=lambda: (
            f"the text is not {source.encoding or 'UTF-8, UTF-16, Windows-1252 or CP949'}; "
            f"name its code page, perhaps {source.setting('encoding', likely_encoding(content))}"
        ),
    )


def _text_lines(content: bytes, encoding: Encoding) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(content), encoding.name, encoding.errors, newline="")
    try:
        for number, line in enumerate(iter(partial(stream.readline, _LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise SourceError(f"line {number} is longer than {_LONGEST_LINE:,} characters")
            yield line
    except UnicodeError as error:
        raise SourceError(f"the text is not {encoding.name} ({error}); set encoding") from None


def _reader(lines: Iterable[str], delimiter: str, **options: Any) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", **options)


def _header_at(top: list[str], start: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that starts here, and the number of lines that it takes."""
    with suppress(csv.Error):
        reader = _reader(top[start:], delimiter, strict=True)
        return next(reader), reader.line_num
    with suppress(csv.Error):
        return next(_reader([top[start]], delimiter)), 1
    return [], 1


def _lines(
    content: bytes, encoding: Encoding, delimiter: str, skipped: int, width: int
) -> Iterator[Line]:
    """Rows by the rules of CSV, except that a stray quote does not swallow the rows after it."""
    fresh = islice(_text_lines(content, encoding), skipped, None)
    taken: list[str] = []
    put_back: list[str] = []

    def feed() -> Iterator[str]:
        while line := (put_back.pop() if put_back else next(fresh, "")):
            taken.append(line)
            yield line
        taken.append("")  # Part of a row only when the file ends inside its quotes.

    reader, number = _reader(feed(), delimiter), skipped + 1
    while True:
        taken.clear()
        try:
            cells = next(reader, None)
        except csv.Error:
            cells = []
            if len(taken) == 1:
                limit = f"{csv.field_size_limit():,} characters"
                raise SourceError(f"line {number} has a field of more than {limit}") from None
        if cells is None:
            return
        if len(taken) > 1 and (not cells or _stray_quote(taken, delimiter, width)):
            put_back.extend(filter(None, reversed(taken[1:])))
            del taken[1:]
            cells = taken[0].rstrip("\r\n").split(delimiter)
            cells = [cell.strip().strip('"') for cell in cells]
            reader = _reader(feed(), delimiter)
        elif len(cells) > width and '\\"' in taken[0]:
            escaped = next(_reader(taken, delimiter, escapechar="\\"))
            cells = escaped if len(escaped) == width else cells
        if taken[-1].endswith(("\n", "\r")):
            yield Line(number, cells)
        else:
            yield Line(
                number, cells, True, not taken[-1] or bool(_HALF_CHARACTER.search(taken[-1]))
            )
        number += len(taken)


def _stray_quote(lines: list[str], delimiter: str, width: int) -> bool:
    """Whether lines that CSV joins into one row are rather rows of their own."""
    whole_rows = [line.count(delimiter) >= width - 1 for line in lines if line.strip()]
    if not lines[-1]:
        ended = lines[-2].endswith(("\n", "\r"))
        return whole_rows[0] and (any(whole_rows[1:]) if len(lines) > 2 else ended)
    if width > 2 and all(whole_rows):
        return True
    try:
        next(_reader(lines, delimiter, strict=True))
    except csv.Error:
        return whole_rows[0] and any(whole_rows[1:])
    return False

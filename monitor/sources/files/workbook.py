"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from monitor.config.base import suggestion
from monitor.errors import SourceError
from monitor.sources.files.grid import HEADER_SEARCH_ROWS, Grid, Line, header_scores
from monitor.sources.layout import heading_key

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 20_000_000

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_ERROR_CELL = re.compile(rb' t="e"(?=[^<>]*>)')
_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def workbook_grid(content: bytes, sheet: str | None, feed: str, headings: list[str]) -> Grid:
    """The named sheet; else the visible one with the most headings, best one named as the feed."""
    wanted = frozenset(map(heading_key, headings))
    try:
        if content.startswith(_ZIP):
            content = _prepared(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            scores = {}
            for name in _candidates(book, sheet):
                top = book.get_sheet_by_name(name).to_python(False, nrows=HEADER_SEARCH_ROWS)
                scores[name] = header_scores(top or [[]], wanted)
            fit = {name: (max(each)[:2], bool(max(each).cells)) for name, each in scores.items()}
            name = max(fit, key=lambda each: (heading_key(each) == feed, fit[each]))
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise SourceError(
            f"the workbook cannot be read ({error}); it may be half written or have a password"
        ) from None
    if not rows:
        raise SourceError(f"the sheet {name!r} is empty")
    start = scores[name].index(max(scores[name]))
    rivals = [other for other in scores if other != name and fit[other] >= fit[name]]
    unread = f"only the sheet {name!r} is read, not {', '.join(map(repr, rivals))}; see 'sheet'"

    def lines(first: int) -> Iterator[Line]:
        return (Line(at + 1, rows[at]) for at in range(first, len(rows)))

    return Grid(
        header=rows[start],
        lines=partial(lines, start + 1),
        all_lines=partial(lines, 0),
        other_sheets=tuple(other for other in scores if other != name),
        place=f"sheet {name!r} row",
        assumptions=(f"the header is row {start + 1} of the sheet {name!r}",),
        warnings=(unread,) if rivals and heading_key(name) != feed else (),
    )


def _candidates(book: Any, sheet: str | None) -> list[str]:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if sheet is None:
        found = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    else:
        found = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if not found:
        hint = suggestion(sheet or "", names) or f"; the sheets are {', '.join(names)}"
        raise SourceError(f"there is no sheet {sheet or 'with cells'!r}{hint}")
    return found


def _prepared(content: bytes) -> bytes:
    """The archive, found small enough to load, and with its error cells turned into text.

    They would be read as empty, and an empty quantity counts as one.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise SourceError(f"the workbook unpacks to more than {MOST_UNPACKED_BYTES:,} bytes")
        with_errors = set()
        for name in filter(_SHEET.fullmatch, archive.namelist()):
            extent = (0, 0)
            for piece in _pieces(archive, name):
                extent = _grown(extent, piece)
                if _ERROR_CELL.search(piece):
                    with_errors.add(name)
        if not with_errors:
            return content
        mended = io.BytesIO()
        with zipfile.ZipFile(mended, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in dict.fromkeys(archive.namelist()):
                with copy.open(name, "w") as part:
                    for piece in _pieces(archive, name):
                        is_sheet = name in with_errors
                        part.write(_ERROR_CELL.sub(b' t="str"', piece) if is_sheet else piece)
        return mended.getvalue()


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A part of the archive, cut only between tags."""
    rest = b""
    with archive.open(name) as part:
        while chunk := part.read(1 << 20):
            end = chunk.rfind(b">") + 1 or len(chunk)
            yield rest + chunk[:end]
            rest = chunk[end:]
    yield rest


def _grown(extent: tuple[int, int], piece: bytes) -> tuple[int, int]:
    """A sheet is loaded as a full rectangle, so one stray cell far out could exhaust memory."""
    height, width = extent
    cells = _FILLED_CELL.findall(piece)
    for letters in {letters for letters, _ in cells}:
        number = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
        width = max(width, number)
    height = max(height, int(cells[-1][1]) if cells else 0)
    if width * height > MOST_CELLS:
        raise SourceError(
            f"a sheet spans {height:,} rows by {width:,} columns, more than {MOST_CELLS:,} "
            "cells; delete stray cells outside the table, or save it as CSV"
        )
    return height, width

"""Prints rows as a table, CSV or JSON, and shows progress on a terminal."""

import json
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from enum import StrEnum
from itertools import islice
from typing import Any

from monitor.progress import Progress, unwatched
from monitor.secrets import redact
from monitor.text.csv import write_csv

_MOST_TABLE_ROWS = 2000
_UNFOLDED = 16
# Text from a source must not steer the terminal.
_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if code != 10}


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def chosen(format: Format | None, in_a_pipe: Format = Format.CSV) -> Format:
    return format or (Format.TABLE if sys.stdout.isatty() else in_a_pipe)


def printable(text: str) -> str:
    return text.translate(_CONTROLS)


def say(text: str) -> None:
    """For the person at the terminal; results go to standard output instead."""
    print(printable(redact(text)), file=sys.stderr, flush=True)


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(value, default=datetime.isoformat, ensure_ascii=False, indent=indent)


def print_rows(
    rows: Iterable[Mapping[str, Any]],
    columns: Sequence[str],
    format: Format | None,
    *,
    shown: Sequence[str] | None = None,
    zone: tzinfo = UTC,
    nothing: str = "Nothing to show.",
) -> None:
    """CSV and JSON stream all `columns`. A table has those `shown`, with times in `zone`."""
    format = chosen(format)
    if format is Format.CSV:
        write_csv(sys.stdout, columns, ([row[name] for name in columns] for row in rows))
    elif format is Format.JSON:
        print("[", end="")
        for place, row in enumerate(rows):
            print(
                "," if place else "",
                to_json({name: row[name] for name in columns}),
                sep="\n",
                end="",
            )
        print("\n]")
    elif first := screenful(rows):
        print_table(first, shown or columns, zone)
    else:
        say(nothing)


def screenful(rows: Iterable[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """As many rows as a table is good for."""
    first = list(islice(rows, _MOST_TABLE_ROWS + 1))
    if len(first) > _MOST_TABLE_ROWS:
        say(f"These are the first {_MOST_TABLE_ROWS:,} rows; --format csv gives them all.")
    return first[:_MOST_TABLE_ROWS]


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], zone: tzinfo) -> None:
    """Long text is folded to fit the terminal. A number is never cut, nor a column left out."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    cells = [[Text(cell_text(row[name], zone)) for name in columns] for row in rows]
    least_width = 0
    for place, name in enumerate(columns):
        heading = name.replace("_", " ")
        numeric = any(type(row[name]) in (int, float) for row in rows)
        width = max(len(heading), *(line[place].cell_len for line in cells))
        justify: Any = "right" if numeric else "left"
        table.add_column(heading, justify=justify, overflow="fold", no_wrap=width <= _UNFOLDED)
        least_width += min(width, _UNFOLDED) + 2
    for line in cells:
        table.add_row(*line)
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 120
    Console(width=max(room, least_width)).print(table, crop=False)


def cell_text(value: object, zone: tzinfo) -> str:
    match value:
        case None | False:
            return ""
        case True:
            return "yes"
        case datetime():
            return f"{value.astimezone(zone):%Y-%m-%d %H:%M}"
        case float():
            return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
        case dict():
            return printable(", ".join(f"{key}={item}" for key, item in value.items()))
    return printable(str(value))


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield unwatched
        return
    from rich import progress as bars
    from rich.console import Console

    name = bars.TextColumn("{task.description}", markup=False)
    columns = (bars.SpinnerColumn(), name, bars.BarColumn(), bars.TimeElapsedColumn())
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("starting", total=None)

        def show(work: str, done: int, total: int | None) -> None:
            count = f" {done:,}" + (f" of {total:,}" if total else "") if done else ""
            display.update(
                task, description=work + count, completed=done if total else 0, total=total
            )

        yield show

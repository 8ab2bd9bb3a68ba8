"""Gives made-up dates to files that count in hours or in numbered periods."""

import csv
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from monitor.domain.records import Failure, Sale
from monitor.errors import SourceError

ORIGIN = datetime(2000, 1, 1, tzinfo=UTC)

_LONGEST_HOURS = 99 * 8760
_NOT_A_FAILURE = ("end", "censored", "suspended", "suspension", "start")


def write_history(
    folder: Path, rows: Sequence[Failure], *, hours_each: float, are_gaps: bool
) -> dict[str, str]:
    """Each row's `meter` is an age or a gap, and its `id` says what kind of event it is.

    Every asset starts at `ORIGIN` and is observed until its last row.
    """
    ages: dict[str, float] = {}
    failures = []
    for row in rows:
        before = ages.get(row.asset, 0.0)
        age = (row.meter or 0.0) * hours_each + (before if are_gaps else 0.0)
        if age > _LONGEST_HOURS:
            raise SourceError(f"{row.asset} runs for more than {_LONGEST_HOURS:,} hours")
        ages[row.asset] = max(age, before)
        if (row.id or "").casefold() not in _NOT_A_FAILURE:
            failures.append((row.asset, ORIGIN + timedelta(hours=age), row.mode))
    assets = ((name, ORIGIN, ORIGIN + timedelta(hours=age)) for name, age in ages.items())
    return {
        "assets": _write(folder / "assets.csv", ("asset", "in_service", "retired"), assets),
        "failures": _write(folder / "failures.csv", ("asset", "failed_at", "mode"), failures),
    }


def write_periods(folder: Path, feed: str, rows: Sequence[Sale], period: str) -> str:
    """Each row's `id` is the number of its period; the one numbered 1 starts at `ORIGIN`."""
    dated = []
    for row in rows:
        if not (row.id and row.id.isdecimal() and int(row.id) < 1000):
            raise SourceError(f"{row.id!r} is not the number of a {period}")
        steps = int(row.id) - 1
        if period in ("day", "week"):
            monday = ORIGIN + timedelta(days=2)
            start = monday + timedelta(days=steps * (7 if period == "week" else 1))
        else:
            years, month = divmod(steps * (3 if period == "quarter" else 1), 12)
            start = ORIGIN.replace(year=ORIGIN.year + years, month=month + 1)
        dated.append((row.product, start.date(), row.quantity))
    header = ("product", "sold_at" if feed == "sales" else "claimed_at", "quantity")
    return _write(folder / f"{feed}.csv", header, dated)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path.name

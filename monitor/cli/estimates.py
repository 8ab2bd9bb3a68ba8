"""Estimates as a person reads them on a terminal."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import chain, groupby, islice
from typing import TYPE_CHECKING, Any

from monitor.cli.output import (
    Format,
    cell_text,
    chosen,
    print_rows,
    print_table,
    printable,
    say,
    screenful,
)
from monitor.domain.analyses import ANALYSES, Figure, figure
from monitor.text.estimates import meaning
from monitor.text.wording import span

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.store import Connection
    from monitor.store.estimates import Selection

_NUMBERS = ("value", "lower", "upper")
_RUN = ("subject", "analysis", "as_of")
_HEADLINES = {
    figure("records", "incidents"): "failures",
    figure("records", "exposure"): "mean_gap",
    figure("trend", "beta"): "beta",
    figure("trend", "laplace_p"): "trend_p",
    figure("changepoint", "count"): "changes",
    figure("msm", "states"): "states",
    figure("warranty", "forecast", "1"): "claims_next_period",
}
_MOST_HEADLINES = 40


def print_estimates(
    db: Connection, selection: Selection, format: Format | None, zone: ZoneInfo
) -> None:
    from monitor.store.estimates import ESTIMATE_COLUMNS, read_estimates, read_results

    rows = read_estimates(db, selection)
    first = list(islice(rows, 1))
    if not first:
        say(f"No estimate matches{_hint(selection) or '; --results lists what was analysed'}")
    if chosen(format) is not Format.TABLE:
        print_rows(chain(first, rows), ESTIMATE_COLUMNS, format)
        return
    if first:
        readable = [_readable(row, zone) for row in screenful(chain(first, rows))]
        _print_tables(readable, zone, one_metric=selection.metric is not None)
    if selection.latest and selection.subject is not None:
        for run in read_results(db, selection):
            if run["status"] != "ok":
                say(f"No {run['analysis']} estimate: {run['reason']}")


def _hint(selection: Selection) -> str:
    from monitor.config.base import suggestion

    metrics = sorted({metric for analysis in ANALYSES.values() for metric in analysis.metrics})
    for asked, known in ((selection.analysis, list(ANALYSES)), (selection.metric, metrics)):
        if asked and asked not in known:
            return suggestion(asked, known)
    return ""


def _readable(row: Mapping[str, Any], zone: ZoneInfo) -> dict[str, Any]:
    shown = {**row, "metric": f"{row['metric']}[{row['key']}]" if row["key"] else row["metric"]}
    if meaning(row["analysis"], row["metric"]).quantity == "date":
        stamps = {name: row[name] for name in _NUMBERS if row[name] is not None}
        shown |= {name: datetime.fromtimestamp(at, zone).date() for name, at in stamps.items()}
    return shown


def _print_tables(rows: Sequence[Mapping[str, Any]], zone: ZoneInfo, *, one_metric: bool) -> None:
    """What a table's rows share goes into a heading, which leaves room for the numbers."""
    shared = (
        [n for n in (*_RUN, "metric") if len({row[n] for row in rows}) == 1] if one_metric else _RUN
    )
    columns = [name for name in (*_RUN, "metric", *_NUMBERS) if name not in shared]

    def heading_of(row: Mapping[str, Any]) -> list[str]:
        return [cell_text(row[name], zone) for name in shared] + ["in hindsight"] * row["hindsight"]

    for heading, group in groupby(rows, heading_of):
        print(f"\n{printable(', '.join(heading))}\n")
        print_table(list(group), columns, zone)


def print_headlines(db: Connection) -> None:
    """One line for each subject, those with the most failures first."""
    from monitor.store.estimates import Selection, read_estimates

    found: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for row in read_estimates(db, Selection(latest=True)):
        if column := _HEADLINES.get(Figure(row["analysis"], row["metric"], row["key"])):
            found[row["subject_kind"], row["subject"]][column] = row["value"]
    lines: list[dict[str, Any]] = []
    for (kind, name), values in found.items():
        exposure, failures = values.pop("mean_gap", None), values.get("failures")
        values["mean_gap"] = span(exposure / failures, "hour") if exposure and failures else None
        line = dict.fromkeys(_HEADLINES.values()) | values
        lines.append({"subject": f"class {name}" if kind == "class" else name} | line)
    lines.sort(key=lambda line: -(line["failures"] or 0))
    if lines:
        columns = [name for name in lines[0] if any(line[name] is not None for line in lines)]
        print_table(lines[:_MOST_HEADLINES], columns, UTC)
    if len(lines) > _MOST_HEADLINES:
        say(f"These are the first {_MOST_HEADLINES} of {len(lines):,} subjects.")

"""`history` and `rejects`."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import (
    DEFAULT_CONFIG,
    ConfigPath,
    FormatOption,
    find_subjects,
    open_store,
    parse_time,
)
from monitor.cli.output import Format, chosen, print_rows, say

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.store import Connection
    from monitor.store.history import Selection

_Time = Annotated[str | None, typer.Option(metavar="TIME", help="ISO 8601, inclusive.")]


def history(
    config_path: ConfigPath = DEFAULT_CONFIG,
    subject: Annotated[str | None, typer.Option(help="An asset, a class or a product.")] = None,
    analysis: Annotated[str | None, typer.Option(help="Such as trend, msm or warranty.")] = None,
    metric: Annotated[str | None, typer.Option(help="Such as rate or laplace_p.")] = None,
    since: _Time = None,
    until: _Time = None,
    latest: Annotated[
        bool, typer.Option("--latest", help="Only each subject's newest result of each analysis.")
    ] = False,
    results: Annotated[
        bool,
        typer.Option("--results", help="One row for each run, with the reason if it gave nothing."),
    ] = False,
    format: FormatOption = None,
) -> None:
    """Show stored estimates."""
    from monitor.store.history import RESULT_COLUMNS, Selection, read_results

    with open_store(config_path) as (config, store), store.reading() as db:
        if subject is not None:
            find_subjects(db, subject)
        selection = Selection(
            subject=subject,
            analysis=analysis,
            metric=metric,
            since=None if since is None else parse_time(since, "--since", config),
            until=None if until is None else parse_time(until, "--until", config),
            latest=latest,
        )
        if results:
            shown = ("as_of", "subject", "analysis", "status", "reason")
            rows = read_results(db, selection)
            print_rows(rows, RESULT_COLUMNS, format, shown=shown, zone=config.timezone)
        else:
            print_estimates(db, selection, format, config.timezone)


def print_estimates(
    db: Connection, selection: Selection, format: Format | None, zone: ZoneInfo
) -> None:
    from monitor.store.history import ESTIMATE_COLUMNS, read_estimates, read_results

    shown = ("as_of", "subject", "analysis", "metric", "key", "value", "lower", "upper")
    nothing = "No estimate matches; --results lists the analyses that ran."
    rows = read_estimates(db, selection)
    print_rows(rows, ESTIMATE_COLUMNS, format, shown=shown, zone=zone, nothing=nothing)
    if selection.latest and selection.subject is not None and chosen(format) is Format.TABLE:
        empty = (run for run in read_results(db, selection) if run["status"] != "ok")
        for run in islice(empty, 20):
            say(f"No {run['analysis']} estimate: {run['reason']}")


def rejects(
    config_path: ConfigPath = DEFAULT_CONFIG,
    merged: Annotated[
        bool, typer.Option("--merged", help="Also the rows that were merged into others.")
    ] = False,
    format: FormatOption = None,
) -> None:
    """Show the rows that could not be used, each with its reason."""
    from monitor.store.rejects import REJECT_COLUMNS, read_rejects

    with open_store(config_path) as (_, store), store.reading() as db:
        shown = [name for name in REJECT_COLUMNS if merged or name != "outcome"]
        rows = read_rejects(db, merged_too=merged)
        print_rows(rows, REJECT_COLUMNS, format, shown=shown, nothing="No row was rejected.")

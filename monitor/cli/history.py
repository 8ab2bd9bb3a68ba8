"""`history` and `rejects`."""

from typing import Annotated

import typer

from monitor.cli.estimates import print_estimates
from monitor.cli.options import (
    DEFAULT_CONFIG,
    ConfigPath,
    FormatOption,
    find_subjects,
    open_store,
    parse_time,
)
from monitor.cli.output import print_rows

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
    from monitor.store.estimates import RESULT_COLUMNS, Selection, read_results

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
            shown = ("as_of", "subject", "analysis", "status", "reason", "hindsight")
            rows = read_results(db, selection)
            print_rows(rows, RESULT_COLUMNS, format, shown=shown, zone=config.timezone)
        else:
            print_estimates(db, selection, format, config.timezone)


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
        nothing = "No row was rejected or merged." if merged else "No row was rejected."
        rows = read_rejects(db, merged_too=merged)
        print_rows(rows, REJECT_COLUMNS, format, shown=shown, nothing=nothing)

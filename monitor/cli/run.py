"""`run`, `serve` and `confirm`."""

import logging
from contextlib import ExitStack
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, open_store, parse_time, read_config
from monitor.cli.output import printable, say, terminal_progress, to_json
from monitor.errors import UsageError


def run(
    config_path: ConfigPath = DEFAULT_CONFIG,
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="Run as if this moment were now.")
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Compare every feed whole and recompute every subject.")
    ] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Run one cycle."""
    from monitor.cycle import Monitor

    config = read_config(config_path)
    moment = None if as_of is None else parse_time(as_of, "--as-of", config)
    with terminal_progress() as progress, Monitor(config, progress) as monitor:
        summary = monitor.run(moment, full=full)
    if json:
        print(to_json(summary.as_json()))
    else:
        print(summary, *(f"Report: {printable(path)}" for path in summary.reports), sep="\n")
    for warning in summary.warnings:
        say(f"warning: {warning}")
    for problem in summary.problems:
        say(f"error: {problem}")
    raise typer.Exit(1 if summary.problems else 0)


def serve(
    config_path: ConfigPath = DEFAULT_CONFIG,
    standby: Annotated[
        bool, typer.Option("--standby", help="Wait, and take over when the other instance dies.")
    ] = False,
) -> None:
    """Run a cycle now and then on schedule, until stopped."""
    from monitor.daemon import Daemon

    config = read_config(config_path)
    logging.getLogger("monitor").setLevel(logging.INFO)

    def start_pages(stack: ExitStack) -> None:
        if config.web:
            from monitor.web import serving

            stack.enter_context(serving(config))

    Daemon(config, standby=standby).serve(start_pages)


def confirm(
    source: Annotated[str, typer.Argument(help="A source, or one feed as SOURCE.FEED.")],
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Agree to a loss of rows that is being held."""
    from monitor.store.feeds import list_feeds, update_feed

    with open_store(config_path) as (_, store), store.writing() as db:
        held = [feed for feed in list_feeds(db) if feed.health == "shrunk"]
        named = [feed for feed in held if source in (feed.source, feed.title)]
        if not named:
            others = ", ".join(feed.title for feed in held)
            raise UsageError(
                f"no deletion is held for {source!r}" + (f", only for {others}" if others else "")
            )
        for feed in named:
            update_feed(db, feed, confirmed=True)
            print(f"The next cycle will delete the rows that {feed.title} no longer gives.")

"""`replay`."""

import sys
from typing import Annotated

import typer

from monitor.cli.options import (
    DEFAULT_CONFIG,
    ConfigPath,
    Every,
    parse_every,
    parse_time,
    read_config,
)
from monitor.cli.output import say, terminal_progress
from monitor.text.wording import count, day


def replay(
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="The first cycle.")],
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="No cycle after this. Default: now.")
    ] = None,
    every: Every = "30d",
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Fill an empty store's history from the records, sending nothing. Repeat it to resume."""
    from monitor.replay import replay

    config, span = read_config(config_path), parse_every(every)
    first = parse_time(start, "--from", config)
    last = None if end is None else parse_time(end, "--to", config)
    with terminal_progress() as bar:
        cycles = replay(config, first, last, span, bar if sys.stderr.isatty() else _line_by_line)
    if cycles:
        dates = dict.fromkeys(day(each.as_of, config.timezone) for each in (cycles[0], cycles[-1]))
        print(f"Made {count(len(cycles), 'cycle')} in hindsight, as of {' to '.join(dates)}.")
    else:
        print("The store has these cycles already.")
    print("Nothing was sent. 'monitor run' or 'monitor serve' will send the baseline.")


def _line_by_line(work: str, done: int, total: int | None) -> None:
    """A replay may take an hour, and a log should show that it moves."""
    if total:
        say(f"{work}: {done:,} of {total:,}")

"""`backtest`."""

from typing import Annotated

import typer

from monitor.cli.alerts import print_alerts
from monitor.cli.options import (
    DEFAULT_CONFIG,
    ConfigPath,
    Every,
    FormatOption,
    parse_every,
    parse_time,
    read_config,
)
from monitor.cli.output import Format, chosen, print_rows, say, terminal_progress

_QUARTER = ("start", "expected", "lower", "upper", "failures", "assets", "top", "top_failures")


def backtest(
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="The first cycle.")],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="The last cycle.")],
    every: Every = "30d",
    config_path: ConfigPath = DEFAULT_CONFIG,
    quarters: Annotated[
        bool, typer.Option("--quarters", help="List each quarter's outlook, not the alerts.")
    ] = False,
    format: FormatOption = None,
) -> None:
    """Show what would have been alerted and expected, touching neither the store nor mail."""
    from monitor.backtest import scored_backtest
    from monitor.text.watch_list import of_track_record

    config, span = read_config(config_path), parse_every(every)
    first, last = parse_time(start, "--from", config), parse_time(end, "--to", config)
    with terminal_progress() as progress:
        found = scored_backtest(config, first, last, span, progress)
    alerts, record = found.alerts, found.track_record
    if quarters:
        rows = (
            vars(quarter)
            | {"expected": quarter.expected.value}
            | {"lower": quarter.expected.lower, "upper": quarter.expected.upper}
            for quarter in (record.quarters if record else ())
        )
        print_rows(rows, _QUARTER, format, zone=config.timezone, nothing="No quarter was scored.")
    else:
        print_alerts(alerts, format, config.timezone)
    past = sum(alert.historical for alert in alerts)
    say(f"Alerts raised: {len(alerts) - past}. Found in the past, as historical: {past}.")
    # Sentences would spoil CSV and JSON.
    tell = print if chosen(format) is Format.TABLE else say
    for sentence in of_track_record(record) if record else ():
        tell(sentence)

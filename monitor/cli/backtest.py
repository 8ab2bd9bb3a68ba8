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
from monitor.cli.output import say, terminal_progress


def backtest(
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="The first cycle.")],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="The last cycle.")],
    every: Every = "30d",
    config_path: ConfigPath = DEFAULT_CONFIG,
    format: FormatOption = None,
) -> None:
    """Show what would have been alerted, touching neither the store nor mail."""
    from monitor.backtest import backtest

    config, span = read_config(config_path), parse_every(every)
    first, last = parse_time(start, "--from", config), parse_time(end, "--to", config)
    with terminal_progress() as progress:
        alerts = backtest(config, first, last, span, progress)
    print_alerts(alerts, format, config.timezone)
    found = sum(alert.historical for alert in alerts)
    say(f"Alerts raised: {len(alerts) - found}. Found in the past, as historical: {found}.")

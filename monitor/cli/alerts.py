"""`alerts` and `alerts ack`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, FormatOption, inner_config, open_store
from monitor.cli.output import Format, print_rows, printable

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.store.alerts import Alert

app = typer.Typer(rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def alerts(
    context: typer.Context,
    config_path: ConfigPath = DEFAULT_CONFIG,
    live: Annotated[
        bool, typer.Option("--open", help="Only those that are open or acknowledged.")
    ] = False,
    format: FormatOption = None,
) -> None:
    """Show every alert, newest first, or acknowledge one."""
    context.obj = config_path
    if context.invoked_subcommand is None:
        from monitor.store.alerts import LIVE, list_alerts

        with open_store(config_path) as (config, store), store.reading() as db:
            print_alerts(list_alerts(db, statuses=LIVE if live else None), format, config.timezone)


@app.command()
def ack(
    context: typer.Context,
    alert_id: Annotated[int, typer.Argument(metavar="ID")],
    note: Annotated[str | None, typer.Option(help="What was found or done.")] = None,
    who: Annotated[
        str | None,
        typer.Option(metavar="NAME", envvar=["USER", "USERNAME"], help="Who takes it up."),
    ] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Acknowledge an alert."""
    from monitor.alerts import acknowledge

    with open_store(inner_config(context, config_path)) as (_, store):
        alert = acknowledge(store, alert_id, note, who)
    print(printable(f"Acknowledged alert {alert.id}: {alert.summary}"))


def print_alerts(alerts: Iterable[Alert], format: Format | None, zone: ZoneInfo) -> None:
    from monitor.store.alerts import ALERT_COLUMNS

    rows = (
        alert.as_row()
        | {
            "detected": alert.detected_at.astimezone(zone).date(),
            "standing": f"{alert.status}, {'historical' if alert.historical else alert.severity}",
        }
        for alert in alerts
    )
    shown = ("id", "detected", "kind", "standing", "summary")
    print_rows(rows, ALERT_COLUMNS, format, shown=shown, nothing="There is no alert.")

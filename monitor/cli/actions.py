"""`actions`, `actions add` and `actions remove`."""

from __future__ import annotations

from typing import Annotated

import typer

from monitor.cli.options import (
    DEFAULT_CONFIG,
    ConfigPath,
    FormatOption,
    inner_config,
    open_store,
    parse_time,
)
from monitor.cli.output import print_rows, printable
from monitor.text.wording import day

app = typer.Typer(rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def actions(
    context: typer.Context, config_path: ConfigPath = DEFAULT_CONFIG, format: FormatOption = None
) -> None:
    """Show repairs and overhauls and whether each worked, or enter one."""
    context.obj = config_path
    if context.invoked_subcommand is None:
        from monitor.actions import ACTION_COLUMNS, list_actions

        with open_store(config_path) as (config, store), store.reading() as db:
            rows = [
                action.as_row(config) | {"done": action.done_at.astimezone(config.timezone).date()}
                for action in list_actions(db)
            ]
        shown = ("id", "asset", "done", "note", "verdict", "summary")
        nothing = "No action is on record; 'monitor actions add' enters one."
        print_rows(rows, ACTION_COLUMNS, format, shown=shown, nothing=nothing)


@app.command()
def add(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(metavar="ASSET")],
    at: Annotated[str, typer.Option(metavar="DATE", help="When it was done (ISO 8601).")],
    note: Annotated[str | None, typer.Option(help="What was done.")] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Enter a repair, an overhaul or a redesign, to learn whether it worked."""
    from monitor.actions import add_action

    with open_store(inner_config(context, config_path)) as (config, store):
        action = add_action(store, asset, parse_time(at, "--at", config), note)
    done = day(action.done_at, config.timezone)
    print(printable(f"Entered action {action.id}, on {asset} on {done}. Later cycles judge it."))


@app.command()
def remove(
    context: typer.Context,
    action_id: Annotated[int, typer.Argument(metavar="ID")],
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Take back an action that was entered by mistake."""
    from monitor.actions import remove_action

    with open_store(inner_config(context, config_path)) as (_, store):
        action = remove_action(store, action_id)
    print(printable(f"Removed action {action.id}, on {action.asset}."))

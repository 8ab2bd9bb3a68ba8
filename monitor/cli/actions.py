"""`actions`, `actions add` and `actions remove`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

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
from monitor.domain.actions import Verdict
from monitor.text.actions import verdict_detail
from monitor.text.wording import day

if TYPE_CHECKING:
    from monitor.actions import ListedAction
    from monitor.config import Config

app = typer.Typer(rich_markup_mode=None)

_FIGURES = Verdict._fields[1:]
_PARTS = {"": "value", "_lower": "lower", "_upper": "upper"}
_COLUMNS = (
    *("id", "asset", "done_at", "note", "verdict", "verdict_at", "summary"),
    *(figure + suffix for figure in _FIGURES for suffix in _PARTS),
    *("entered_by", "entered_at"),
)


@app.callback(invoke_without_command=True)
def actions(
    context: typer.Context, config_path: ConfigPath = DEFAULT_CONFIG, format: FormatOption = None
) -> None:
    """Show repairs and overhauls and whether each worked, or enter one."""
    context.obj = config_path
    if context.invoked_subcommand is None:
        from monitor.actions import list_actions

        with open_store(config_path) as (config, store), store.reading() as db:
            rows = [_row(action, config) for action in list_actions(db)]
        shown = ("id", "asset", "done", "note", "verdict", "summary")
        nothing = "No action is on record; 'monitor actions add' enters one."
        print_rows(rows, _COLUMNS, format, shown=shown, nothing=nothing)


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


def _row(action: ListedAction, config: Config) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(_COLUMNS) | {
        "asset": action.asset,
        "done_at": action.done_at,
        "done": action.done_at.astimezone(config.timezone).date(),
        "note": action.note,
        "verdict": "not judged",
        "summary": "No cycle has seen it yet, or its asset has no other record.",
    }
    if action.entered:
        row |= {name: getattr(action.entered, name) for name in ("id", "entered_by", "entered_at")}
    if verdict := action.verdict:
        row["verdict"], row["verdict_at"] = verdict.action.outcome, verdict.action.at
        row["summary"] = verdict_detail(verdict, config.timezone, config.reports.currency)
        for figure, estimate in zip(_FIGURES, verdict[1:], strict=True):
            row |= {figure + end: getattr(estimate, part, None) for end, part in _PARTS.items()}
    return row

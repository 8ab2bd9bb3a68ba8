"""`outbox` and `outbox drop`."""

from dataclasses import asdict
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, FormatOption, inner_config, open_store
from monitor.cli.output import print_rows, printable
from monitor.errors import UsageError

app = typer.Typer(rich_markup_mode=None)

_SHOWN = ("message_id", "created_at", "title", "recipient", "attempts", "error")


@app.callback(invoke_without_command=True)
def outbox(
    context: typer.Context, config_path: ConfigPath = DEFAULT_CONFIG, format: FormatOption = None
) -> None:
    """Show the mail that has not gone out, or give up on some."""
    context.obj = config_path
    if context.invoked_subcommand is None:
        from monitor.store.outbox import list_unsent

        with open_store(config_path) as (config, store), store.reading() as db:
            rows = map(asdict, list_unsent(db))
        columns = (*_SHOWN, "channel", "retry_at")
        print_rows(
            rows, columns, format, shown=_SHOWN, zone=config.timezone, nothing="Nothing waits."
        )


@app.command()
def drop(
    context: typer.Context,
    message_id: Annotated[int | None, typer.Argument(metavar="[ID]", min=1, max=2**31 - 1)] = None,
    recipient: Annotated[str | None, typer.Option(help="Only what waits for this address.")] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Stop trying to send a message, or everything that waits for one recipient."""
    from monitor.store.outbox import give_up

    if message_id is None and recipient is None:
        raise UsageError("name a message's ID or a --recipient; 'monitor outbox' lists them")
    with open_store(inner_config(context, config_path)) as (_, store), store.writing() as db:
        dropped = give_up(db, message_id=message_id, recipient=recipient)
    if not dropped:
        raise UsageError("nothing like that is waiting; 'monitor outbox' lists what is")
    for each in dropped:
        print(printable(f"Dropped message {each.message_id} to {each.recipient}: {each.title}"))

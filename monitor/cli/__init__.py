"""The `monitor` command. Each command imports what it needs when it runs, for a quick start."""

import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from monitor import __version__
from monitor.cli import (
    actions,
    alerts,
    analyze,
    backtest,
    check,
    demo,
    fleet,
    history,
    init,
    outbox,
    replay,
    report,
    run,
    status,
)
from monitor.cli.output import say
from monitor.collector import collect_rarely
from monitor.errors import MonitorError
from monitor.secrets import redact

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    demo.demo,
    analyze.analyze,
    init.init,
    check.check,
    replay.replay,
    run.run,
    run.serve,
    status.status,
    fleet.fleet,
    history.history,
    history.rejects,
    report.report,
    backtest.backtest,
    run.confirm,
):
    app.command()(command)
app.add_typer(actions.app, name="actions")
app.add_typer(alerts.app, name="alerts")
app.add_typer(outbox.app, name="outbox")


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Watch a maintenance or warranty database, and report when reliability changes."""


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(redact(self.format(record)), file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    # The work is shared among processes, and threads inside each would only fight for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_rarely()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", handlers=[_StandardError()])
    logging.getLogger("monitor.store.migration").setLevel(logging.INFO)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    try:
        app(arguments, prog_name="monitor")
    except MonitorError as error:
        say(f"error: {error}")
        sys.exit(error.exit_status)
    except Exception:
        logging.exception("unexpected error")
        sys.exit(1)

"""`demo`."""

import shlex
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.alerts import print_alerts
from monitor.cli.options import DEFAULT_CONFIG, read_config
from monitor.cli.output import Format, say, terminal_progress

_YEAR, _YEARS_REPLAYED = timedelta(days=365), 3


def demo(
    folder: Annotated[Path, typer.Option("--dir", help="Where its files go.")] = Path(
        "monitor-demo"
    ),
    exports: Annotated[
        bool, typer.Option("--exports", help="Only write the simulated plant as CSV files.")
    ] = False,
    _: Annotated[Path, typer.Option("--config", hidden=True)] = DEFAULT_CONFIG,
) -> None:
    """Build a sample source, replay its past and run two real cycles over it."""
    if exports:
        from monitor.demo import write_exports

        print(*write_exports(folder), sep="\n")
    else:
        _run_cycles(folder)


def _run_cycles(folder: Path) -> None:
    from monitor.cycle import Monitor
    from monitor.demo import Demo
    from monitor.replay import replay
    from monitor.store.alerts import list_alerts

    story = Demo(folder)
    config = read_config(story.config_path)
    say("Sources: published Boeing 720 and vacuum-motor figures; a simulated plant and kettle.")
    say("The first run on a machine also compiles the numerics, which takes about a minute.")
    with terminal_progress() as progress:
        start, end = (story.first_cycle - years * _YEAR for years in (_YEARS_REPLAYED, 1))
        replay(config, start, end, _YEAR, progress)
    summaries = []
    with terminal_progress() as progress, Monitor(config, progress) as monitor:
        for as_of in (story.first_cycle, story.second_cycle):
            story.work_until(as_of)
            summaries.append(monitor.run(as_of))
        with monitor.store.reading() as db:
            alerts = list_alerts(db)

    print(f"Replayed {_YEARS_REPLAYED} earlier years, in hindsight.", *summaries, "", sep="\n")
    print_alerts(alerts, Format.TABLE, config.timezone)
    where = shlex.quote(str(story.config_path))
    print(f"\nTry: monitor history --config {where} --subject P-204 --metric beta\n")
    for title, summary in zip(("Baseline report", "Alert report"), summaries, strict=True):
        for warning in summary.problems + summary.warnings:
            say(f"warning: {warning}")
        for path in summary.reports:
            print(f"{title}: {path}")

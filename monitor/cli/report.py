"""`report`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, find_subjects, open_store, parse_time
from monitor.cli.output import printable, say
from monitor.errors import MonitorError, UsageError


def report(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[SUBJECT]", help="An asset, a class or a product; else the fleet."),
    ] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="As it stood then (ISO 8601).")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(help="A .html or .pdf file; '-' prints HTML. Default: in reports.directory."),
    ] = None,
    kind: Annotated[
        Literal["asset", "class", "product"] | None,
        typer.Option(help="Which subject is meant, where several share the name."),
    ] = None,
) -> None:
    """Write the report of a subject or of the fleet, from the store alone."""
    from datetime import UTC, datetime

    from monitor.reports import render_report
    from monitor.reports.files import file_name, write_whole

    form = form_of(output) if output and str(output) != "-" else "html"
    with open_store(config_path) as (config, store):
        moment = None if as_of is None else parse_time(as_of, "--as-of", config)
        subject = None
        if name is not None:
            with store.reading() as db:
                found = sorted(state.subject for state in find_subjects(db, name))
            if not (meant := [each for each in found if kind in (None, each.kind)]):
                raise UsageError(f"there is no {kind} {name!r}")
            subject, *others = meant
            for other in others:
                say(f"This is the {subject.kind}; --kind {other.kind} gives the {other.kind}.")
        content = render_report(store, config, subject, as_of=moment, form=form)

    if str(output) == "-":
        sys.stdout.buffer.write(content)
        return
    day = (moment or datetime.now(UTC)).astimezone(config.timezone).date()
    about = file_name(*subject) if subject else "fleet"
    path = output or config.reports.directory / f"{day}-{about}.html"
    try:
        write_whole(path, content)
    except OSError as error:
        raise MonitorError(f"cannot write {path}: {error.strerror}") from None
    print(printable(str(path)))


def form_of(path: Path) -> Literal["html", "pdf"]:
    suffix = path.suffix.lower()
    if suffix not in (".html", ".htm", ".pdf"):
        raise UsageError(f"--output must end in .html or .pdf, and {path.name!r} does not")
    return "pdf" if suffix == ".pdf" else "html"

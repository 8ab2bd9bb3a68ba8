"""The options that commands share, and the first things that most of them do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.output import Format
from monitor.errors import UsageError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.store import Connection, Store
    from monitor.store.subjects import SubjectState

DEFAULT_CONFIG = Path("monitor.toml")
ConfigPath = Annotated[
    Path, typer.Option("--config", envvar="MONITOR_CONFIG", help="The configuration file.")
]
FormatOption = Annotated[
    Format | None, typer.Option("--format", help="Default: a table on a terminal, CSV in a pipe.")
]
Every = Annotated[str, typer.Option(metavar="SPAN", help="Between cycles, such as 7d.")]


def inner_config(context: typer.Context, path: Path) -> Path:
    """In `alerts ack`, `--config` may stand after either word. The outer one is `context.obj`."""
    source = context.get_parameter_source("config_path")
    return path if source is not None and source.name == "COMMANDLINE" else Path(context.obj)


def read_config(path: Path) -> Config:
    from monitor.config import load_config

    return load_config(path)


@contextmanager
def open_store(path: Path) -> Iterator[tuple[Config, Store]]:
    """The existing store, beside a daemon if one runs."""
    from monitor.config import load_config
    from monitor.store import Store

    config = load_config(path, only_to_read=True)
    with Store(config.store.url) as store:
        store.open()
        yield config, store


def parse_time(text: str, option: str, config: Config) -> datetime:
    """ISO 8601; without an offset it is in the configured zone."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(
            f"{option} {text!r} is not a time such as 2026-03-01 or 2026-03-01T06:00+01:00"
        ) from None
    if not 1800 <= moment.year <= 3000:
        raise UsageError(f"{option} {text!r} is not between the years 1800 and 3000")
    return moment.replace(tzinfo=moment.tzinfo or config.timezone).astimezone(UTC)


def parse_every(text: str) -> timedelta:
    from monitor.config.base import parse_span

    try:
        return parse_span(text)
    except ValueError as error:
        raise UsageError(f"--every {error}") from None


def find_subjects(db: Connection, name: str) -> list[SubjectState]:
    """Those of that name, which an asset, a class and a product may share. Never none."""
    from monitor.store.subjects import near_names, subjects_named

    if found := subjects_named(db, name):
        return found
    near = " or ".join(map(repr, near_names(db, name)))
    raise UsageError(f"there is no subject {name!r}" + (f"; did you mean {near}?" if near else ""))

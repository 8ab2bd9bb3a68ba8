"""A source whose user has flags and a file, and no configuration."""

import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from monitor.config import Config
from monitor.config.sources import Source
from monitor.domain.records import FLAGS


@dataclass
class Hints:
    columns: dict[str, list[str]] = field(default_factory=dict)
    """Roles and their headings; an empty list says that the file has no such column."""
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    """Keys of a source, such as `encoding`."""
    period: str | None = None
    keep_planned: bool = False


class FlaggedSource(Source):
    by_flags = True

    def setting(self, key: str, value: str | int | None = None) -> str:
        return f"--{key.replace('_', '-')}" + ("" if value is None else f" {value}")

    def switch(self, key: str, *, on: bool) -> str:
        return self.setting(key if on else f"no_{key}")

    def leaving_out(self, heading: str, values: list[str]) -> str:
        return f"use {row_flags('drop', heading, values)}"

    def title_of(self, column: str, heading: str) -> str:
        return column if column in FLAGS else heading


def row_flags(flag: str, heading: str, values: list[str]) -> str:
    return " ".join(f"--{flag} {shlex.quote(f'{heading}={value}')}" for value in values)


def configuration(source: dict[str, Any], folder: Path, **tables: Any) -> Config:
    config = Config.of({"sources": {"file": source}, **tables}, folder)
    config.sources["file"] = FlaggedSource.model_construct(**dict(config.sources["file"]))
    return config

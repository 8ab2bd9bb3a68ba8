"""Reads `monitor.toml`, fills in `${NAME}` and says what is wrong with it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pydantic import Field, ValidationError

from monitor.config.analysis import RuleSettings, Settings
from monitor.config.delivery import Email, Endpoint, Webhook
from monitor.config.reports import AlertSettings, Reports
from monitor.config.runtime import Compute, Schedule, StoreSettings
from monitor.config.sources import Source
from monitor.config.web import Web
from monitor.errors import UsageError
from monitor.secrets import redact

_REFERENCE = re.compile(r"\$\{(file:[^}]+|[A-Za-z_]\w*)\}")
_WITH_SECRETS = ("sources", "email", "webhook", "heartbeat", "web")


class Config(Settings):
    sources: dict[str, Source] = Field(default_factory=dict)
    store: StoreSettings = Field(default={}, validate_default=True)
    reports: Reports = Field(default={}, validate_default=True)
    schedule: Schedule = Field(default_factory=Schedule)
    compute: Compute = Field(default_factory=Compute)
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    email: Email | None = None
    webhook: Webhook | None = None
    heartbeat: Endpoint | None = None
    web: Web | None = None

    @property
    def settings(self) -> Settings:
        """The part that estimates depend on, which is safe to store and to send to workers."""
        rules = {key: getattr(self.alerts, key) for key in RuleSettings.model_fields}
        values = {key: getattr(self, key) for key in Settings.model_fields}
        return Settings(**values | {"alerts": RuleSettings(**rules)})

    @classmethod
    def of(cls, tables: dict[str, Any], folder: Path) -> "Config":
        """The configuration that a file in `folder` with these tables would give."""
        try:
            return cls.model_validate(tables, context={"folder": folder.absolute()})
        except ValidationError as error:
            problems = (
                f"{'.'.join(map(str, problem['loc'])) or 'top level'}: "
                + problem["msg"].removeprefix("Value error, ").replace("Field required", "missing")
                for problem in error.errors()
            )
            raise UsageError(redact("\n".join(problems))) from None


class _UnsetError(UsageError):
    """A `${NAME}` has no value."""


def load_config(path: Path, *, only_to_read: bool = False) -> Config:
    """Someone who is `only_to_read` the store need not have the daemon's other secrets."""
    try:
        tables = tomllib.loads(_text(path.read_bytes()))
        try:
            config = Config.of(_expanded(tables, path.parent), path.parent)
        except _UnsetError:
            if not only_to_read:
                raise
            needed = {name: table for name, table in tables.items() if name not in _WITH_SECRETS}
            return Config.of(_expanded(needed, path.parent), path.parent)
        if not config.sources:
            raise UsageError("sources: missing; add a table such as [sources.plant]")
        return config
    except FileNotFoundError:
        raise UsageError(f"there is no {path}; 'monitor init' writes one") from None
    except (OSError, UnicodeError, tomllib.TOMLDecodeError, UsageError) as error:
        raise UsageError(f"{path}: {error}") from None


def _text(content: bytes) -> str:
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def _expanded(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _expanded(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_expanded(item, folder) for item in value]
    if isinstance(value, str):
        return _REFERENCE.sub(lambda reference: _filled(reference, folder), value)
    return value


def _filled(reference: re.Match[str], folder: Path) -> str:
    name = reference[1]
    if name.startswith("file:"):
        try:
            value = _text((folder / name.removeprefix("file:")).read_bytes()).rstrip("\r\n")
        except OSError as error:
            raise _UnsetError(f"${{{name}}} cannot be read: {error.strerror}") from None
    elif name in os.environ:
        value = os.environ[name]
    else:
        raise _UnsetError(f"the environment variable {name} is not set")
    before = _REFERENCE.sub("x", reference.string[: reference.start()])
    in_login = (
        re.fullmatch(r"[\w+]+://[^@/]*", before) and "@" in reference.string[reference.end() :]
    )
    return quote(value, safe="") if in_login else value

"""Writes what `analyze` worked out as a configuration."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_OPENING = """\
# Written by `monitor analyze`. Try it with `monitor check`, then `monitor run` or `monitor serve`.
# To follow newer exports, overwrite the file or give each feed a glob, such as "orders-*.csv".
# `monitor init --config other.toml` shows the keys for mail, the schedule and the web pages.
"""


def configuration_text(tables: dict[str, Any], source: dict[str, Any], folder: Path) -> str:
    """For a file in `folder`."""
    files = Path(source["path"]).resolve()
    if files.is_relative_to(folder.resolve()):
        files = files.relative_to(folder.resolve())
    lines = [_OPENING, *_lines({"timezone": tables["timezone"]}), "", "[sources.file]"]
    lines += _lines(source | {"path": files.as_posix()})
    for name in ("analysis", "warranty"):
        lines += ["", f"[{name}]", *_lines(tables[name])]
    return "\n".join(lines) + "\n"


def _lines(table: dict[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from (f"{key}.{feed} = {_toml(each)}" for feed, each in value.items() if each)
        elif value is not None:
            yield f"{key} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key) for key in value)
        # One heading or value needs no list.
        values = (
            each[0] if isinstance(each, list) and len(each) == 1 else each
            for each in value.values()
        )
        pairs = (f"{key} = {_toml(each)}" for key, each in zip(keys, values, strict=True))
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False)

"""`init`."""

import re
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath
from monitor.errors import UsageError


def init(
    config_path: ConfigPath = DEFAULT_CONFIG,
    preset: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="sql, files, atlas, erpnext, erpnext-warranty, glpi, maximo, odoo or sap-pm.",
        ),
    ] = "sql",
) -> None:
    """Write a commented configuration."""
    from monitor.sources.presets import configuration_text

    text = configuration_text(preset)
    try:
        config_path.parent.mkdir(parents=True, exist_ok=True)
        with config_path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        if config_path.exists():
            raise UsageError(
                f"{config_path} exists and is left alone; name another file with --config"
            ) from None
        raise UsageError(f"{config_path} cannot be written: {error.strerror}") from None
    secret = re.search(r"^url = .*\$\{(\w+)\}", text, re.MULTILINE)
    steps = "Edit its source" + (f", set {secret[1]} in the environment" if secret else "")
    option = "" if config_path == DEFAULT_CONFIG else f" --config {config_path}"
    print(f"Wrote {config_path}. {steps}, then run: monitor check{option}")

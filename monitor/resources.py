"""Finds the folders that ship with the package."""

from pathlib import Path
from typing import Literal


def shipped(folder: Literal["migrations", "templates", "samples"]) -> Path:
    """The folder inside an installed package, else at the root of a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder

"""The versions of the monitor that are measured side by side."""

import atexit
import io
import os
import shutil
import subprocess
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

RELEASED = "bbd4698"
_ROOT = Path(__file__).parent.parent


class Version(NamedTuple):
    folder: Path

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"PYTHONPATH": str(self.folder)}


TODAY = Version(_ROOT)


@cache
def released() -> Version:
    """From the clone's history. It runs on today's libraries."""
    folder = Path(tempfile.mkdtemp(prefix="monitor-released-"))
    atexit.register(shutil.rmtree, folder)
    line = ["git", "-C", str(_ROOT), "archive", RELEASED]
    packed = subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return Version(folder)

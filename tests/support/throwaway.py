"""A small disk and a PostgreSQL server of a test's own, which it may fill, stop and start."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.needs import need_program
from tests.support.smtp import free_port


@contextmanager
def small_disk():
    # Not under pytest's folder, which the server's user may not enter.
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=96m", "tmpfs", folder]
        if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("the right to mount a small disk: run as root")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(disk):
    with suppress(OSError), (disk / "ballast").open("wb", buffering=0) as ballast:
        while True:
            ballast.write(bytes(65536))
    try:
        yield
    finally:
        (disk / "ballast").unlink()


class Postgres:
    def __init__(self, disk):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
        self._program = debian[-1] if debian else need_program("pg_ctl", package="postgresql")
        self._data, self._port = disk / "postgres", free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        self._control("init", "-o", "-U postgres -A trust -E UTF8 --no-sync --wal-segsize=1")

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k '' -c fsync=off"
        self._control("start", "-l", os.devnull, "-o", options)
        return self

    def crash(self):
        self._control("stop", "-m", "immediate", check=False)

    __enter__ = start

    def __exit__(self, *_):
        self.crash()

    def _control(self, *words, check=True):
        user = "postgres" if os.geteuid() == 0 else None
        line = [self._program, "--silent", "-D", self._data, *words]
        subprocess.run(line, user=user, cwd="/", check=check, capture_output=True)

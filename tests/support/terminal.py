"""Types the manual's shell examples, as a reader at a terminal would."""

import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from monitor.cli import main
from tests.support.manual import TUTORIAL, assert_shown, examples_on
from tests.support.plant import monitor, wait_until
from tests.support.smtp import free_port

RUN = {"monitor", "cd", "export", "cat", "cp", "curl", "head", "ls"}
NOT_RUN = {
    "changes the machine": {"apt-get", "install", "useradd"},
    "needs systemd": {"journalctl", "systemctl", "systemd-run"},
    "needs a container engine": {"docker"},
    "needs other machines": {"dask"},
    "builds an environment, as .ci/run does": {".", "make", "pip", "python3", "run"},
    "is a study or a benchmark, which takes minutes": {"python"},
    "is run as printed by tests/deploy/test_backup.py": {"pg_dump", "pg_restore", "rm", "sqlite3"},
}
_PAGES_PORT = "8470"


def commands_of(example):
    """Without comments. A continued line is joined, and a function stands for its body."""
    code = re.sub(r"(?m)^\w+\(\) \{$|^\}$|(^|\s)#.*$", "", example.code.replace("\\\n", " "))
    return [line.strip() for line in code.splitlines() if line.strip()]


def program_of(command):
    return next(word for word in shlex.split(command) if "=" not in word).rpartition("/")[2]


class _Screen(io.StringIO):
    def isatty(self):
        return True


class Terminal(ExitStack):
    """`monitor` runs in this process to save its imports, but `monitor serve` in its own."""

    def __init__(self, folder):
        super().__init__()
        self.port = free_port()
        self.enter_context(chdir(folder))
        self.enter_context(patch.dict(os.environ, COLUMNS="200", no_proxy="127.0.0.1"))
        os.environ.pop("MONITOR_CONFIG", None)

    def on_free_port(self, text):
        return text.replace(_PAGES_PORT, str(self.port))

    def type(self, command):
        """What it printed. It must succeed, and `monitor` must give a result."""
        command = self.on_free_port(command)
        if program_of(command) not in ("monitor", "cd", "export"):
            return _shell(command)
        command, _, file = command.partition(" > ")
        match _shell(f"printf '%s\\0' {command}").split("\0")[:-1]:
            case ["cd", folder]:
                os.chdir(folder)
            case ["export", setting]:
                os.environ.update([setting.split("=", 1)])
            case ["monitor", "serve", *flags]:
                return self._serve(flags)
            case ["monitor", *arguments]:
                return _monitor(arguments, file.strip())
            case _:
                raise AssertionError(f"cannot type {command!r}")
        return ""

    def _serve(self, flags):
        """Waits for the first cycle, and leaves the daemon running."""
        log = Path("serve.log").absolute()
        line = [sys.executable, "-m", "monitor", "serve", *flags]
        with log.open("w") as file:
            daemon = self.enter_context(subprocess.Popen(line, stdout=file, stderr=file))
        self.callback(_stop, daemon, log)
        wait_until(lambda: re.search("Cycle as of|ERROR", log.read_text()) or daemon.poll())
        return log.read_text()


def _stop(daemon, log):
    daemon.terminate()
    assert daemon.wait() == 0, log.read_text()
    assert not re.search("WARNING|ERROR", log.read_text()), log.read_text()


def _shell(command):
    ran = subprocess.run(["sh", "-c", command], capture_output=True, text=True)
    assert ran.returncode == 0, f"{command}\n{ran.stderr}"
    return ran.stdout


def _monitor(arguments, file):
    remarks = io.StringIO()
    with Path(file).open("w", encoding="utf-8") if file else _Screen() as results:
        with redirect_stdout(results), redirect_stderr(remarks), pytest.raises(SystemExit) as ended:
            main(arguments)
        shown = "" if file else re.sub(r"\x1b\[[\d;]*m", "", results.getvalue())
    printed = remarks.getvalue() + shown
    complaint = f"monitor {shlex.join(arguments)}\n{printed}"
    assert not ended.value.code, complaint
    if "--output" in arguments:
        file = file or arguments[arguments.index("--output") + 1]
    assert Path(file).stat().st_size if file else shown, complaint
    return printed


def _with_own_id(command):
    """The plant's calendar ends today, so a false alert may or may not come before the pump's."""
    if not command.startswith("monitor alerts ack"):
        return command
    alerts = monitor("alerts", "--format", "json").json
    [pump] = [each for each in alerts if (each["subject"], each["kind"]) == ("P-204", "trend")]
    return re.sub(r"ack \d+", f"ack {pump['id']}", command)


def follow_tutorial(terminal):
    """From start to end. Yields each example once it is done, so that a caller can look around."""
    for example in examples_on(TUTORIAL):
        if example.language == "toml":
            settings = terminal.on_free_port(example.code) + "[compute]\nworkers = 1\n"
            Path("monitor.toml").write_text(settings)
        else:
            printed = "".join(map(terminal.type, map(_with_own_id, commands_of(example))))
            assert_shown(example, printed, whole=False)
        yield example

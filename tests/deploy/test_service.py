"""The unit, and the daemon under the conditions that the unit sets."""

import os
import re
import shutil
import signal
import site
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from monitor.config import load_config
from tests.support.needs import need_program
from tests.support.plant import Plant, wait_until

ROOT = Path(__file__).parents[2]
UNIT = (ROOT / "deploy" / "reliability-monitor.service").read_text()
ENVIRONMENT = dict(re.findall(r"^Environment=(\w+)=(.*)", UNIT, re.M))
NOBODY = 65534


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    need_program("systemd-analyze", package="systemd")
    # It insists that the command exists.
    unit = tmp_path / "reliability-monitor.service"
    unit.write_text(UNIT.replace("/opt/reliability-monitor/bin/monitor", sys.executable))
    ran = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert unit.name not in ran.stdout + ran.stderr  # a misspelt key is only a warning


def test_the_container_has_the_units_environment():
    recipe = (ROOT / "deploy" / "Containerfile").read_text()
    assert ENVIRONMENT.items() <= dict(re.findall(r"([A-Z_]+)=(\S+)", recipe)).items()


@pytest.mark.parametrize("in_container", [False, True])
def test_the_example_loads_and_writes_only_where_it_may(tmp_path, monkeypatch, in_container):
    text = (ROOT / "deploy" / "monitor.toml").read_text()
    if in_container:
        text = re.sub(r"^(\w+) = .*\n# (?=\1 = )", "", text, flags=re.M).replace("# token", "token")
    for name in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(name, f"value-of-{name}")
    (tmp_path / "monitor.toml").write_text(text)
    config = load_config(tmp_path / "monitor.toml")
    state = Path("/var/lib", re.search(r"^StateDirectory=(.*)", UNIT, re.M)[1])
    assert config.reports.directory.is_relative_to(state)
    if in_container:
        assert (config.store.url.host, config.web.address) == ("store", ("0.0.0.0", 8470))
    else:
        assert Path(config.store.url.database).is_relative_to(state)


@pytest.fixture
def machine():
    """Not `tmp_path`, which only its owner may enter."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


def _open_to_all(path):
    path = path.resolve()
    return all(part.stat().st_mode & 0o001 for part in (path, *path.parents))


def _python_for_nobody():
    """This interpreter may live in root's home; the system's serves if it is the same version."""
    for python in (sys.executable, "/usr/bin/python{}.{}".format(*sys.version_info)):
        if Path(python).exists() and _open_to_all(Path(python)):
            return Path(python).resolve()
    pytest.skip("a Python that any user may run: install this version outside /root")


def _install(folder):
    """The package laid out as in the wheel, and where its dependencies are."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "monitor", folder / "monitor", ignore=ignored)
    for shipped in ("migrations", "templates"):
        shutil.copytree(ROOT / shipped, folder / "monitor" / shipped, ignore=ignored)
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o555)
    packages = Path(site.getsitepackages()[0])
    if os.geteuid() == 0 and not _open_to_all(packages):
        packages = shutil.copytree(packages, folder.with_name("packages"))
    return f"{folder}:{packages}"


@pytest.mark.pdf
def test_the_daemon_reports_without_privileges_from_a_read_only_install(machine, mail_server):
    as_root = os.geteuid() == 0
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if as_root else {}
    state, cache, home = machine / "state", machine / "cache", machine / "home"
    home.mkdir(0o555)
    for writable in (state, cache, machine / "tmp"):
        writable.mkdir()
        if as_root:
            os.chown(writable, NOBODY, NOBODY)
    plant = Plant(machine / "etc", store=f"sqlite:///{state}/monitor.db")
    plant.tables |= {"reports": {"directory": state / "reports"}, "email": mail_server.settings()}
    plant.add_asset("P-204", [100, 300, 200, 50])
    environment = {
        name: value.replace("/var/cache/reliability-monitor", str(cache))
        for name, value in ENVIRONMENT.items()
    } | {
        "MONITOR_CONFIG": str(plant.config),
        "PYTHONPATH": _install(machine / "install"),
        "HOME": str(home),
        "TMPDIR": str(machine / "tmp"),
        "PATH": os.defpath,
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [_python_for_nobody() if as_root else sys.executable, "-m", "monitor", "serve"]
    with (plant.folder / "log.txt").open("w") as log:
        daemon = subprocess.Popen(command, env=environment, cwd=state, stderr=log, **user)
    try:
        wait_until(lambda: "Cycle as of" in plant.log or daemon.poll() is not None)
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(60) == 0, plant.log
    finally:
        daemon.kill()

    assert not re.search("warning|error|traceback", plant.log, re.I), plant.log
    assert plant.stored("SELECT * FROM result_latest WHERE status = 'failed'") == []
    [mail] = mail_server.received
    [report] = (state / "reports").rglob("*.pdf")
    assert report.read_bytes() in mail.attachments.values()
    assert report.stat().st_uid != 0
    assert list((cache / "numba").rglob("*.nbc"))
    assert list((cache / "matplotlib").glob("fontlist*"))

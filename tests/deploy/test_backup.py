"""The backup and restore commands of docs/operations.md, run as printed."""

import getpass
import os
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from monitor.config import load_config
from monitor.cycle import Monitor
from tests.support.databases import scratch_database
from tests.support.needs import need_program
from tests.support.plant import Plant, at

PAGE = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()


def run_block(title, plant):
    script = re.search(rf"```sh\n# {title}\n(.*?)```", PAGE, re.S)[1]
    script = script.replace("/var/lib/reliability-monitor", str(plant.folder))
    script = script.replace("-o reliability-monitor", f"-o {getpass.getuser()}")
    url = plant.tables["store"]["url"].replace("+psycopg", "")
    environment = os.environ | {"STORE_URL": url}
    subprocess.run(["sh", "-ec", script], cwd=plant.folder, env=environment, check=True)


@pytest.mark.parametrize(("kind", "tool"), [("SQLite", "sqlite3"), ("PostgreSQL", "pg_dump")])
def test_a_backup_taken_while_the_store_is_held_restores_and_catches_up(tmp_path, kind, tool):
    need_program(tool, package={"SQLite": "sqlite3", "PostgreSQL": "postgresql"}[kind])
    with ExitStack() as stack:
        first = second = f"sqlite:///{tmp_path}/monitor.db"
        if kind == "PostgreSQL":
            first, second = (stack.enter_context(scratch_database("postgresql")) for _ in "12")
        plant = Plant(tmp_path, store=first)
        plant.add_asset("P-204", [100, 300, 200, 50])
        with Monitor(load_config(plant.config)) as monitor:
            monitor.run(at(1000), tell=False)
            backed_up = plant.listed("history")
            run_block(f"Back up {kind}", plant)
            plant.add_failures("P-204", [at(1500)])
            monitor.run(at(2000), tell=False)
        undisturbed = plant.listed("history")
        assert 0 < len(backed_up) < len(undisturbed)

        plant.tables["store"]["url"] = second
        run_block(f"Restore {kind}", plant)
        assert plant.listed("history") == backed_up
        assert plant.cycle(at(2000)).new == 1
        assert plant.listed("history") == undisturbed

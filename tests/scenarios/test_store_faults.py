"""The store restarts or its disk fills, and nothing is lost."""

from datetime import UTC, datetime, timedelta

import pytest

from monitor.config import load_config
from monitor.cycle import Monitor
from monitor.errors import StoreBusyError
from tests.support.plant import Plant, at, gaps_of, wait_until
from tests.support.throwaway import Postgres, filled, small_disk

ESTIMATES = "SELECT subject, analysis, metric, key, value, lower, upper FROM estimate_latest"


@pytest.fixture
def disk():
    with small_disk() as folder:
        yield folder


@pytest.fixture
def server(disk):
    with Postgres(disk) as postgres:
        yield postgres


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_full_disk_fails_the_cycle_clearly_and_the_next_one_finishes_it(
    tmp_path, disk, mail_server, request, kind
):
    server = request.getfixturevalue("server") if kind == "postgresql" else None
    plant = Plant(tmp_path, store=server.url if server else f"sqlite:///{disk}/monitor.db")
    plant.tables["email"] = mail_server.settings()
    plant.source["silent_after"] = "10y"
    plant.skip_drawing()
    times = plant.add_asset("P-204", gaps_of(0, (40, 300)))
    plant.run(times[-1])
    plant.add_failures("P-204", [times[-1] + timedelta(hours=h) for h in range(1, 600)])

    with filled(disk), plant.start("run", "--as-of", at(20_000).isoformat()) as process:
        assert process.wait() == 1
    assert plant.log.startswith("error: the store at")
    assert "Traceback" not in plant.log
    if server:  # it may have shut itself down
        server.crash()
        server.start()
    assert plant.listed("status")["last_cycle"]["as_of"] == times[-1].isoformat()

    plant.run(at(20_000))
    fresh = Plant(tmp_path / "fresh", source=plant.source_url)
    fresh.cycle(at(20_000))
    assert set(plant.stored(ESTIMATES)) == set(fresh.stored(ESTIMATES))
    assert ["P-204" in mail.message["Subject"] for mail in mail_server.received] == [False, True]


def test_the_daemon_outlives_a_restart_of_its_store_and_takes_its_lock_again(tmp_path, server):
    plant = Plant(tmp_path, store=server.url)
    plant.tables["schedule"] = {"every": "0.3s"}
    plant.skip_drawing()
    with plant.serving() as process:
        plant.wait_for_cycles(1)
        server.crash()
        wait_until(lambda: "the cycle failed: the store at" in plant.log)
        ran = plant.command("status")
        assert (ran.status, "the store at" in ran.err) == (1, True)

        plant.add_failures("A", [datetime.now(UTC) - timedelta(days=day) for day in range(4)])
        server.start()
        plant.wait_for_cycles(2)
        assert plant.latest("A", "trend")["failures"] == 3
        assert plant.command("run").status == 3
        process.terminate()
        assert process.wait(60) == 0


def test_an_instance_that_lost_its_lock_to_another_writes_nothing(tmp_path, server):
    config = load_config(Plant(tmp_path, store=server.url).config)
    with Monitor(config) as first:
        server.crash()
        server.start()
        with Monitor(config), pytest.raises(StoreBusyError):
            first.run(tell=False)

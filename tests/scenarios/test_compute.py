"""Worker processes and a real Dask cluster give the same estimates, and may die."""

import math
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from dataclasses import replace

import psutil
import pytest

from monitor import __version__
from monitor.analyses.describe import msm
from monitor.analyses.rules import trend_watch
from monitor.analyses.run import loader, tasks
from monitor.analyses.run.jobs import Batch, Job
from monitor.analyses.run.workers import Workers
from monitor.config import load_config
from monitor.config.runtime import Compute
from monitor.cycle import Monitor
from monitor.domain.records import Subject
from monitor.domain.results import Curve, Estimate, Result
from monitor.errors import ComputeError
from tests.support.plant import Plant, at, gaps_of, wait_until
from tests.support.smtp import free_port

AS_OF = at(9000)
ESTIMATES = "SELECT subject, analysis, metric, key, value, lower, upper FROM estimate_latest"


@pytest.fixture
def fleet(plant, monkeypatch):
    monkeypatch.setattr(loader, "_LIGHTEST", 60)
    for seed in range(40):
        plant.add_asset(f"A{seed}", gaps_of(seed, (25, 300)), of=f"class {seed % 2}")
    return plant


def alone(fleet):
    plain = Plant(fleet.folder / "alone", source=fleet.source_url)
    plain.cycle(AS_OF)
    assert plain.latest("A39", "trend")["failures"] > 10  # or two empty stores would agree
    return set(plain.stored(ESTIMATES))


def workers_of(pid):
    children = (child for child in psutil.Process(pid).children() if child.status() != "zombie")
    return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]


def cycle_with_a_kill(plant, victims):
    """Kills a worker once the third batch is in."""
    batches, killed = [], []

    def watch(work, *_):
        batches.append(work)
        if batches.count("analysing each asset") == 3:
            killed.append(victims()[0])
            killed[0].kill()

    with Monitor(load_config(plant.config), watch) as monitor:
        summary = monitor.run(AS_OF, tell=False)
    assert (len(killed), summary.analysed, summary.problems) == (1, 40, [])


def test_local_workers_give_the_same_estimates_though_one_is_killed(fleet):
    fleet.tables["compute"] = {"workers": 2}
    cycle_with_a_kill(fleet, lambda: workers_of(os.getpid()))
    assert set(fleet.stored(ESTIMATES)) == alone(fleet)
    assert workers_of(os.getpid()) == []


SCRIPT = """
import sys
from datetime import datetime
from pathlib import Path

from monitor.analyses.run import loader
from monitor.config import load_config
from monitor.cycle import Monitor

loader._LIGHTEST = 60
with Monitor(load_config(Path("monitor.toml"))) as monitor:
    summary = monitor.run(datetime.fromisoformat(sys.argv[1]), tell=False)
    print(summary.analysed, summary.problems, summary.warnings, flush=True)
    input()
"""


@pytest.mark.parametrize("ending", ["killed", "Ctrl-C"])
def test_a_script_needs_no_main_guard_and_its_workers_end_with_it(plant, ending):
    for seed in range(12):
        plant.add_asset(f"A{seed}", gaps_of(seed, (25, 300)))
    plant.tables["compute"] = {"workers": 2}
    (folder := plant.config.parent).joinpath("script.py").write_text(SCRIPT)
    line = [sys.executable, "script.py", AS_OF.isoformat()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(line, cwd=folder, text=True, start_new_session=True, **pipes) as script:
        assert script.stdout.readline() == "12 [] []\n"
        workers = workers_of(script.pid)
        if ending == "killed":
            script.kill()
        else:
            os.killpg(script.pid, signal.SIGINT)
        # The workers share these pipes, which therefore end only when they have.
        out, err = script.communicate(timeout=60)
    assert (len(workers), out, err.count("Traceback")) == (2, "", ending == "Ctrl-C")


class Poison:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def batch_of(plant, *jobs):
    return Batch(list(jobs), AS_OF, load_config(plant.config).settings, {}, __version__)


def test_a_subject_that_kills_its_worker_costs_only_itself(plant):
    jobs = [Job(Subject("asset", name), records=[Poison()] * (name == "B")) for name in "ABCD"]
    batches = [batch_of(plant, *some) for some in (jobs[:2], jobs[2:3], jobs[3:])]
    with closing(Workers(Compute(workers=2))) as workers:
        outcomes = [outcome for some in workers.run(batches) for outcome in some]
    assert [outcome.subject for outcome in outcomes] == [job.subject for job in jobs]
    assert [outcome.records_read for outcome in outcomes] == [True, False, True, True]


def test_workers_that_cannot_work_at_all_are_an_error_and_no_subject_is_blamed(plant):
    batch = replace(batch_of(plant, Job(Subject("asset", "A"))), version=Poison())
    with pytest.raises(ComputeError, match="crash even with nothing to analyse"):
        next(Workers(Compute(workers=2)).run([batch] * 3))


def test_a_dask_cluster_gives_the_same_estimates_though_a_worker_is_killed(fleet, tmp_path):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *quiet]
    log = tmp_path / "dask.txt"
    # A bare environment and another folder: a worker has no way to a credential. It keeps what
    # chooses the code and the processor's kernels, since the estimates must agree to the last bit.
    kept = ("HOME", "PYTHONPATH", "OPENBLAS_", "NPY_", "NUMBA_")
    options = {"env": {k: v for k, v in os.environ.items() if k.startswith(kept)}, "cwd": "/"}
    with ExitStack() as stack:
        processes = []
        for words in (["scheduler", "--port", str(port), *quiet], worker, worker):
            output = stack.enter_context(log.open("a"))
            line = [sys.executable, "-m", "dask", *words]
            processes.append(stack.enter_context(subprocess.Popen(line, stderr=output, **options)))
            stack.callback(processes[-1].kill)
        wait_until(lambda: log.read_text().count("Registered to") == 2)
        fleet.tables["compute"] = {"dask": address}
        cycle_with_a_kill(fleet, lambda: processes[1:])
    assert set(fleet.stored(ESTIMATES)) == alone(fleet)


def test_an_unreachable_scheduler_is_a_clear_error_and_the_work_stays_due(plant):
    plant.add_asset("A", gaps_of(0, (40, 200), (25, 10)))
    address = f"tcp://127.0.0.1:{free_port()}"
    plant.tables["compute"] = {"dask": address, "dask_timeout": "1s"}
    plant.skip_drawing()
    [problem] = plant.run(at(20_000), status=1)["problems"]
    assert problem.startswith(f"the Dask scheduler at {address} cannot be reached")

    plant.tables["compute"] = {"workers": 1}
    assert plant.cycle(at(20_000)).analysed == 1
    assert plant.alerts(kind="trend", historical=True)


def test_an_analysis_that_throws_costs_only_itself_and_withdraws_nothing(
    plant_on_each_store, monkeypatch
):
    plant = plant_on_each_store
    for name in ("A", "B"):
        plant.add_asset(name, gaps_of(0, (40, 200), (25, 10)))
    plant.cycle(at(20_000))
    rule = trend_watch.as_they_stand

    def throws_for_a(signals, assets):
        return 1 / 0 if assets[0].asset == "A" else rule(signals, assets)

    monkeypatch.setattr(trend_watch, "as_they_stand", throws_for_a)
    assert plant.cycle(at(20_001), full=True).analysed == 2
    [failed] = plant.listed("status")["failed_analyses"]
    assert (failed["subject"], failed["reason"]) == ("A", "ZeroDivisionError: division by zero")
    assert plant.latest("A", "trend")["failures"] == 65
    assert len(plant.alerts(kind="trend", status="open")) == 2


def test_a_subject_past_the_limit_is_refused_by_name(plant, monkeypatch):
    monkeypatch.setitem(loader.MOST_RECORDS, "asset", 20)
    plant.add_asset("long", [5] * 30)
    plant.add_asset("short", [5] * 3)
    plant.cycle(at(200))
    failed = {
        (each["subject"], each["reason"]) for each in plant.listed("status")["failed_analyses"]
    }
    assert failed == {("long", "it has more than 20 records, the limit")}
    assert plant.latest("short", "trend")["failures"] == 3


def test_an_asset_that_fails_as_a_whole_stays_in_its_class_and_is_tried_again(plant, monkeypatch):
    for name in ("A", "B"):
        plant.add_asset(name, [5] * 3, of="pump")
    plant.cycle(at(20))
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "read_asset", lambda *_: [0] * 2**62)
        assert "analyses failed" in plant.cycle(at(21), full=True).warnings[0]
    assert plant.latest("pump", "records")["assets"] == 2
    assert plant.cycle(at(27)).analysed == 2
    assert plant.listed("status")["failed_analyses"] == []


@pytest.mark.parametrize(
    "result",
    [Result(curves={"line": Curve([0.0], [math.inf])}), Result(estimates=[Estimate("new", "", 1)])],
    ids=["not finite", "not declared"],
)
def test_a_result_that_could_not_be_read_back_is_stored_as_failed(plant, monkeypatch, result):
    plant.add_asset("A", [5] * 3)
    monkeypatch.setattr(msm, "analyse_asset", lambda *_: result)
    plant.cycle(at(20))
    assert [each["analysis"] for each in plant.listed("status")["failed_analyses"]] == ["msm"]


def test_a_cycle_whose_analyses_all_fail_is_a_problem(plant, monkeypatch):
    plant.add_asset("A", [5] * 3)
    plant.skip_drawing()
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "_code", lambda _: 1 / 0)
        summary = plant.run(at(20), status=1)
    assert summary["problems"] == ["every analysis failed: ZeroDivisionError: division by zero"]
    assert plant.run(at(21), "--full")["problems"] == []

"""Format 1's results are packed whole, with word of progress, however often that is killed."""

import signal
import subprocess
import sys
from functools import partial

import pytest

from monitor.config import load_config
from monitor.domain.records import Subject
from monitor.store import Store
from monitor.store.results import results_at
from tests.support.data import ROOT
from tests.support.databases import engine_for
from tests.support.freeze_format import FEEDS, LAST_CYCLE, fill_source, thaw
from tests.support.plant import Plant, at

VIEWS = ("estimate_history", "estimate_latest", "result_history", "result_latest")
KILLED_AT_THE_SECOND_COMMIT = """
import os, sys
import sqlalchemy as sa
from monitor.cli import main

commits = iter([False, True])
sa.event.listen(sa.Engine, "commit", lambda _: next(commits) and os.kill(os.getpid(), 9))
main(["status", "--config", sys.argv[1]])
"""


@pytest.fixture
def old(store_url, tmp_path):
    thaw("0001", store_url)
    return Plant(tmp_path, store=store_url, feeds=FEEDS)


def execute(plant, *statements):
    with engine_for(plant.tables["store"]["url"]).begin() as db:
        return [db.exec_driver_sql(statement) for statement in statements]


def views(plant, like=None):
    """With the columns of `like`."""
    order = {view: "result_id, position" if "estimate" in view else "result_id" for view in VIEWS}
    rows = {view: plant.stored(f"SELECT * FROM {view} ORDER BY {order[view]}") for view in VIEWS}
    return {v: [row[: len((like or rows)[v][0])] for row in rows[v]] for v in VIEWS}


def test_the_views_give_every_row_that_they_gave_though_the_migration_is_killed(old):
    # More than two batches, with the gaps in their ids that thinning leaves.
    copies = "WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n WHERE k < 900) "
    execute(
        old,
        f"""{copies} INSERT INTO results SELECT id + 100 * k, subject_id, analysis, cycle_id, as_of,
            input_digest, status, reason, signals, CASE WHEN k < 3 THEN detail END
        FROM results, n WHERE (id + k) / 7 * 7 <> id + k""",
        f"""{copies} INSERT INTO estimates SELECT result_id + 100 * k, position, metric, key,
            value / k, lower, upper, note
        FROM estimates, n WHERE (result_id + k) / 7 * 7 <> result_id + k AND k / 50 * 50 = k""",
    )
    before = views(old)
    assert len(before["result_history"]) > 20_000

    line = [sys.executable, "-c", KILLED_AT_THE_SECOND_COMMIT, old.config]
    killed = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert (killed.returncode, "upgrading the store: 0%" in killed.stderr) == (
        -signal.SIGKILL,
        True,
    )
    assert views(old, before) == before

    resume = partial(subprocess.run, [line[0], "-m", "monitor", "status", "--config", line[-1]])
    while (again := resume(capture_output=True, text=True)).returncode == 3:
        pass  # PostgreSQL has not yet noticed that the last one died
    assert "upgrading the store: 0%" not in again.stderr
    assert "upgrading the store: 100%" in again.stderr
    assert views(old, before) == before


def test_a_view_that_a_user_built_on_ours_goes_on_working(old):
    execute(old, "CREATE VIEW mine AS SELECT subject, value FROM estimate_latest WHERE key = '1'")
    before = sorted(old.stored("SELECT * FROM mine"))
    old.listed("alerts")
    assert sorted(old.stored("SELECT * FROM mine")) == before != []


def test_migrated_results_keep_their_charts_and_are_thinned_only_when_asked(old):
    def then():
        with Store(load_config(old.config).store.url) as store, store.reading() as db:
            return results_at(db, Subject("asset", "P-204"), LAST_CYCLE)

    history, stood = old.listed("history"), then()
    assert stood["records"].result.curves and stood["trend_watch"].result.signals
    fill_source(old)
    old.cycle(at(40_000))
    assert (old.listed("history")[: len(history)], then()) == (history, stood)

    details = old.stored("SELECT count(*) FROM plain_details")
    old.tables["store"] |= {"thin_after": "1d", "thin_to": "10y"}
    old.cycle(at(120_000))
    assert old.stored("SELECT count(*) FROM plain_details") < details
    assert then() == stood  # behind its alert

"""Sources that are down, slow, frozen or cut off."""

import gc
import socket
import sqlite3
import sys
from contextlib import closing
from zoneinfo import ZoneInfo

import psutil
import pytest
import sqlalchemy as sa

from monitor.domain.records import FEEDS
from monitor.errors import SourceError
from monitor.sources.reader import open_feed
from tests.support.feeds import read_query, source_of
from tests.support.proxy import failing_proxy

pytestmark = pytest.mark.filterwarnings("error")

COUNTING = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)"
MANY = {
    "postgresql": "generate_series(1, 50000)",
    "mariadb": "seq_1_to_50000",
    "sqlite": f"({COUNTING} SELECT i FROM n LIMIT 50000)",
}


def many_rows(database):
    return f"SELECT 'P' AS asset, '2024-01-05' AS failed_at FROM {MANY[database.kind]}"


def opened(url, query, **keys):
    return open_feed(source_of(url=url, failures=query, **keys), FEEDS["failures"], ZoneInfo("UTC"))


@pytest.mark.parametrize("scheme", ["postgresql", "mysql"])
def test_a_server_that_is_down_is_an_error_without_the_password(scheme):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"{scheme}://reader:hunter2secret@127.0.0.1:{unused.getsockname()[1]}/plant"
        with pytest.raises(SourceError, match=r"cannot connect to 127.0.0.1.*refused") as caught:
            read_query(url, "SELECT 1")
    assert "hunter2" not in str(caught.value)
    assert caught.value.__cause__ is None


def test_a_secret_that_the_server_echoes_is_hidden(postgresql):
    url = sa.make_url(postgresql.url)
    secret = url.password or "echoed_secret"
    with pytest.raises(SourceError, match=r'"\*\*\*"'):
        read_query(url.set(password=secret).render_as_string(False), f'SELECT * FROM "{secret}"')


def test_a_slow_query_meets_the_time_limit(database):
    slow = {
        "postgresql": "pg_sleep(60) IS NULL",
        "mariadb": "(SELECT SUM(seq * seq) FROM seq_1_to_10000000000)",
        "sqlite": f"({COUNTING} SELECT MAX(i) FROM n)",
    }
    with pytest.raises(SourceError, match=r"time limit of 0.3 s"):
        database.read(f"SELECT 1 AS asset, {slow[database.kind]} AS failed_at", timeout="0.3s")


def test_the_limit_holds_though_each_fetch_is_quick(postgresql):
    query = (
        "SELECT 'P' AS asset, '2024-01-05' AS failed_at, pg_sleep((i % 5000 = 0)::int * 0.2) "
        "FROM generate_series(1, 100000) i"
    )
    with pytest.raises(SourceError, match="time limit"):
        postgresql.read(query, timeout="0.7s")


@pytest.mark.parametrize("after_bytes", [0, 400_000])
def test_a_server_that_freezes_meets_the_time_limit(server, after_bytes):
    with (
        failing_proxy(server.url, "hang", after_bytes) as url,
        pytest.raises(SourceError, match="time limit"),
    ):
        read_query(url, many_rows(server), timeout="1s")


def test_a_connection_that_drops_mid_scan_is_never_a_finished_scan(server):
    rows = []
    with (
        failing_proxy(server.url, "drop", 400_000) as url,
        pytest.raises(SourceError, match="the scan broke off"),
        opened(url, many_rows(server)) as scan,
    ):
        for row in scan.rows:
            rows.append(row)
    assert 0 < len(rows) < 50_000
    assert scan.mark is None


def test_nothing_stays_open_after_a_scan_however_it_ends(database):
    def descriptors():
        return psutil.Process().num_fds()

    database.read()
    gc.collect()
    before = descriptors()
    with opened(database.url, many_rows(database)) as abandoned:
        next(abandoned.rows)
    with pytest.raises(SourceError) as kept:
        database.read("SELECT nonsense FROM orders")
    finished = database.read()
    assert descriptors() <= before
    del abandoned, kept, finished
    gc.collect()


def test_each_scan_sees_rows_committed_since_the_last(database):
    assert database.ids(None) == []
    database.add(1, None)
    assert database.ids(None) == [1]


def test_a_locked_sqlite_file_is_an_error_and_not_an_empty_feed(sqlite):
    with closing(sqlite3.connect(sa.make_url(sqlite.url).database)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        with pytest.raises(SourceError, match=r"locked|time limit"):
            sqlite.read(timeout="0.2s")


@pytest.mark.parametrize(("scheme", "module"), [("mssql", "pyodbc"), ("oracle", "oracledb")])
def test_a_missing_driver_names_its_extra(monkeypatch, scheme, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SourceError, match=rf"pip install 'reliability-monitor\[{scheme}\]'"):
        read_query(f"{scheme}://reader@127.0.0.1/plant", "SELECT 1")

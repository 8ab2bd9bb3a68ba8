"""Reading only what changed, without losing a row."""

from datetime import UTC, datetime, timedelta

import pytest

from monitor.sources.database import feed
from tests.support.databases import engine_for


def test_a_mark_leaves_old_rows_in_the_database(database):
    database.add(1, "2024-01-01 00:10:00")
    database.add(2, "2024-03-01 11:30:00")
    database.add(3, "2024-03-01 12:00:00")
    first = database.read()
    database.add(4, "2024-03-02 08:00:00")
    second = database.read(mark=first.mark)
    assert (first.whole, second.whole) == (True, False)
    assert database.ids(first.mark) == [2, 3, 4]
    assert database.ids(first.mark, overlap="10m") == [3, 4]
    assert database.ids(second.mark) == [4]


def test_a_row_that_commits_late_is_caught_by_the_overlap(server):
    with engine_for(server.url).connect() as slow:
        slow.exec_driver_sql(
            "INSERT INTO orders VALUES (1, 'P', '2024-01-05', NULL, '2024-03-01 11:50:00')"
        )
        server.add(2, "2024-03-01 12:00:00")
        first = server.read()
        slow.commit()
    assert [record.id for record in first.records] == ["2"]
    assert server.ids(first.mark) == [1, 2]


def test_missing_and_future_stamps_are_always_read_and_never_move_the_mark(database):
    tomorrow = f"{datetime.now(UTC) + timedelta(days=1):%Y-%m-%d %H:%M:%S}"
    stamps = [None, "9999-12-31 00:00:00", tomorrow, "1900-01-01 00:00:00", "2024-01-01 00:10:00"]
    for id, stamp in enumerate([*stamps, "2024-03-01 12:00:00"], 1):
        database.add(id, stamp)
    mark = database.read().mark
    database.add(7, "2024-03-01 12:05:00")
    assert database.ids(mark) == [1, 2, 3, 4, 6, 7]


def test_naive_stamps_that_step_back_in_autumn_are_not_lost(database):
    berlin = {"timezone": "Europe/Berlin", "overlap": "1m"}
    database.add(1, "2023-10-28 12:00:00")
    database.add(2, "2023-10-29 02:50:00")
    mark = database.read(**berlin).mark
    database.add(3, "2023-10-29 02:05:00")
    assert database.ids(mark, **berlin) == [2, 3]


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "America/Los_Angeles"])
@pytest.mark.parametrize("kind", ["TIMESTAMP", "TIMESTAMPTZ"])
def test_the_filter_is_in_the_columns_own_zone(postgresql, zone, kind):
    postgresql.sql(f"ALTER TABLE orders ALTER updated_at TYPE {kind}")
    for id, clock in enumerate(["10:00", "11:30", "12:00"], 1):
        postgresql.add(id, f"2024-03-01 {clock}:00+00")
    assert postgresql.ids(postgresql.read(timezone=zone).mark, timezone=zone) == [2, 3]


def test_sqlite_stamps_in_any_spelling_are_compared_as_times(sqlite):
    sqlite.add(1, "2024-03-01 12:00:00")
    mark = sqlite.read().mark
    recent = ["2024-03-01T12:10:00Z", "2024-02-29T23:30:00-12:00", "2024/03/01 12:10", "1 Mar 2025"]
    recent += ["1709295000", "1709295000000", "2460371.1", "soon"]
    old = ["2024-03-01T10:00:00", "2024-03-01T20:00:00+10:00", "2023-01-01", "1700000000"]
    for id, stamp in enumerate(recent + old, 2):
        sqlite.add(id, stamp)
    assert sqlite.ids(mark) == list(range(1, len(recent) + 2))


def test_a_table_loaded_at_once_is_not_read_whole_for_ever(database, monkeypatch):
    for id in (1, 2):
        database.add(id, "2024-03-01 12:00:00")
    mark = database.read(mark=database.read().mark).mark
    assert database.ids(mark) == [1, 2]
    monkeypatch.setattr(feed, "now", lambda: datetime.now(UTC) + timedelta(hours=5))
    mark = database.read(mark=mark).mark
    assert database.ids(mark) == []
    database.add(3, "2024-03-01 12:00:01")
    assert database.ids(mark) == [3]


def test_a_stamp_that_is_only_a_date_stays_open_all_day(database, monkeypatch):
    database.add(1, "2024-03-01")
    mark = database.read().mark
    monkeypatch.setattr(feed, "now", lambda: datetime.now(UTC) + timedelta(hours=20))
    mark = database.read(mark=mark).mark
    database.add(2, "2024-03-01")
    assert database.ids(mark) == [1, 2]


@pytest.mark.parametrize(
    "columns",
    [
        "asset, failed_at, updated_at",
        "id, asset, failed_at",
        "NULL AS id, asset, failed_at, updated_at",
        "id, asset, '25/03/2024' AS failed_at, updated_at",
    ],
)
def test_no_mark_is_given_where_a_partial_read_would_be_unsafe(database, columns):
    database.add(1, "2024-03-01 12:00:00")
    scan = database.read(f"SELECT {columns} FROM orders")
    assert (len(scan.records), scan.mark) == (1, None)


def test_a_text_stamp_on_a_server_is_not_compared_as_text(server):
    server.add(1, "2024-03-01 12:00:00")
    scan = server.read(
        "SELECT id, asset, failed_at, CONCAT(updated_at, '') AS updated_at FROM orders"
    )
    assert scan.mark is None
    assert "read whole" in scan.warnings[0]


def test_a_query_that_cannot_stand_in_brackets_is_read_whole(mariadb):
    mariadb.add(1, "2024-03-01 12:00:00")
    query = "SELECT orders.*, 1 AS twice, 2 AS twice FROM orders"
    scan = mariadb.read(query, mark=mariadb.read(query).mark)
    assert (scan.whole, len(scan.records)) == (True, 1)


def test_the_stamp_may_have_any_name_and_an_unreadable_mark_is_ignored(database):
    database.add(1, "2024-01-01 12:00:00")
    database.add(2, "2024-03-01 12:00:00")
    keys = {
        "query": 'SELECT id, asset, failed_at, updated_at AS "Last Change" FROM orders',
        "columns": {"failures": {"updated_at": "last change"}},
    }
    assert database.ids(database.read(**keys).mark, **keys) == [2]
    assert database.ids("of another version", **keys) == [1, 2]

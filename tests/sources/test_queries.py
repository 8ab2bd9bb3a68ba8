"""Queries against real PostgreSQL, MariaDB and SQLite."""

import tracemalloc
from zoneinfo import ZoneInfo

import pytest

from monitor.domain.records import FEEDS, Asset, Claim, Failure, Peer, Sale, Withdrawal
from monitor.errors import SourceError, UsageError
from monitor.sources.database.query import single_query
from monitor.sources.reader import open_feed
from tests.support.feeds import read_query, source_of, utc

DAY = utc("2024-01-05")


@pytest.mark.parametrize(
    ("feed", "columns", "record"),
    [
        (
            "assets",
            "'007' AS asset, 'Pump' AS class, ' Feed pump ' AS name, {day} AS in_service",
            Asset("007", "Pump", "Feed pump", DAY),
        ),
        (
            "failures",
            "7 AS id, 7.0 AS \"ASSET\", {day} AS failed_at, 'seal | belt' AS mode, 2.5 AS meter",
            Failure("7", DAY, "belt|seal", meter=2.5, date_only=True, id="7"),
        ),
        ("sales", "'M' AS product, {day} AS sold_at, -1.250 AS quantity", Sale("M", DAY, -1.25)),
        ("claims", "'M' AS product, {day} AS claimed_at, 9 AS serial", Claim("M", DAY, serial="9")),
        (
            "withdrawals",
            "'M' AS product, {day} AS sold_at, {day} AS withdrawn_at, NULL AS quantity",
            Withdrawal("M", DAY, DAY, 1.0),
        ),
        (
            "peers",
            "'Pump' AS class, 'Site B' AS name, 3 AS failures, 9e4 AS hours",
            Peer("Pump", "Site B", 3, 90_000),
        ),
    ],
)
def test_each_feed_becomes_its_record(database, feed, columns, record):
    day = "'2024-01-05'" if database.kind == "sqlite" else "DATE '2024-01-05'"
    assert database.read(f"SELECT {columns.format(day=day)}", feed=feed).records == [record]


@pytest.mark.parametrize("ending", ["", ";", " -- all; of :them", "; -- 100%\n", " /* ; */ ;;"])
def test_colons_percent_signs_and_endings_are_plain_sql_also_in_brackets(database, ending):
    database.add(1, "2024-01-05 09:00:00")
    query = (
        "SELECT id, 'a:b %s 5%; insert into' AS asset, failed_at, updated_at /* :name */ "
        f"FROM orders WHERE asset LIKE 'P%'{ending}"
    )
    first = database.read(query)
    second = database.read(query, mark=first.mark)
    assert not second.whole
    assert first.records == second.records
    assert first.records[0].asset == "a:b %s 5%; insert into"


def test_text_that_looks_like_a_number_stays_as_it_is(database):
    assert database.read("SELECT '7.0' AS asset", feed="assets").records == [Asset("7.0")]


def test_a_missing_column_is_named_with_its_nearest_match(database):
    with pytest.raises(SourceError, match="no column 'failed_at'; did you mean 'failed_on'"):
        database.read("SELECT asset, failed_at AS failed_on FROM orders")


def test_the_databases_own_complaint_is_passed_on(database):
    with pytest.raises(SourceError, match="ordres"):
        database.read("SELECT * FROM ordres")


def test_a_bad_row_is_set_aside_without_its_unmapped_columns(database):
    database.add(1, None)
    database.sql(
        "INSERT INTO orders (id, asset) VALUES (2, 'P-2')",
        f"INSERT INTO orders (id, asset, failed_at) VALUES (3, '{'x' * 256}', '2024-01-05')",
    )
    scan = database.read("SELECT orders.*, 'private' AS note FROM orders ORDER BY id")
    assert [record.id for record in scan.records] == ["1"]
    empty, long = scan.rejects
    assert (empty.id, empty.subject, empty.reason) == ("2", "P-2", "failed_at is empty")
    assert long.reason.endswith("is longer than 255 characters")
    assert "private" not in repr(scan.rejects)


def test_postgresql_infinity_and_far_dates_cost_at_most_their_row(postgresql):
    postgresql.sql(
        "INSERT INTO orders VALUES (1, 'P', '2024-01-05', 'infinity', '-infinity'), "
        "(2, 'P', 'infinity', NULL, NULL), (3, 'P', '0044-03-15 BC', NULL, NULL), "
        "(4, 'P', '20240-01-05', NULL, NULL)"
    )
    scan = postgresql.read()
    assert scan.records == [Failure("P", DAY, id="1")]
    assert [row.id for row in scan.rejects] == ["2", "3", "4"]


def test_postgresql_offsets_survive_the_sessions_zone_and_date_style(postgresql):
    url = postgresql.url + "?options=-cTimeZone%3DAsia/Kolkata%20-cDateStyle%3DGerman"
    query = "SELECT 'P' AS asset, TIMESTAMPTZ '2024-01-05 01:00+01' AS failed_at"
    assert read_query(url, query, timezone="Asia/Seoul").records == [Failure("P", DAY)]


def test_postgresql_arrays_json_and_uuids_are_text(postgresql):
    scan = postgresql.read(
        "SELECT gen_random_uuid() AS id, ARRAY[1] AS asset, '{\"a\": 1}'::jsonb AS mode, "
        "DATE '2024-01-05' AS failed_at UNION ALL "
        "SELECT gen_random_uuid(), ARRAY[2], NULL, DATE '2024-01-05'"
    )
    assert [(r.asset, r.mode, len(r.id)) for r in scan.records] == [
        ("[1]", '{"a": 1}', 36),
        ("[2]", None, 36),
    ]


def test_mariadb_zero_dates_are_empty(mariadb):
    mariadb.sql(
        "SET sql_mode = ''",
        "INSERT INTO orders VALUES (1, 'P', '2024-01-05', '0000-00-00', '0000-00-00'), "
        "(2, 'P', '0000-00-00', NULL, NULL), (3, 'P', '2024-00-00', NULL, NULL)",
    )
    scan = mariadb.read()
    assert scan.records == [Failure("P", DAY, id="1")]
    assert "placeholder" in scan.rejects[0].reason
    assert "not a date" in scan.rejects[1].reason


def test_a_date_column_joins_a_time_column(server):
    scan = server.read(
        "SELECT 'P' AS asset, DATE '2024-01-05' AS d, TIME '08:30:15' AS t",
        columns={"failures": {"failed_at": ["d", "t"]}},
    )
    assert scan.records == [Failure("P", utc("2024-01-05 08:30:15"))]


def test_mariadb_says_when_timestamp_columns_come_in_another_zone(mariadb):
    mariadb.sql("ALTER TABLE orders MODIFY failed_at TIMESTAMP NULL")
    url = mariadb.url + "?init_command=SET time_zone='%2B09:00'"
    assert "at UTC+9" in read_query(url, "SELECT * FROM orders").warnings[0]
    assert not read_query(url, "SELECT * FROM orders", timezone="Asia/Seoul").warnings


def test_sqlite_text_that_is_not_utf8_and_binary_keys_stay_distinct(sqlite):
    query = "SELECT x'00ff10' AS id, CAST(x'50fc' AS TEXT) AS asset, '2024-01-05' AS failed_at"
    (record,) = sqlite.read(query).records
    assert (record.id, record.asset) == ("00ff10", "P\\xfc")


@pytest.mark.parametrize(
    ("old", "new"), [("postgresql+psycopg", "postgres"), ("mysql+pymysql", "mysql")]
)
def test_the_usual_url_schemes_work(postgresql, mariadb, old, new):
    source = postgresql if new == "postgres" else mariadb
    source.add(1, None)
    assert len(read_query(source.url.replace(old, new), "SELECT * FROM orders").records) == 1


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM orders",
        "UPDATE orders SET asset = 'x' RETURNING *",
        "DROP TABLE orders",
        "SELECT * FROM orders; DELETE FROM orders",
        "COMMIT; DELETE FROM orders",
        "SELECT * INTO copied FROM orders",
    ],
)
def test_a_feed_that_tries_to_write_is_refused(database, statement):
    database.add(1, None)
    with pytest.raises(SourceError, match="read-only"):
        database.read(statement)
    assert database.read().records[0].asset == "P-1"


def test_the_database_refuses_a_write_that_looks_like_a_query(database):
    database.add(1, None)
    query = "SELECT orders.*, wipe() FROM (SELECT 1 AS asset, 2 AS failed_at) orders"
    if database.kind == "postgresql":
        database.sql(
            "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM orders RETURNING 1'"
        )
    elif database.kind == "mariadb":
        database.sql("CREATE FUNCTION wipe() RETURNS int BEGIN DELETE FROM orders; RETURN 1; END")
    else:
        query = "WITH old AS (SELECT 1) DELETE FROM orders RETURNING *"
    with pytest.raises(SourceError, match="may not write"):
        database.read(query)
    assert len(database.read().records) == 1


@pytest.mark.parametrize(
    ("backend", "query"),
    [
        ("mssql", "SELECT 1 DELETE FROM orders"),
        ("mssql", "EXEC failures"),
        ("mysql", "SELECT 1 INTO OUTFILE 'x'"),
        ("mysql", "SELECT 1 /*! INTO OUTFILE 'x' */"),
        ("sqlite", "VACUUM INTO 'x'"),
        ("oracle", "-- nothing"),
    ],
)
def test_writes_that_no_session_would_stop_are_never_sent(backend, query):
    with pytest.raises(SourceError, match="read-only"):
        single_query(query, backend)


@pytest.mark.parametrize(
    ("backend", "query"),
    [
        ("postgresql", "SELECT $x$ ; into $x$, E'\\' ; ', 'c:\\', a #> '{b}' FROM t"),
        ("mysql", "SELECT 'it\\'s; into', `into` FROM t # don't; stop"),
        ("mssql", "SELECT [update], t.[into] FROM t"),
        ("oracle", "(SELECT 'it''s;' FROM t) UNION (SELECT \"a;b\" FROM t)"),
    ],
)
def test_each_dialects_quotes_hide_their_contents(backend, query):
    assert single_query(query + "\n;", backend) == query


def test_a_mistyped_sqlite_path_creates_nothing(tmp_path):
    with pytest.raises(SourceError, match="does not exist"):
        read_query(f"sqlite:///{tmp_path}/absent.db", "SELECT 1")
    assert not list(tmp_path.iterdir())


def test_a_sqlite_path_may_hold_the_characters_of_a_uri(sqlite, tmp_path):
    sqlite.add(1, None)
    (tmp_path / "source.db").rename(tmp_path / "plant #2 é.db")
    assert read_query(f"sqlite:///{tmp_path}/plant #2 é.db", "SELECT * FROM orders").records


def test_rows_stream_in_bounded_memory(database):
    digits = "(" + " UNION ALL ".join(f"SELECT {n} AS n" for n in range(10)) + ")"
    tables = ", ".join(f"{digits} {name}" for name in "abcde")
    query = f"SELECT 'P' AS asset, '2024-01-05' AS failed_at, '{'x' * 1000}' AS note FROM {tables}"
    database.read()
    source = source_of(url=database.url, failures=query)
    tracemalloc.start()
    try:
        with open_feed(source, FEEDS["failures"], ZoneInfo("UTC")) as scan:
            next(scan.rows)
            assert tracemalloc.get_traced_memory()[1] < 20e6  # of 100 MB in all
            if database.kind == "postgresql":  # whose client library buffers out of Python's sight
                running = "SELECT query FROM pg_stat_activity WHERE datname = current_database()"
                assert any(query.startswith("FETCH") for (query,) in database.sql(running))
    finally:
        tracemalloc.stop()


def test_settings_for_files_are_refused_on_a_database():
    with pytest.raises(UsageError, match="'keep' is for files"):
        source_of(url="sqlite:///x.db", failures="SELECT 1", keep={"failures": {"a": "b"}})

"""The shipped grants, on real servers: enough to read, and too little for anything else."""

import re
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from monitor.store import Store
from tests.support.databases import engine_for

GRANTS = Path(__file__).parents[2] / "deploy" / "grants"
VIEWS = ["estimate_history", "estimate_latest", "result_history", "result_latest", "alert_history"]


@contextmanager
def granted(file, admin_url):
    """A connection of the file's login, under a scratch name and in the scratch database."""
    url, role = sa.make_url(admin_url), f"monitor_test_{uuid.uuid4().hex[:12]}"
    script = re.sub(r"--.*", "", (GRANTS / file).read_text())
    script = re.sub(r"\b(cmms|monitor)\b", url.database, script)
    script = re.sub(r"monitor_(reader|viewer)", role, script)
    on_postgres = url.get_backend_name() == "postgresql"
    with engine_for(url, isolation_level="AUTOCOMMIT").connect() as admin:
        if on_postgres:
            removal = [f"DROP OWNED BY {role}", f"DROP ROLE {role}"]
        else:
            host = admin.exec_driver_sql("SELECT USER()").scalar().rpartition("@")[2]
            script = script.replace("localhost", host)
            removal = [f"DROP USER '{role}'@'{host}'"]
        try:
            for statement in script.split(";")[:-1]:
                admin.exec_driver_sql(statement)
            login = url.set(username=role, password="change-me")
            with engine_for(login, isolation_level="AUTOCOMMIT").connect() as db:
                if on_postgres:  # the grants must hold even for one who lifts this default
                    db.exec_driver_sql("SET default_transaction_read_only = off")
                yield db
        finally:
            for statement in removal:
                admin.exec_driver_sql(statement)


def assert_denied(db, *statements):
    for statement in statements:
        with pytest.raises(sa.exc.DBAPIError, match=r"denied|must be owner"):
            db.exec_driver_sql(statement)


@pytest.mark.parametrize(
    ("file", "server"),
    [("source-postgresql.sql", "postgres_url"), ("source-mariadb.sql", "mariadb_url")],
)
def test_a_source_login_only_reads_the_named_tables(request, file, server):
    url = request.getfixturevalue(server)
    with engine_for(url).begin() as admin:
        for table in ("equipment", "work_order", "salary"):
            admin.exec_driver_sql(f"CREATE TABLE {table} (id INTEGER)")
            admin.exec_driver_sql(f"INSERT INTO {table} VALUES (1)")
    with granted(file, url) as db:
        assert db.exec_driver_sql("SELECT * FROM equipment, work_order").all() == [(1, 1)]
        assert_denied(
            db,
            "SELECT * FROM salary",
            "INSERT INTO work_order VALUES (2)",
            "UPDATE work_order SET id = 2",
            "DELETE FROM work_order",
            "DROP TABLE equipment",
        )


def test_a_viewer_only_reads_the_views(postgres_url):
    with Store(sa.make_url(postgres_url)) as store:
        store.claim()
    with granted("store-viewer.sql", postgres_url) as db:
        inner = {"stored_results", "stored_estimates"}
        assert set(sa.inspect(db).get_view_names()) == {*VIEWS, *inner}
        assert_denied(db, *(f"SELECT * FROM {view}" for view in inner))
        for view in VIEWS:
            assert db.exec_driver_sql(f"SELECT * FROM {view}").all() == []
        assert_denied(
            db, "SELECT * FROM records", "SELECT * FROM messages", "DELETE FROM alert_history"
        )

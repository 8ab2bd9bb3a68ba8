import shutil
from datetime import datetime, timedelta, timezone

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from monitor.config import Config
from monitor.errors import StoreBusyError, StoreError, UsageError
from monitor.resources import shipped
from monitor.store import Store, migration, tables
from monitor.store.cycles import get_mark, set_mark


@pytest.fixture
def store(store_url, tmp_path):
    with Store(Config.of({"store": {"url": store_url}}, tmp_path).store.url) as store:
        yield store


def table_names(store):
    with store.reading() as db:
        return sa.inspect(db).get_table_names()


def test_the_migrations_give_the_tables_that_the_code_expects(store):
    store.claim()
    with store.reading() as db:
        assert compare_metadata(MigrationContext.configure(db), tables.metadata) == []
    assert ScriptDirectory(shipped("migrations")).get_heads() == [tables.REVISION]


def test_a_failed_migration_leaves_nothing_half_applied(store, tmp_path, monkeypatch):
    folder = shutil.copytree(shipped("migrations"), tmp_path / "100% migrations")
    (folder / "versions" / "9999_fails.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9999', {tables.REVISION!r}\n"
        "def upgrade():\n    op.execute('SELECT * FROM no_such_table')\n"
    )
    monkeypatch.setattr(migration, "shipped", lambda _: folder)
    with pytest.raises(StoreError, match="no_such_table"):
        store.claim()
    assert table_names(store) == []


def test_a_store_from_a_newer_version_is_refused_untouched(plant_on_each_store, store):
    store.claim()
    with store.writing() as db:
        db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    store.close()
    for command in ("run", "serve", "status", "history"):
        ran = plant_on_each_store.command(command)
        assert (ran.status, "newer version" in ran.err) == (2, True)
    assert plant_on_each_store.stored("SELECT * FROM alembic_version") == [("9999",)]
    assert plant_on_each_store.stored("SELECT * FROM cycles") == []


def test_a_database_with_someone_elses_tables_is_refused(store):
    with store.writing() as db:
        db.exec_driver_sql("CREATE TABLE events (id INTEGER)")
    with pytest.raises(UsageError, match="already has a table 'events'"):
        store.claim()
    assert table_names(store) == ["events"]


def test_a_time_keeps_its_moment_whatever_its_offset(store):
    seoul = datetime(2026, 1, 1, 9, 30, tzinfo=timezone(timedelta(hours=9)))
    store.claim()
    with store.writing() as db:
        set_mark(db, "test", seoul)
        assert get_mark(db, "test").isoformat() == "2026-01-01T00:30:00+00:00"


def test_one_instance_holds_the_store_until_it_closes(store, store_url, tmp_path):
    store.claim()
    with Store(Config.of({"store": {"url": store_url}}, tmp_path).store.url) as second:
        with pytest.raises(StoreBusyError):
            second.claim()
        store.close()
        second.claim()

"""Opens the store, and hands out connections and transactions."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from monitor.errors import StoreError, UsageError
from monitor.secrets import redact
from monitor.store.lock import AdvisoryLock, FileLock, InstanceLock
from monitor.store.migration import is_current, migrate

_BUSY_SECONDS = 60
_MAY_CREATE = """SELECT has_schema_privilege(current_schema(), 'CREATE')
    AND has_database_privilege(current_database(), 'TEMPORARY')"""
_HAS_LZ4 = """SELECT 1 FROM pg_settings
    WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)"""
_POSTGRES_SETTINGS = {
    "jit": "off",  # Compiling a query takes a third of a second, which none of ours wins back.
    "work_mem": "64MB",  # It keeps the comparison of a whole feed off the disk.
}


class Store:
    """A SQLite file or a PostgreSQL database. Any number may read it; one instance runs cycles."""

    def __init__(self, url: sa.URL) -> None:
        self._file = Path(str(url.database)) if url.get_backend_name() == "sqlite" else None
        self._engine = _sqlite_engine(url) if self._file else _postgres_engine(url)
        self._lock: InstanceLock | None = None
        self.name = str(self._file or url.set(query={}).render_as_string(hide_password=True))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None
        self._engine.dispose()

    def claim(self) -> None:
        """Become the one instance that runs cycles here, then create or migrate the tables."""
        if self._lock:
            return
        with self._explained():
            lock = FileLock(self._file) if self._file else AdvisoryLock(self._engine, self.name)
            lock.hold()
            try:
                migrate(self._engine)
            except BaseException:
                lock.release()
                raise
            self._lock = lock

    def exists(self) -> bool:
        if self._file and not self._file.exists():
            return False
        with self.reading() as db:
            return sa.inspect(db).has_table("alembic_version")

    def probe(self) -> str:
        """Say whether a cycle could use the store, and change nothing."""
        if self._file:
            nearest = next(path for path in (self._file, *self._file.parents) if path.exists())
            allowed = os.access(nearest, os.W_OK)
        else:
            with self.reading() as db:
                allowed = bool(db.exec_driver_sql(_MAY_CREATE).scalar())
        if not allowed:
            raise StoreError(f"the store at {self.name} cannot be written by this user")
        if not self._file or self._file.exists():
            with self.reading() as db:
                if is_current(db):
                    return f"{self.name} is ready"
        return f"{self.name} will be set up by the next cycle"

    def open(self) -> None:
        """Make ready to be read beside a running instance. An older format is migrated first."""
        if not self.exists():
            raise UsageError(f"there is no store at {self.name} yet; 'monitor run' creates it")
        with self.reading() as db:
            current = is_current(db)
        if not current:
            self.claim()
            self.close()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._explained(), self._engine.connect() as db:
            yield db

    @contextmanager
    def writing(self, *, lazily: bool = False) -> Iterator[sa.Connection]:
        """One transaction. `lazily` lets SQLite's other writers in until the first real write."""
        with self._explained():
            self._confirm_lock()
            with self._engine.connect().execution_options(immediate=not lazily) as db, db.begin():
                yield db
                self._confirm_lock()

    def _confirm_lock(self) -> None:
        # A restart of the server drops the lock, and a standby may have taken it since.
        if self._lock:
            self._lock.hold()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        driver_error = self._engine.dialect.loaded_dbapi.Error
        try:
            yield
        except (sa.exc.DBAPIError, driver_error) as error:
            cause = " ".join(str(getattr(error, "orig", error)).split())
            raise StoreError(redact(f"the store at {self.name} failed: {cause}")) from error


def _postgres_engine(url: sa.URL) -> sa.Engine:
    patience = {"connect_timeout": 10, "keepalives_idle": 30, "tcp_user_timeout": 120_000}
    options: dict[str, Any] = {key: wait for key, wait in patience.items() if key not in url.query}
    engine = sa.create_engine(
        url,
        pool_pre_ping=True,
        hide_parameters=True,
        # Prepared statements collide behind PgBouncer.
        connect_args=options | {"prepare_threshold": None, "client_encoding": "utf8"},
    )

    settings = dict(_POSTGRES_SETTINGS)

    @sa.event.listens_for(engine, "first_connect")
    def look(connection: Any, _: object) -> None:
        if connection.execute(_HAS_LZ4).fetchone():
            settings["default_toast_compression"] = "lz4"  # much quicker than the usual one
        connection.rollback()

    @sa.event.listens_for(engine, "begin")
    def begin(db: sa.Connection) -> None:
        db.exec_driver_sql("; ".join(f"SET LOCAL {k} = '{v}'" for k, v in settings.items()))

    return engine


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(url, hide_parameters=True, connect_args={"timeout": _BUSY_SECONDS})

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        # The driver's own transactions leave DDL out, and a failed migration half applied.
        connection.isolation_level = None
        connection.execute("PRAGMA cache_size = -32000")
        connection.execute("PRAGMA journal_size_limit = 67108864")

    @sa.event.listens_for(engine, "begin")
    def begin(db: sa.Connection) -> None:
        immediate = db.get_execution_options().get("immediate")
        db.exec_driver_sql("BEGIN IMMEDIATE" if immediate else "BEGIN")

    return engine

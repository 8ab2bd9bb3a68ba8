"""The lock that makes one instance the only one to run cycles. It dies with its process."""

from pathlib import Path
from typing import Protocol

import sqlalchemy as sa

from monitor.errors import StoreBusyError, StoreError


class InstanceLock(Protocol):
    def hold(self) -> None:
        """Take the lock or confirm it; raise `StoreBusyError` when another instance has it."""

    def release(self) -> None: ...


class FileLock:
    def __init__(self, store: Path) -> None:
        import filelock  # a twentieth of a second that `status` need not spend

        self._store = store
        self._lock = filelock.FileLock(f"{store.resolve()}.lock", timeout=0, thread_local=False)

    def hold(self) -> None:
        if self._lock.is_locked:
            return
        try:
            self._store.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except TimeoutError:
            raise StoreBusyError(f"another instance holds the store at {self._store}") from None
        except OSError as error:
            raise StoreError(f"the store at {self._store} cannot be written: {error}") from None

    def release(self) -> None:
        self._lock.release(force=True)


class AdvisoryLock:
    """Held by an open transaction, because PgBouncer may share a connection's locks."""

    _TRY = "SELECT pg_try_advisory_xact_lock(hashtext('monitor'), hashtext(current_schema()))"
    # The server must not end the idle transaction, but must notice soon when our machine dies.
    _SETTINGS = (
        "idle_in_transaction_session_timeout = 0",
        "tcp_keepalives_idle = 20",
        "tcp_keepalives_interval = 5",
        "tcp_keepalives_count = 4",
    )

    def __init__(self, engine: sa.Engine, name: str) -> None:
        self._engine = engine
        self._name = name
        self._db: sa.Connection | None = None

    def hold(self) -> None:
        if self._db is not None:
            try:
                self._db.exec_driver_sql("SELECT 1")
            except sa.exc.DBAPIError:
                self.release()
            else:
                return
        # At a stricter level its snapshot would hold back vacuum for as long as the daemon runs.
        self._db = self._engine.connect().execution_options(isolation_level="READ COMMITTED")
        try:
            for setting in self._SETTINGS:
                self._db.exec_driver_sql(f"SET LOCAL {setting}")
            if (self._db.dialect.server_version_info or ()) >= (17,):
                self._db.exec_driver_sql("SET LOCAL transaction_timeout = 0")
            if not self._db.exec_driver_sql(self._TRY).scalar():
                raise StoreBusyError(f"another instance holds the store at {self._name}")
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        db, self._db = self._db, None
        if db is not None:
            try:
                db.rollback()
            except sa.exc.DBAPIError:
                db.invalidate()
            db.close()

"""A read-only session with a time limit, for each kind of database.

Queries go to the driver's own cursor with no parameters, so `%` and `:name` are plain text.
"""

import math
import os
import re
import socket
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from monitor.errors import SourceError
from monitor.secrets import redact

_LONGEST_CONNECT = 30
_GRACE = 1.0
"""Seconds that a server gets to enforce the limit itself, before the line is cut."""
_WRITE_REFUSALS = ("read-only", "read only", "readonly", "data-modifying")
_NO_TABLE = re.compile(
    r"^(Table|relation) .* does(n't| not) exist|no such table|Invalid object name|ORA-00942"
)
_HINTS = {
    "DPY-3001": "install Oracle's client libraries, and add thick_mode=true to the url's options",
    "ORA-00923": 'a name that Oracle reserves needs quotes, as in AS "mode"',
}


class QueryError(SourceError):
    """The database was reached in time, and refused the query."""


class NoTableError(QueryError):
    """The query names a table that does not exist."""


class Session:
    """One connection and one cursor. Nothing is ever committed."""

    def __init__(self, url: sa.URL, seconds: float, cleanup: ExitStack) -> None:
        self.url, self.seconds, self.cleanup = url, seconds, cleanup
        self.deadline = time.monotonic() + seconds
        self.connect_seconds = math.ceil(min(seconds, _LONGEST_CONNECT))
        self.milliseconds = min(math.ceil(seconds * 1000), 2**31 - 1)
        self.connection: Any = None
        self.cursor: Any = None
        self.driver: Any = None

    def open(self) -> None:
        raise NotImplementedError

    def connect(self, engine_options: dict[str, Any] | None = None, **defaults: Any) -> sa.Dialect:
        dialect = sa.create_engine(self.url, poolclass=sa.NullPool, **engine_options or {}).dialect
        self.driver = dialect.loaded_dbapi
        arguments, options = dialect.create_connect_args(self.url)
        self.connection = dialect.connect(*arguments, **{**defaults, **options})
        self.cleanup.callback(self.close)
        return dialect

    def close(self) -> None:
        with suppress(Exception):
            self.connection.close()

    def execute(self, query: str) -> list[str]:
        """Start the query, and give the names of its columns."""
        with self.explained(QueryError):
            self.cursor.execute(query)
            return [column[0] for column in self.cursor.description or ()]

    def fetch(self, rows: int) -> list[Any]:
        with self.explained(SourceError, "the scan broke off: "):
            if time.monotonic() > self.deadline:
                raise TimeoutError
            return list(self.cursor.fetchmany(rows))

    def can_compare(self, position: int) -> bool:
        """Whether the database itself takes this column for a time."""
        kind = self.cursor.description[position][1]
        return any(kind == getattr(self.driver, name, object()) for name in ("DATETIME", "DATE"))

    def quoted(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def literal(self, moment: datetime) -> str:
        return f"TIMESTAMP '{moment:%Y-%m-%d %H:%M:%S}'"

    def recent(self, column: str, since: datetime, is_recent: Callable[[Any], bool]) -> str:
        """A condition for rows stamped from `since` on, or with no stamp, or with a placeholder."""
        placeholders = self.literal(since.replace(year=1900, month=1, day=2))
        return f"{column} >= {self.literal(since)} OR {column} IS NULL OR {column} < {placeholders}"

    def advice(self, position: int, zone_offset: float) -> str | None:
        """A warning if the column's times will not be in the zone that they are read in."""
        return None

    @contextmanager
    def explained(self, kind: type[SourceError], opening: str = "") -> Iterator[None]:
        # Drivers share no base class for their errors, and some let OSError or worse escape.
        try:
            yield
        except SourceError:
            raise
        except Exception as error:
            if time.monotonic() >= self.deadline:
                limit = f"the time limit of {self.seconds:g} s passed"
                raise SourceError(f"{opening}{limit}; 'timeout' sets it") from None
            lines = [line.strip() for line in str(error.args[-1] if error.args else "").split("\n")]
            said = " ".join(lines[:1] + [line for line in lines if line.startswith("HINT")])
            if any(words in said.lower() for words in _WRITE_REFUSALS):
                opening = "a feed is read-only and may not write: "
            said += "".join(f"; {hint}" for code, hint in _HINTS.items() if code in said)
            if kind is QueryError and _NO_TABLE.search(said):
                kind = NoTableError
            raise kind(redact(f"{opening}{said or type(error).__name__}")[:500]) from None


class _PostgreSQL(Session):
    def open(self) -> None:
        self.connect(connect_timeout=self.connect_seconds, application_name="reliability-monitor")
        self._cut_line_at_deadline()
        # Times come as text: the driver would raise on `infinity`, and lose the whole scan.
        as_text = self.connection.adapters.get_loader(
            self.connection.adapters.types["text"].oid, self.driver.pq.Format.TEXT
        )
        for name in ("date", "time", "timestamp", "timestamptz", "json", "jsonb", "uuid"):
            self.connection.adapters.register_loader(name, as_text)
        self.connection.autocommit, self.connection.read_only = False, True
        self.connection.execute(
            f"SET LOCAL statement_timeout = {self.milliseconds}; SET LOCAL DateStyle = ISO; "
            "SET LOCAL IntervalStyle = postgres; SET LOCAL cursor_tuple_fraction = 1"
        )
        self.cursor = self.connection.cursor(name="feed")

    def close(self) -> None:
        super().close()
        if self.cursor is not None:
            self.cursor.close()

    def literal(self, moment: datetime) -> str:
        # Untyped, so that a `timestamptz` column heeds the offset and a `timestamp` ignores it.
        return f"'{moment.isoformat(' ', 'seconds')}'"

    def _cut_line_at_deadline(self) -> None:
        """`statement_timeout` restarts at each fetch, and a frozen server enforces nothing."""
        line = self.cleanup.enter_context(
            socket.socket(fileno=socket.dup(self.connection.fileno()))
        )

        def cut() -> None:
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(self.deadline + _GRACE - time.monotonic(), cut)
        timer.daemon = True
        timer.start()
        self.cleanup.callback(timer.join)
        self.cleanup.callback(timer.cancel)


class _MySQL(Session):
    _TIMESTAMP = 7
    _TIME_TYPES = (_TIMESTAMP, 10, 11, 12)

    def open(self) -> None:
        patience = math.ceil(self.seconds + _GRACE)
        self.connect(
            connect_timeout=self.connect_seconds, read_timeout=patience, write_timeout=patience
        )
        for kind in self._TIME_TYPES:  # As text, they are parsed several times faster.
            self.connection.decoders.pop(kind, None)
        limit = f"max_execution_time = {self.milliseconds}"
        if "mariadb" in self.connection.get_server_info().lower():
            limit = f"max_statement_time = {self.milliseconds / 1000}"
        with self.connection.cursor() as setup:
            # For the session: the form for one transaction would let DDL through.
            setup.execute("SET SESSION TRANSACTION READ ONLY")
            setup.execute(f"SET SESSION {limit}, net_write_timeout = {max(patience, 60)}")
            setup.execute("SELECT TIMESTAMPDIFF(SECOND, UTC_TIMESTAMP(), NOW())")
            self._offset = setup.fetchone()[0]
        self.cursor = self.connection.cursor(self.driver.cursors.SSCursor)

    def close(self) -> None:
        # The driver would otherwise read an abandoned result to its end, on a closed socket.
        if result := getattr(self.connection, "_result", None):
            result.unbuffered_active = result.has_next = False
        super().close()

    def quoted(self, name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    def advice(self, position: int, zone_offset: float) -> str | None:
        if self.cursor.description[position][1] != self._TIMESTAMP or self._offset == zone_offset:
            return None
        return (
            f"the server shows TIMESTAMP columns at UTC{self._offset / 3600:+g}, but they are read "
            f"at UTC{zone_offset / 3600:+g}; set the source's timezone to the server's"
        )


class _SQLite(Session):
    def open(self) -> None:
        path = Path(str(self.url.database))
        if not os.access(path, os.R_OK):
            raise SourceError(f"the database {path} does not exist or may not be read")
        self.connection = sqlite3.connect(
            f"{path.absolute().as_uri()}?mode=ro", uri=True, timeout=self.connect_seconds
        )
        self.cleanup.callback(self.close)
        self.connection.text_factory = lambda text: text.decode(errors="backslashreplace")
        self.connection.set_progress_handler(lambda: time.monotonic() > self.deadline, 100_000)
        self.connection.execute("PRAGMA query_only = ON")
        try:
            self.connection.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
                raise SourceError(
                    f"{path} cannot be opened for reading; in WAL mode or after a crash, SQLite "
                    "needs to write in the file's folder"
                ) from None
            raise
        self.cursor = self.connection.cursor()

    def close(self) -> None:
        if self.cursor is not None:
            self.cursor.close()  # An unfinished statement would keep its lock on the file.
        super().close()

    def can_compare(self, position: int) -> bool:
        return True

    def recent(self, column: str, since: datetime, is_recent: Callable[[Any], bool]) -> str:
        """Stamps are text or numbers in any spelling, so our own parser judges them.

        It is spared those that start with an ISO date which is too early in every zone.
        """
        self.connection.create_function("is_recent", 1, is_recent, deterministic=True)
        early = datetime.fromordinal(since.toordinal() - 2)
        return (
            f"CASE WHEN {column} BETWEEN '1901-' AND '{early:%Y-%m-%d}' "
            f"AND {column} GLOB '[12][0-9][0-9][0-9]-[01]*' THEN 0 ELSE is_recent({column}) END"
        )


class _SQLServer(Session):
    def open(self) -> None:
        # The driver cannot read a `datetimeoffset` without the converter that this installs.
        if prepare := self.connect(timeout=self.connect_seconds).on_connect():
            prepare(self.connection)
        self.connection.timeout = math.ceil(self.seconds)
        self.cursor = self.connection.cursor()

    def literal(self, moment: datetime) -> str:
        return f"CAST('{moment:%Y-%m-%dT%H:%M:%S}' AS datetime2)"


class _Oracle(Session):
    def open(self) -> None:
        thick = str(self.url.query.get("thick_mode", "")).lower() in ("true", "1", "yes")
        self.url = self.url.difference_update_query(["thick_mode"])
        self.connect({"thick_mode": thick}, tcp_connect_timeout=self.connect_seconds)
        self.connection.call_timeout = self.milliseconds
        self.cursor = self.connection.cursor()
        self.cursor.arraysize = 1000
        self.cursor.execute("SET TRANSACTION READ ONLY")


_SESSIONS: dict[str, type[Session]] = {
    "postgresql+psycopg": _PostgreSQL,
    "mysql+pymysql": _MySQL,
    "sqlite": _SQLite,
    "sqlite+pysqlite": _SQLite,
    "mssql+pyodbc": _SQLServer,
    "oracle+oracledb": _Oracle,
}


@contextmanager
def open_session(url: sa.URL, seconds: float) -> Iterator[Session]:
    if url.drivername not in _SESSIONS:
        raise SourceError(
            f"{url.drivername} is not supported; a URL starts with postgresql, mysql, mariadb, "
            "sqlite, mssql or oracle"
        )
    with ExitStack() as cleanup:
        session = _SESSIONS[url.drivername](url, seconds, cleanup)
        with session.explained(SourceError, f"cannot connect to {url.host or url.database}: "):
            try:
                session.open()
            except ImportError as error:
                package = f"'reliability-monitor[{url.get_backend_name()}]'"
                raise SourceError(
                    f"the database driver cannot be loaded ({error}); pip install {package}"
                ) from None
        yield session

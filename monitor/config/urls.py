"""Database URLs, rewritten to the drivers that ship with the package."""

from typing import Annotated

from pydantic import PlainValidator, ValidationInfo
from sqlalchemy.engine import URL, make_url
from sqlalchemy.exc import ArgumentError

from monitor.config.base import base_folder
from monitor.secrets import keep_secret

_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mysql+pymysql",
    "mssql": "mssql+pyodbc",
    "oracle": "oracle+oracledb",
}


def _database_url(value: object, info: ValidationInfo) -> URL:
    try:
        url = make_url(value if isinstance(value, URL) else str(value))
    except (ArgumentError, ValueError):
        raise ValueError(
            "not a database URL such as postgresql://user:password@host/database"
        ) from None
    if "@" in (url.host or ""):
        raise ValueError("write an '@' in the password as %40, or take it from ${A_VARIABLE}")
    # Blanking a password that is also a name in every message would only point it out.
    if url.password not in (url.username, url.database, url.host, "monitor"):
        keep_secret(url.password)
    for key, values in url.normalized_query.items():
        if key.lower() in ("password", "passwd", "pwd", "sslpassword", "odbc_connect"):
            keep_secret(*values)
    url = url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
    if url.get_backend_name() == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise ValueError("a SQLite URL names a file, as in sqlite:///monitor.db")
        return url.set(database=str(base_folder(info) / str(url.database)))
    return url


DatabaseUrl = Annotated[URL, PlainValidator(_database_url)]

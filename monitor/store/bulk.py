"""Writes that are too large for one statement a row, in the words of either database."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from monitor.store.tables import UtcTime

_Item = TypeVar("_Item")


def batched(items: Iterable[_Item], size: int) -> Iterator[list[_Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def copy(db: sa.Connection, table: sa.Table, rows: Iterable[Sequence[Any]]) -> None:
    """Append rows that give every column in order, with times in UTC."""
    cursor: Any = db.connection.cursor()
    if db.dialect.name == "postgresql":
        with cursor.copy(f"COPY {table.name} FROM STDIN") as stream:
            for row in rows:
                stream.write_row(row)
        return
    times = [place for place, column in enumerate(table.c) if isinstance(column.type, UtcTime)]

    def with_text_times(row: Sequence[Any]) -> list[Any]:
        values = list(row)
        for place in times:
            values[place] = row[place] and row[place].isoformat()
        return values

    insert = f"INSERT INTO {table.name} VALUES ({', '.join('?' * len(table.c))})"
    cursor.executemany(insert, map(with_text_times, rows) if times else rows)


def upsert(db: sa.Connection, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that takes an ON CONFLICT clause."""
    return postgresql.insert(table) if db.dialect.name == "postgresql" else sqlite.insert(table)


def refresh_statistics(db: sa.Connection, *tables: sa.Table) -> None:
    """After a bulk write PostgreSQL would go on planning for the table's old size."""
    if db.dialect.name == "postgresql":
        db.exec_driver_sql(f"ANALYZE {', '.join(table.name for table in tables)}")

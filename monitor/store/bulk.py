"""Reads and writes that are too large for one statement a row, in the words of either database."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any, TypeVar, get_args

import msgspec
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.types import NullType

from monitor.store.tables import UtcTime

_Item = TypeVar("_Item")
_Struct = TypeVar("_Struct", bound=msgspec.Struct)
_SQL_TYPES: dict[type, Any] = {int: sa.BigInteger, float: sa.Double, bool: sa.Boolean}


def batched(items: Iterable[_Item], size: int) -> Iterator[list[_Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def among(
    db: sa.Connection, column: sa.ColumnElement[Any], values: Collection[int] | Collection[str]
) -> sa.ColumnElement[bool]:
    """As `IN`, with one parameter however many the values are."""
    listed = msgspec.json.encode(list(values)).decode()
    if db.dialect.name == "sqlite":
        return column.in_(sa.select(sa.func.json_each(listed).table_valued("value").c.value))
    if isinstance(column.type, sa.Text):
        return column == sa.any_(sa.literal(list(values), postgresql.ARRAY(sa.Text)))
    # With no type, it is read once and as the column's own, and so can be hashed.
    return (column == sa.any_(sa.type_coerce("{" + listed[1:-1] + "}", NullType()))).self_group()


def as_table(db: sa.Connection, kind: type[_Struct], rows: Sequence[_Struct]) -> sa.FromClause:
    """Distinct rows of numbers for a query to join, with no need of the right to make a table."""
    columns = [
        sa.column(field.name, _SQL_TYPES[(get_args(field.type) or [field.type])[0]])
        for field in msgspec.structs.fields(kind)
    ]
    listed = sa.literal(msgspec.json.encode(rows).decode())
    if db.dialect.name == "postgresql":
        given = sa.func.json_to_recordset(sa.cast(listed, sa.JSON))
        return given.table_valued(*columns).render_derived(with_types=True)
    row = sa.func.json_each(listed).table_valued("value").c.value
    cells = (sa.func.json_extract(row, f"$.{c.name}", type_=c.type).label(c.name) for c in columns)
    # With DISTINCT they are read once, whichever side of a join they are on.
    return sa.select(*cells).distinct().subquery()


def fetch(db: sa.Connection, query: sa.Select[Any]) -> list[Any]:
    """The driver's own tuples, for many rows or large ones. No column's type converts them."""
    if db.dialect.name == "sqlite":
        return list(db.execute(query).cursor.fetchall())
    compiled = query.compile(db)
    with db.connection.cursor(binary=True) as cursor:  # type: ignore[attr-defined]
        rows: list[Any] = cursor.execute(str(compiled), compiled.params).fetchall()
    return rows


def copy(db: sa.Connection, table: sa.Table, rows: Iterable[Sequence[Any]]) -> None:
    """Append rows that give every column in order, with times in UTC."""
    cursor: Any = db.connection.cursor()
    if db.dialect.name == "postgresql":
        with cursor.copy(f"COPY {table.name} FROM STDIN (FORMAT BINARY)") as stream:
            stream.set_types([column.type.compile(db.dialect).lower() for column in table.c])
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


def put(db: sa.Connection, table: sa.Table, rows: Iterable[Sequence[Any]]) -> None:
    """Add or overwrite rows that give every column in order.

    PostgreSQL reuses the room of an overwritten row at once, and that of a deleted one only
    after a vacuum.
    """
    names = table.c.keys()
    if values := [dict(zip(names, row, strict=True)) for row in rows]:
        db.execute(_put(db.dialect.name, table), _parameters(db, values))


def insert(db: sa.Connection, table: sa.Table, rows: Iterable[Sequence[Any]]) -> None:
    """Append rows that give every column but the first, which the database numbers."""
    names = table.c.keys()[1:]
    statement = table.insert()
    if db.dialect.name == "postgresql":
        statement = statement.from_select(names, sa.select(*_given(table).c[tuple(names)]))
    if values := [dict(zip(names, row, strict=True)) for row in rows]:
        db.execute(statement, _parameters(db, values))


def update(db: sa.Connection, table: sa.Table, rows: Mapping[int, Mapping[str, Any]]) -> None:
    """New values by each row's id. All give the same columns."""
    if not rows:
        return
    if db.dialect.name == "sqlite":
        by_id = table.update().where(table.c.id == sa.bindparam("id_"))
        db.execute(by_id, [{"id_": id, **row} for id, row in rows.items()])
        return
    given = _given(table)
    # The planner cannot tell how few the rows are, and would read the whole table.
    few = among(db, table.c.id, rows)
    values = {name: given.c[name] for name in next(iter(rows.values()))}
    statement = table.update().where(table.c.id == given.c.id, few).values(values)
    db.execute(statement, _parameters(db, [{"id": id, **row} for id, row in rows.items()]))


def _parameters(db: sa.Connection, rows: Sequence[Mapping[str, Any]]) -> Any:
    """As one JSON text, PostgreSQL takes rows several times faster than the driver sends them."""
    return rows if db.dialect.name == "sqlite" else {"rows": msgspec.json.encode(rows).decode()}


@cache
def _given(table: sa.Table) -> sa.TableValuedAlias:
    rows = sa.func.json_populate_recordset(
        sa.literal_column(f"NULL::{table.name}"),
        sa.cast(sa.bindparam("rows", type_=sa.Text), sa.JSON),
    )
    return rows.table_valued(*table.c.keys())


@cache
def _put(dialect: str, table: sa.Table) -> sa.Executable:
    insert: postgresql.Insert | sqlite.Insert = sqlite.insert(table)
    if dialect == "postgresql":
        insert = postgresql.insert(table).from_select(table.c.keys(), _given(table).select())
    values = {each.name: insert.excluded[each.name] for each in table.c if not each.primary_key}
    return insert.on_conflict_do_update(index_elements=table.primary_key, set_=values)


def upsert(db: sa.Connection, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that takes an ON CONFLICT clause."""
    return postgresql.insert(table) if db.dialect.name == "postgresql" else sqlite.insert(table)


def refresh_statistics(db: sa.Connection, *tables: sa.Table) -> None:
    """After a bulk write PostgreSQL would go on planning for the table's old size."""
    if db.dialect.name == "postgresql":
        db.exec_driver_sql(f"ANALYZE {', '.join(table.name for table in tables)}")

"""Subjects' records, bundled by the database so that the daemon does no work for each row."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import msgspec
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.tables import records

_MOST_IN_A_BUNDLE = 500_000


class StoredRecord(NamedTuple):
    feed_id: int
    key: str
    copy: int
    body: str
    first_cycle_id: int = 0


class Bundle(NamedTuple):
    feed_id: int
    first_cycle_id: int
    rows: str
    """`[key, copy, body]` for each, in JSON and with commas between."""

    @classmethod
    def of(cls, feed_id: int, key: str, record: object) -> "Bundle":
        return cls(feed_id, 0, msgspec.json.encode([key, 1, record]).decode())


_ROWS = msgspec.json.Decoder(list[tuple[str, int, msgspec.Raw]])


def unbundled(bundles: Iterable[Bundle]) -> list[StoredRecord]:
    return [
        StoredRecord(feed_id, key, copy, str(body, "utf-8"), cycle_id)
        for feed_id, cycle_id, rows in bundles
        for key, copy, body in _ROWS.decode(f"[{rows}]")
    ]


def count_records(db: sa.Connection, names: Sequence[str]) -> dict[str, int]:
    query = sa.select(records.c.subject, sa.func.count()).group_by(records.c.subject)
    return dict(db.execute(query.where(bulk.among(db, records.c.subject, names))).all())


def load_records(
    db: sa.Connection, names: Sequence[str], feed_ids: Collection[int], *, most: int = 0
) -> dict[str, list[Bundle]]:
    """The usable ones, also those whose time has not come. `most` is the most that one may have."""
    row, is_sqlite = records.c, db.dialect.name == "sqlite"
    key = sa.cast((sa.func.json_quote if is_sqlite else sa.func.to_json)(row.key), sa.Text)
    text = "[" + key + "," + sa.cast(row.copy, sa.Text) + "," + row.body + "]"
    together = (row.subject, row.feed_id, row.first_cycle_id)
    query = sa.select(*together, sa.func.aggregate_strings(text, ",")).group_by(*together)
    if most > _MOST_IN_A_BUNDLE:
        # Neither database has room for a text of over a gigabyte.
        query = query.group_by(sa.func.substr(row.key, sa.func.length(row.key)))
    query = query.where(bulk.among(db, row.subject, names), row.problem.is_(None))
    loaded: dict[str, list[Bundle]] = {name: [] for name in names}
    # Feeds are filtered here, because in SQL they lure the planner to the wrong index.
    for name, feed_id, cycle_id, rows in db.execute(query).all() if names else ():
        if feed_id in feed_ids:
            loaded[name].append(Bundle(feed_id, cycle_id, rows))
    return loaded

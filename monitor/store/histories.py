"""The packed histories, from which a class is analysed and a quiet asset refreshed."""

import json
from collections.abc import Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.tables import histories, subjects


class Members(NamedTuple):
    histories: Sequence[bytes] = ()
    """In no order."""
    waiting: Sequence[tuple[str, int]] = ()
    """The names and ids of those that wait for results which need the others."""
    feed_ids: Sequence[int] = ()


def load_members(db: sa.Connection, class_name: str) -> Members:
    return _load_members(db, subjects.c.class_name == class_name)


def load_assets(db: sa.Connection, ids: Collection[int]) -> Members:
    return _load_members(db, bulk.among(db, subjects.c.id, ids))


def _load_members(db: sa.Connection, condition: sa.ColumnElement[bool]) -> Members:
    asset = subjects.c
    # As a join, this is planned as a scan of every class's histories.
    body = sa.select(histories.c.body).where(histories.c.subject_id == asset.id).scalar_subquery()
    columns = (asset.name, asset.id, asset.awaits_class, sa.cast(asset.feed_ids, sa.Text), body)
    rows = [row for row in bulk.fetch(db, sa.select(*columns).where(condition)) if row[4]]
    return Members(
        [row[4] for row in rows],
        sorted(row[:2] for row in rows if row[2]),
        sorted({id for ids in {row[3] for row in rows} for id in json.loads(ids)}),
    )


def load_histories(db: sa.Connection, ids: Collection[int]) -> dict[int, bytes]:
    query = histories.select().where(bulk.among(db, histories.c.subject_id, ids))
    return dict(bulk.fetch(db, query)) if ids else {}


def product_histories(db: sa.Connection) -> dict[int, bytes]:
    products = sa.select(subjects.c.id).where(subjects.c.kind == "product")
    return load_histories(db, db.scalars(products).all())


def replace_histories(db: sa.Connection, packed: dict[int, bytes | None]) -> set[int]:
    """The subjects whose history is not what it was."""
    old = load_histories(db, packed)
    changed = {id: body for id, body in packed.items() if body != old.get(id)}
    if gone := changed.keys() & old.keys():
        db.execute(histories.delete().where(bulk.among(db, histories.c.subject_id, gone)))
    if changed:
        bulk.copy(db, histories, (row for row in changed.items() if row[1] is not None))
    return set(changed)

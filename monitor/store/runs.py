"""Appends runs of results. Only the lock's holder does."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import msgspec
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.cycles import Cycle
from monitor.store.packing import Layout, Newest, PackedRun
from monitor.store.tables import (
    RUN_WIDTH,
    cards,
    layouts,
    newest_results,
    outlooks,
    result_ids,
    results,
    runs,
    shapes,
    subjects,
)

_LAST_RUN = sa.select(sa.func.max(runs.c.id)).scalar_subquery()
_LAST_RESULT = sa.select(sa.func.max(results.c.result_id)).where(results.c.run_id == _LAST_RUN)


def load_newest(
    db: sa.Connection, subject_ids: Collection[int], analyses: Collection[str]
) -> dict[int, list[Newest]]:
    row, found = newest_results.c, defaultdict(list)
    query = sa.select(row.subject_id, *(row[name] for name in Newest._fields))
    query = query.where(row.analysis.in_(analyses), bulk.among(db, row.subject_id, subject_ids))
    for subject_id, *fields in db.execute(query).all() if subject_ids else ():
        found[subject_id].append(Newest(*fields))
    return dict(found)


def last_run_id(db: sa.Connection) -> int | None:
    id: int | None = db.scalar(sa.select(_LAST_RUN))
    return id


def append_runs(db: sa.Connection, cycle: Cycle, packed: Sequence[PackedRun]) -> None:
    """Their results become their subjects' newest."""
    if not packed:
        return
    _add_layouts(db, {part.layout for run in packed for part in run.parts})
    id = (db.scalar(_LAST_RESULT) or 0) + 1
    rows, newest, expected, ids = [], [], [], []
    for run in packed:
        for part, (layout, numbers) in enumerate(run.parts):
            parent_id, details = (None, None) if part else (run.parent_id, run.details)
            origin = (run.subject_id, cycle.id, part, run.input_digest)
            unused = [None] * (RUN_WIDTH - len(numbers))
            rows.append((id, layout.id, parent_id, *origin, details, *numbers, *unused))
        newest += [(run.subject_id, name, id, run.depth, *rest) for name, *rest in run.newest]
        if run.outlook:
            expected.append((run.subject_id, id, *run.outlook))
        ids += [(id + place, id) for place in range(len(run.newest))]
        id += len(run.newest)
    bulk.copy(db, runs, rows)
    if db.dialect.name == "sqlite":
        bulk.copy(db, result_ids, ids)
    bulk.put(db, newest_results, newest)
    bulk.put(db, outlooks, expected)


def _add_layouts(db: sa.Connection, used: Iterable[Layout]) -> None:
    encoded = dict(used)
    layout_rows, shape_rows = [], {}
    for id in _unknown(db, layouts, encoded):
        for *entry, shape_id, start, shape in msgspec.msgpack.decode(encoded[id]):
            layout_rows.append((id, *entry, shape_id, start))
            shape_rows[shape_id] = shape
    if layout_rows:
        bulk.copy(db, layouts, layout_rows)
        new = _unknown(db, shapes, shape_rows)
        bulk.copy(db, shapes, ((id, *row) for id in new for row in shape_rows[id]))


def _unknown(db: sa.Connection, table: sa.Table, ids: Collection[int]) -> list[int]:
    known = db.scalars(sa.select(table.c.id).where(bulk.among(db, table.c.id, ids)).distinct())
    return sorted(set(ids) - set(known))


def refresh_result_statistics(db: sa.Connection) -> None:
    """After many subjects were analysed, for the sake of the pages."""
    bulk.refresh_statistics(db, subjects, cards, runs, layouts, shapes, newest_results, outlooks)

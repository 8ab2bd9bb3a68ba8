"""Thins old results. A subject's latest result, and any behind an alert, always stay."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from monitor.config.runtime import StoreSettings
from monitor.store import bulk
from monitor.store.cycles import get_mark, set_mark
from monitor.store.database import Store
from monitor.store.details import compressed
from monitor.store.results import details_of_runs
from monitor.store.tables import (
    cycles,
    evidence,
    layouts,
    plain_details,
    result_ids,
    results,
    runs,
    shapes,
)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def thin(store: Store, settings: StoreSettings, as_of: datetime) -> None:
    """Thin each stretch of `thin_to` once all of it is older than `thin_after`."""
    if settings.thin_after is None:
        return
    mark = f"thinned to {settings.thin_to.total_seconds():.0f} s"
    while True:
        with store.writing() as db:
            untouched = cycles.c.as_of >= (get_mark(db, mark) or datetime.min.replace(tzinfo=UTC))
            oldest = db.scalar(sa.select(sa.func.min(cycles.c.as_of)).where(untouched))
            if oldest is None:
                return
            start = oldest - (oldest - _EPOCH) % settings.thin_to
            if start + settings.thin_to > as_of - settings.thin_after:
                return
            _thin_stretch(db, start, settings.thin_to)
            set_mark(db, mark, start + settings.thin_to)


def _thin_stretch(db: sa.Connection, start: datetime, length: timedelta) -> None:
    within = (cycles.c.as_of >= start, cycles.c.as_of < start + length)
    ends = sa.select(sa.func.min(cycles.c.id), sa.func.max(cycles.c.id)).where(*within)
    first, last = db.execute(ends).one()
    analysed = sa.select(runs.c.subject_id).where(runs.c.cycle_id.between(first, last)).distinct()
    for subject_ids in bulk.batched(db.scalars(analysed).all(), 200):
        _remove(db, subject_ids, _superseded(db, subject_ids, first, last))
    db.execute(layouts.delete().where(layouts.c.id.not_in(sa.select(runs.c.layout_id).distinct())))
    db.execute(shapes.delete().where(shapes.c.id.not_in(sa.select(layouts.c.shape_id).distinct())))


def _superseded(db: sa.Connection, subject_ids: list[int], first: int, last: int) -> set[int]:
    """The runs of those cycles that hold neither a last result of them nor an alert's evidence."""
    row = results.c
    behind_alert = sa.exists().where(evidence.c.result_id == row.result_id)
    query = sa.select(row.run_id, row.subject_id, row.analysis, behind_alert).order_by(row.run_id)
    rows = db.execute(
        query.where(bulk.among(db, row.subject_id, subject_ids), row.cycle_id.between(first, last))
    ).all()
    newest = {(subject_id, analysis): id for id, subject_id, analysis, _ in rows}
    return {id for id, *_ in rows} - {*newest.values(), *(id for id, *_, kept in rows if kept)}


def _remove(db: sa.Connection, subject_ids: list[int], ids: set[int]) -> None:
    """A run that was compressed against one of them is made to stand alone."""
    children = sa.select(runs.c.id).where(
        bulk.among(db, runs.c.subject_id, subject_ids), bulk.among(db, runs.c.parent_id, ids)
    )
    orphans = set(db.scalars(children)) - ids
    details = details_of_runs(db, orphans)
    for id in orphans:
        alone = runs.update().values(parent_id=None, details=compressed(details[id], {}))
        db.execute(alone.where(runs.c.id == id, runs.c.part == 0))
    gone = sa.select(results.c.result_id).where(bulk.among(db, results.c.run_id, ids))
    db.execute(plain_details.delete().where(plain_details.c.result_id.in_(gone)))
    db.execute(result_ids.delete().where(result_ids.c.id.in_(gone)))
    db.execute(runs.delete().where(bulk.among(db, runs.c.id, ids)))

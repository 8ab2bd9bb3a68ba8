"""Thins old results. A subject's latest result, and any behind an alert, always stay."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from monitor.config.runtime import StoreSettings
from monitor.store.bulk import batched
from monitor.store.cycles import get_mark, set_mark
from monitor.store.database import Store
from monitor.store.tables import estimates, evidence, results

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def thin(store: Store, settings: StoreSettings, as_of: datetime) -> int:
    """Thin each stretch of `thin_to` once all of it is older than `thin_after`; count removals."""
    if settings.thin_after is None:
        return 0
    mark = f"thinned to {settings.thin_to.total_seconds():.0f} s"
    removed = 0
    while True:
        with store.writing() as db:
            untouched = results.c.as_of >= (get_mark(db, mark) or datetime.min.replace(tzinfo=UTC))
            oldest = db.scalar(sa.select(sa.func.min(results.c.as_of)).where(untouched))
            if oldest is None:
                return removed
            start = oldest - (oldest - _EPOCH) % settings.thin_to
            if start + settings.thin_to > as_of - settings.thin_after:
                return removed
            removed += _thin_stretch(db, start, settings.thin_to)
            set_mark(db, mark, start + settings.thin_to)


def _thin_stretch(db: sa.Connection, start: datetime, length: timedelta) -> int:
    later = results.alias()
    superseded = sa.exists().where(
        later.c.subject_id == results.c.subject_id,
        later.c.analysis == results.c.analysis,
        later.c.id > results.c.id,
        later.c.as_of < start + length,
    )
    behind_alert = sa.exists().where(evidence.c.result_id == results.c.id)
    within = (results.c.as_of >= start, results.c.as_of < start + length)
    ids = list(db.scalars(sa.select(results.c.id).where(*within, superseded, ~behind_alert)))
    for some in batched(ids, 5000):
        db.execute(estimates.delete().where(estimates.c.result_id.in_(some)))
        db.execute(results.delete().where(results.c.id.in_(some)))
    return len(ids)

"""The figures by which subjects were ranked at a past time, gathered from their runs.

In several plain queries and not one. PostgreSQL takes the results that were newest then for a few
rows, and so may join them by comparing every pair.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from weakref import WeakKeyDictionary

import msgspec
import sqlalchemy as sa

from monitor.domain.analyses import CONCERN, Figure, figure
from monitor.domain.watch_list import EXPECTED, OUTLOOK
from monitor.store import bulk
from monitor.store.results import newest_at
from monitor.store.tables import estimates, results

_COUNTS = (figure("records", "incidents"), figure("warranty", "claims"))
# A subject whose records were all deleted has only skipped results, and so lacks this.
_PRESENCE = figure("records", "rows_used")
_FIGURES = (*CONCERN, *_COUNTS, _PRESENCE, *EXPECTED.values())


class PastStanding(msgspec.Struct, frozen=True, gc=False):
    id: int
    concern: float | None
    recorded: float | None
    outlook_id: int | None
    absent: bool
    cost: float | None
    downtime: float | None
    failures: float | None


_last_read = WeakKeyDictionary[sa.Connection, tuple[datetime, list[PastStanding]]]()


def past_standings(db: sa.Connection, as_of: datetime) -> list[PastStanding]:
    """Kept while the connection is in hand, since one report asks many times."""
    if db not in _last_read or _last_read[db][0] != as_of:
        _last_read[db] = as_of, _read(db, as_of)
    return _last_read[db][1]


def _read(db: sa.Connection, as_of: datetime) -> list[PastStanding]:
    newest, runs = newest_at(as_of), defaultdict[str, dict[int, int]](dict)
    query = newest.select().where(newest.c.analysis.in_({each.analysis for each in _FIGURES}))
    for subject_id, analysis, run_id in db.execute(query).all():
        runs[analysis][subject_id] = run_id
    values = {each: _values(db, each, runs[each.analysis].values()) for each in _FIGURES}
    skipped = sa.select(results.c.subject_id).filter_by(analysis=OUTLOOK, status="skipped")
    of_outlooks = bulk.among(db, results.c.run_id, runs[OUTLOOK].values())
    absent = set(db.scalars(skipped.where(of_outlooks)))

    def largest(id: int, figures: Collection[Figure]) -> float | None:
        return max((values[each][id] for each in figures if id in values[each]), default=None)

    return [
        PastStanding(
            id,
            largest(id, CONCERN),
            largest(id, _COUNTS),
            runs[OUTLOOK].get(id),
            id in absent,
            **{measure: values[each].get(id) for measure, each in EXPECTED.items()},
        )
        for id in values[_PRESENCE]
    ]


def _values(db: sa.Connection, of: Figure, run_ids: Collection[int]) -> dict[int, float]:
    query = sa.select(*estimates.c["subject_id", "value"]).filter_by(**of._asdict())
    return dict(db.execute(query.where(bulk.among(db, estimates.c.run_id, run_ids))).all())

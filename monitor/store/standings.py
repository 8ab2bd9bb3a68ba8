"""The figures by which subjects are ranked, now or as they stood at a past time."""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from monitor.domain.results import Result
from monitor.domain.watch_list import ENOUGH_KNOWN, MEASURES, OUTLOOK, Expected, Measure, Prices
from monitor.store import bulk
from monitor.store.feeds import list_feeds
from monitor.store.past_standings import PastStanding, past_standings
from monitor.store.results import read_run_estimates
from monitor.store.tables import outlooks, records, subjects

_NAMES = (subjects.c.kind, subjects.c.name, subjects.c.label, subjects.c.class_name)


def standings(db: sa.Connection, as_of: datetime | None = None) -> sa.Subquery:
    """Each subject's `id` and names, `concern`, `recorded` failures, `outlook_id` and `MEASURES`.

    An asset or a class is `absent` when it is not in service.
    """
    if as_of is None:
        return _now()
    then = bulk.as_table(db, PastStanding, past_standings(db, as_of))
    return sa.select(then, *_NAMES).join_from(then, subjects, subjects.c.id == then.c.id).subquery()


def _now() -> sa.Subquery:
    return (
        sa.select(
            subjects.c.id,
            *_NAMES,
            subjects.c.concern,
            subjects.c.failures.label("recorded"),
            outlooks.c.run_id.label("outlook_id"),
            outlooks.c.absent.is_(True).label("absent"),
            *outlooks.c[MEASURES],
        )
        .outerjoin_from(subjects, outlooks, outlooks.c.subject_id == subjects.c.id)
        .where(subjects.c.present)
        .subquery()
    )


def fleet_prices(db: sa.Connection, as_of: datetime | None = None) -> Prices:
    found = standings(db, as_of)
    sums = [
        sa.func.sum(each)
        for measure in MEASURES
        for each in (found.c[measure], sa.case((found.c[measure].is_not(None), found.c.failures)))
    ]
    row = db.execute(sa.select(*sums).where(found.c.kind == "asset")).one()
    failures = dict(zip(MEASURES, row[1::2], strict=True))
    each: dict[Measure, float] = {
        measure: total / failures[measure]
        for measure, total in zip(MEASURES, row[::2], strict=True)
        if total
    }
    enough = (
        measure for measure in each if failures[measure] >= ENOUGH_KNOWN * failures["failures"]
    )
    return Prices(each | {"failures": 1.0}, next(enough, "failures"))


def read_outlooks(db: sa.Connection, run_ids: Collection[int]) -> dict[int, Expected]:
    found = read_run_estimates(db, run_ids, OUTLOOK)
    read = {id: Expected.of(Result(estimates=each)) for (id, _), each in found.items()}
    return {id: expected for id, expected in read.items() if expected}


def failure_counts(
    db: sa.Connection, as_of: datetime | None
) -> tuple[dict[int, int], datetime | None]:
    """How many assets in service have had each count of failures, and the first on record."""
    standing = standings(db, as_of)
    query = sa.select(standing.c.recorded, sa.func.count()).group_by(standing.c.recorded)
    in_service = (subjects.c.id == standing.c.id, subjects.c.kind == "asset", ~standing.c.absent)
    counts = {round(count or 0): many for count, many in db.execute(query.where(*in_service))}
    earliest = sa.select(sa.func.min(records.c.at)).where(records.c.problem.is_(None))
    feeds = (feed for feed in list_feeds(db) if feed.name == "failures")
    firsts = (db.scalar(earliest.where(records.c.feed_id == feed.id)) for feed in feeds)
    return counts, min(filter(None, firsts), default=None)

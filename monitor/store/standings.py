"""The figures by which subjects are ranked, now or as they stood at a past time."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from monitor.domain.analyses import CONCERN, Figure, figure
from monitor.domain.results import Result
from monitor.domain.watch_list import ENOUGH_KNOWN, EXPECTED, MEASURES, Expected, Measure, Prices
from monitor.store.feeds import list_feeds
from monitor.store.results import newest_at, read_run_estimates, same_result
from monitor.store.tables import estimates, outlooks, records, results, subjects

_OUTLOOK = EXPECTED["failures"].analysis
_NAMES = (subjects.c.kind, subjects.c.name, subjects.c.label, subjects.c.class_name)
_COUNTS = (figure("records", "incidents"), figure("warranty", "claims"))
# A subject whose records were all deleted has only skipped results, and so lacks this.
_PRESENCE = (figure("records", "rows_used"),)


def standings(as_of: datetime | None) -> sa.Subquery:
    """Each subject's `id` and names, `concern`, `recorded` failures, `outlook_id` and `MEASURES`.

    An asset or a class is `absent` when it is not in service.
    """
    if as_of is None:
        return _now()
    newest = newest_at(as_of)
    wanted = [*CONCERN, *_COUNTS, *_PRESENCE, *EXPECTED.values()]
    # Apart, or PostgreSQL would carry each run's whole row through the grouping.
    values = (
        sa.select(*estimates.c["subject_id", "analysis", "metric", "key", "value"])
        .join_from(newest, estimates, same_result(newest, estimates))
        .where(newest.c.analysis.in_({each.analysis for each in wanted}))
        .where(estimates.c.metric.in_({each.metric for each in wanted}))
        .cte()
        .prefix_with("MATERIALIZED", dialect="postgresql")
    )

    def largest(*figures: Figure) -> sa.ColumnElement[Any]:
        is_one = sa.tuple_(*values.c["analysis", "metric", "key"]).in_(figures)
        return sa.func.max(sa.case((is_one, values.c.value)))

    then = (
        sa.select(
            values.c.subject_id.label("id"),
            largest(*CONCERN).label("concern"),
            largest(*_COUNTS).label("recorded"),
            *(largest(EXPECTED[measure]).label(measure) for measure in MEASURES),
        )
        .group_by(values.c.subject_id)
        .having(largest(*_PRESENCE).is_not(None))
        .subquery()
    )
    outlook = (
        sa.select(newest.c.subject_id, newest.c.run_id, results.c.status)
        .join_from(newest, results, same_result(newest, results))
        .where(newest.c.analysis == _OUTLOOK)
        .distinct()
        .subquery()
    )
    absent = sa.func.coalesce(outlook.c.status, "") == "skipped"
    return (
        sa.select(then, *_NAMES, outlook.c.run_id.label("outlook_id"), absent.label("absent"))
        .join_from(then, subjects, subjects.c.id == then.c.id)
        .outerjoin(outlook, outlook.c.subject_id == then.c.id)
        .subquery()
    )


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
    found = standings(as_of)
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
    found = read_run_estimates(db, run_ids, _OUTLOOK)
    read = {id: Expected.of(Result(estimates=each)) for (id, _), each in found.items()}
    return {id: expected for id, expected in read.items() if expected}


def failure_counts(
    db: sa.Connection, as_of: datetime | None
) -> tuple[dict[int, int], datetime | None]:
    """How many assets in service have had each count of failures, and the first on record."""
    standing = standings(as_of)
    query = sa.select(standing.c.recorded, sa.func.count()).group_by(standing.c.recorded)
    in_service = (subjects.c.id == standing.c.id, subjects.c.kind == "asset", ~standing.c.absent)
    counts = {round(count or 0): many for count, many in db.execute(query.where(*in_service))}
    earliest = sa.select(sa.func.min(records.c.at)).where(records.c.problem.is_(None))
    feeds = (feed for feed in list_feeds(db) if feed.name == "failures")
    firsts = (db.scalar(earliest.where(records.c.feed_id == feed.id)) for feed in feeds)
    return counts, min(filter(None, firsts), default=None)

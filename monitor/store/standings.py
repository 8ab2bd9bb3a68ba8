"""The figures by which subjects are ranked, now or as they stood at a past time."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from monitor.domain.analyses import CONCERN, Figure, figure
from monitor.domain.results import Estimate, Result
from monitor.domain.watch_list import ENOUGH_KNOWN, EXPECTED, MEASURES, Expected, Measure, Prices
from monitor.store import bulk
from monitor.store.feeds import list_feeds
from monitor.store.tables import estimates, latest_results, records, results, subjects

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
    newest = (
        sa.select(sa.func.max(results.c.id))
        .where(results.c.as_of <= as_of)
        .group_by(results.c.subject_id, results.c.analysis)
    )

    def among(figures: Sequence[Figure]) -> sa.ColumnElement[bool]:
        return sa.tuple_(results.c.analysis, estimates.c.metric, estimates.c.key).in_(figures)

    def largest(*figures: Figure) -> sa.ColumnElement[Any]:
        return sa.func.max(sa.case((among(figures), estimates.c.value)))

    wanted = among([*CONCERN, *_COUNTS, *_PRESENCE, *EXPECTED.values()])
    is_outlook = results.c.analysis == _OUTLOOK
    is_absent = sa.and_(is_outlook, results.c.status == "skipped")
    then = (
        sa.select(
            results.c.subject_id.label("id"),
            largest(*CONCERN).label("concern"),
            largest(*_COUNTS).label("recorded"),
            sa.func.max(sa.case((is_outlook, results.c.id))).label("outlook_id"),
            (sa.func.max(sa.case((is_absent, 1), else_=0)) == 1).label("absent"),
            *(largest(EXPECTED[measure]).label(measure) for measure in MEASURES),
        )
        .select_from(results.outerjoin(estimates, (estimates.c.result_id == results.c.id) & wanted))
        .where(results.c.id.in_(newest))
        .group_by(results.c.subject_id)
        .having(largest(*_PRESENCE).is_not(None))
        .subquery()
    )
    return sa.select(then, *_NAMES).join(subjects, subjects.c.id == then.c.id).subquery()


def _now() -> sa.Subquery:
    rules, outlook = latest_results.alias(), latest_results.c
    concern = sa.select(sa.func.max(rules.c.concern)).where(rules.c.subject_id == subjects.c.id)
    own = sa.and_(outlook.subject_id == subjects.c.id, outlook.analysis == _OUTLOOK)
    return (
        sa.select(
            subjects.c.id,
            *_NAMES,
            concern.scalar_subquery().label("concern"),
            subjects.c.failures.label("recorded"),
            outlook.result_id.label("outlook_id"),
            (sa.func.coalesce(outlook.status, "") == "skipped").label("absent"),
            *(outlook[f"expected_{measure}"].label(measure) for measure in MEASURES),
        )
        .select_from(subjects.outerjoin(latest_results, own))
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


def read_outlooks(db: sa.Connection, result_ids: Collection[int]) -> dict[int, Expected]:
    found = defaultdict(list)
    for some in bulk.batched(result_ids, 5000):
        rows = db.execute(estimates.select().where(estimates.c.result_id.in_(some)))
        for result_id, _, *fields in rows:
            found[result_id].append(Estimate(*fields))
    outlooks = {id: Expected.of(Result(estimates=each)) for id, each in found.items()}
    return {id: expected for id, expected in outlooks.items() if expected}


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

"""Reads results back as they stood at any time."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import msgspec
import sqlalchemy as sa

from monitor.domain.records import Subject
from monitor.domain.results import Estimate, Result
from monitor.store import bulk
from monitor.store.details import Details, expanded
from monitor.store.subjects import SubjectState, select_subjects
from monitor.store.tables import (
    cycles,
    estimates,
    layouts,
    newest_results,
    plain_details,
    results,
    runs,
    subjects,
)

_Key = tuple[int, str]
"""A result's run and analysis."""


@dataclass(frozen=True)
class StoredResult:
    result: Result
    as_of: datetime
    cycle_id: int
    version: str
    settings_digest: str
    input_digest: str
    hindsight: bool


def newest_at(as_of: datetime | None, *of_runs: sa.ColumnElement[bool]) -> sa.FromClause:
    """The `run_id` of each `subject_id`'s newest result of each `analysis`, then or now."""
    if as_of is None:
        return newest_results
    last_cycle = sa.select(sa.func.max(cycles.c.id)).where(cycles.c.as_of <= as_of)
    alike = (
        sa.select(runs.c.subject_id, runs.c.layout_id, sa.func.max(runs.c.id).label("id"))
        .where(runs.c.cycle_id <= last_cycle.scalar_subquery(), *of_runs)
        .group_by(runs.c.subject_id, runs.c.layout_id)
        .subquery()
    )
    return (
        sa.select(alike.c.subject_id, layouts.c.analysis, sa.func.max(alike.c.id).label("run_id"))
        .join_from(alike, layouts, layouts.c.id == alike.c.layout_id)
        .group_by(alike.c.subject_id, layouts.c.analysis)
        .cte()
    )


def same_result(one: sa.FromClause, other: sa.FromClause) -> sa.ColumnElement[bool]:
    return sa.and_(one.c.run_id == other.c.run_id, one.c.analysis == other.c.analysis)


def results_at(
    db: sa.Connection, subject: Subject, as_of: datetime | None = None
) -> dict[str, StoredResult]:
    """The newest result of each analysis, at that time or now."""
    id = db.scalar(sa.select(subjects.c.id).filter_by(kind=subject.kind, name=subject.name))
    return {} if id is None else read_results(db, [id], as_of=as_of).get(id, {})


def latest_of_analysis(
    db: sa.Connection, analysis: str, *, name: str | None = None, unjudged: bool = False
) -> list[tuple[SubjectState, Result]]:
    """Each subject's newest result, where it is `ok`. For analyses that few subjects have."""
    has_one = sa.select(newest_results.c.subject_id).filter_by(analysis=analysis, status="ok")
    only = [subjects.c.name == name] * (name is not None) + [subjects.c.judgement_due] * unjudged
    states = select_subjects(db, subjects.c.id.in_(has_one), *only)
    found = read_results(db, [state.id for state in states], analysis)
    return [(state, found[state.id][analysis].result) for state in states if state.id in found]


def read_results(
    db: sa.Connection,
    subject_ids: Collection[int],
    only: str | None = None,
    as_of: datetime | None = None,
) -> dict[int, dict[str, StoredResult]]:
    """Each subject's newest result of each analysis, or of `only` one."""
    details = read_details(db, subject_ids, only, as_of)
    if not details:
        return {}
    run_ids = {run_id for run_id, _ in details}
    values = read_run_estimates(db, run_ids, only)
    rows = db.execute(
        sa.select(results, *cycles.c["as_of", "version", "settings_digest", "hindsight"])
        .join_from(results, cycles, cycles.c.id == results.c.cycle_id)
        .where(bulk.among(db, results.c.run_id, run_ids))
        .order_by(results.c.result_id)
    )
    found: dict[int, dict[str, StoredResult]] = defaultdict(dict)
    for row in rows:
        if (key := (row.run_id, row.analysis)) in details:
            result = msgspec.structs.replace(
                details[key].decoded(), status=row.status, reason=row.reason, estimates=values[key]
            )
            origin = (row.cycle_id, row.version, row.settings_digest, row.input_digest)
            stored = StoredResult(result, row.as_of, *origin, row.hindsight)
            found[row.subject_id][row.analysis] = stored
    return dict(found)


def read_run_estimates(
    db: sa.Connection, run_ids: Collection[int], only: str | None
) -> defaultdict[_Key, list[Estimate]]:
    row, found = estimates.c, defaultdict[_Key, list[Estimate]](list)
    query = sa.select(row.run_id, row.analysis, *row[Estimate.__struct_fields__])
    query = query.where(bulk.among(db, row.run_id, run_ids)).order_by(row.position)
    for run_id, name, *fields in db.execute(query.where(row.analysis == only) if only else query):
        found[run_id, name].append(Estimate(*fields))
    return found


def read_details(
    db: sa.Connection, subject_ids: Collection[int], only: str | None, as_of: datetime | None
) -> dict[_Key, Details]:
    """Of each subject's newest results."""
    if not subject_ids:
        return {}
    newest = newest_at(as_of, bulk.among(db, runs.c.subject_id, subject_ids))
    query = newest.select().where(bulk.among(db, newest.c.subject_id, subject_ids))
    rows = db.execute(query.where(newest.c.analysis == only) if only else query).all()
    if as_of is None:
        return {(row.run_id, row.analysis): Details(row.signals, row.detail) for row in rows}
    past = details_of_runs(db, {row.run_id for row in rows})
    return {(r.run_id, r.analysis): past[r.run_id].get(r.analysis, Details()) for r in rows}


def details_of_runs(db: sa.Connection, ids: Collection[int]) -> dict[int, dict[str, Details]]:
    """By run and analysis, with those of the runs' ancestors."""
    first_parts = sa.select(*runs.c["id", "parent_id", "details"]).where(runs.c.part == 0)
    line = first_parts.where(bulk.among(db, runs.c.id, ids)).cte(recursive=True)
    line = line.union(first_parts.join_from(runs, line, runs.c.id == line.c.parent_id))
    packed = db.execute(line.select().order_by(line.c.id)).all()
    names = defaultdict(list)
    found: dict[int, dict[str, Details]] = {id: {} for id, *_ in packed}
    query = (
        sa.select(*results.c["run_id", "analysis"], *plain_details.c[Details._fields])
        .outerjoin_from(results, plain_details, plain_details.c.result_id == results.c.result_id)
        .where(bulk.among(db, results.c.run_id, found))
    )
    for id, analysis, *plain in db.execute(query):
        names[id].append(analysis)
        if any(plain):
            found[id][analysis] = Details(*plain)
    for id, parent_id, details in packed:
        found[id] |= expanded(details, names[id], found[parent_id] if parent_id else {})
    return found


def failed_analyses(db: sa.Connection) -> list[tuple[Subject, str, str]]:
    """Analyses whose latest run threw: the subject, the analysis and the reason."""
    query = (
        sa.select(subjects.c.kind, subjects.c.name, results.c.analysis, results.c.reason)
        .select_from(newest_results)
        .join(results, same_result(results, newest_results))
        .join(subjects, subjects.c.id == newest_results.c.subject_id)
        .where(newest_results.c.status == "failed")
        .order_by(results.c.result_id)
    )
    return [(Subject(kind, name), analysis, why) for kind, name, analysis, why in db.execute(query)]

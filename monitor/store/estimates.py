"""Reads the history of estimates through the views that users query too."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from monitor.domain.analyses import Figure
from monitor.domain.records import Subject
from monitor.domain.results import Estimate
from monitor.store import bulk
from monitor.store.tables import UtcTime

_RESULT = ("as_of", "subject_kind", "subject", "analysis")
_ORIGIN = ("cycle", "version", "settings", "input_digest", "hindsight")
ESTIMATE_COLUMNS = (*_RESULT, "metric", "key", "value", "lower", "upper", "note", *_ORIGIN)
RESULT_COLUMNS = (*_RESULT, "status", "reason", *_ORIGIN)
_TYPES: dict[str, Any] = {"as_of": UtcTime, "hindsight": sa.Boolean}


@dataclass(frozen=True)
class Selection:
    subject: str | None = None
    subject_kind: str | None = None
    analysis: str | None = None
    metric: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    latest: bool = False
    """Only each subject's newest result of each analysis, as of `until`."""
    limit: int | None = None
    offset: int = 0


def read_estimates(db: sa.Connection, selection: Selection) -> Iterator[dict[str, Any]]:
    """Rows with `ESTIMATE_COLUMNS`, oldest first, streamed."""
    return _read(db, "estimate", ESTIMATE_COLUMNS, ("run_id", "result_id", "position"), selection)


def read_results(db: sa.Connection, selection: Selection) -> Iterator[dict[str, Any]]:
    """Rows with `RESULT_COLUMNS`: every run of an analysis, with the reason if it gave nothing."""
    return _read(db, "result", RESULT_COLUMNS, ("run_id", "result_id"), selection)


def past_values(
    db: sa.Connection, subject: Subject, figure: Figure, until: datetime | None = None
) -> list[tuple[datetime, Estimate]]:
    selection = Selection(subject.name, subject.kind, figure.analysis, figure.metric, until=until)
    return [
        (row["as_of"], Estimate(*(row[name] for name in Estimate.__struct_fields__)))
        for row in read_estimates(db, selection)
        if row["key"] == figure.key
    ]


def _view(name: str, columns: tuple[str, ...]) -> sa.TableClause:
    return sa.table(name, *(sa.column(column, _TYPES.get(column)) for column in columns))


def _read(
    db: sa.Connection,
    noun: str,
    columns: tuple[str, ...],
    order: tuple[str, ...],
    selection: Selection,
) -> Iterator[dict[str, Any]]:
    now = selection.latest and selection.until is None
    view = _view(f"{noun}_{'latest' if now else 'history'}", (*columns, *order))
    query = sa.select(*(view.c[name] for name in columns)).where(*_conditions(view, selection))
    if selection.since:
        query = query.where(view.c.as_of >= selection.since)
    if selection.latest and not now:
        # Fetched apart, since the planner takes them for a few and would compare every pair.
        for name, ids in _newest_ids(db, selection).items():
            query = query.where(bulk.among(db, view.c[name], ids))
    keys: list[sa.ColumnElement[Any]] = [view.c[name] for name in order]
    if selection.subject is not None:
        # Offered an index's order, the planner would walk the whole history to fill one page.
        keys = [key + 0 for key in keys]
    query = query.order_by(*keys)
    page = query.limit(selection.limit).offset(selection.offset or None)
    for row in db.execute(page, execution_options={"yield_per": 5000}):
        yield dict(zip(columns, row, strict=True))


def _newest_ids(db: sa.Connection, selection: Selection) -> dict[str, set[int]]:
    names = ("run_id", "result_id")
    runs = _view("result_history", (*_RESULT, *names))
    newest = sa.select(*map(sa.func.max, runs.c[names])).where(*_conditions(runs, selection))
    rows = db.execute(newest.group_by(*runs.c["subject_kind", "subject", "analysis"])).all()
    return {name: {row[place] for row in rows} for place, name in enumerate(names)}


def _conditions(view: sa.TableClause, selection: Selection) -> Iterator[sa.ColumnElement[bool]]:
    for name in ("subject", "subject_kind", "analysis", "metric"):
        if (wanted := getattr(selection, name)) is not None and name in view.c:
            yield view.c[name] == wanted
    if selection.until:
        yield view.c.as_of <= selection.until

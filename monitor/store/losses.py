"""The stored `losses` results of the fleet or of one class, now or at a past time."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

import msgspec
import sqlalchemy as sa

from monitor.domain.analyses import Figure
from monitor.domain.losses import Breakdown
from monitor.store.tables import estimates, latest_results, results, subjects


class _Detail(msgspec.Struct, frozen=True, gc=False):
    facts: Breakdown = Breakdown()


_DETAIL = msgspec.json.Decoder(_Detail)


def breakdowns(
    db: sa.Connection, class_name: str | None, as_of: datetime | None
) -> list[Breakdown]:
    """Those that hold each failure once: the classes', and those of the assets with no class."""
    whole: sa.ColumnElement[bool] = subjects.c.class_name.is_(None)
    if class_name is not None:
        whole = sa.and_(subjects.c.kind == "class", subjects.c.name == class_name)
    newest = _newest("losses", as_of)
    query = (
        sa.select(results.c.detail)
        .select_from(subjects.join(newest, newest.c.subject_id == subjects.c.id))
        .join(results, results.c.id == newest.c.result_id)
        .where(whole, results.c.detail.is_not(None))
    )
    return [_DETAIL.decode(detail).facts for detail in db.scalars(query)]


def breakdowns_of_assets(db: sa.Connection, names: Collection[str]) -> dict[str, Breakdown]:
    newest = _newest("losses", None)
    query = (
        sa.select(subjects.c.name, results.c.detail)
        .select_from(subjects.join(newest, newest.c.subject_id == subjects.c.id))
        .join(results, results.c.id == newest.c.result_id)
        .where(subjects.c.kind == "asset", subjects.c.name.in_(names))
    )
    return {name: _DETAIL.decode(detail or "{}").facts for name, detail in db.execute(query)}


def largest_assets(
    db: sa.Connection, by: Figure, most: int, class_name: str | None, as_of: datetime | None
) -> list[tuple[str, float]]:
    """Each one's name and value, where that is above zero."""
    query = _values(by, as_of).where(estimates.c.value > 0)
    if class_name is not None:
        query = query.where(subjects.c.class_name == class_name)
    largest = query.order_by(estimates.c.value.desc(), subjects.c.name).limit(most)
    return [(name, value) for name, value in db.execute(largest)]


def values_of_assets(
    db: sa.Connection, figure: Figure, names: Collection[str], as_of: datetime | None
) -> dict[str, float]:
    rows = db.execute(_values(figure, as_of).where(subjects.c.name.in_(names)))
    return {name: value for name, value in rows}  # noqa: C416


def _values(figure: Figure, as_of: datetime | None) -> sa.Select[Any, Any]:
    newest = _newest(figure.analysis, as_of)
    return (
        sa.select(subjects.c.name, estimates.c.value)
        .select_from(subjects.join(newest, newest.c.subject_id == subjects.c.id))
        .join(estimates, estimates.c.result_id == newest.c.result_id)
        .where(subjects.c.kind == "asset")
        .where(estimates.c.metric == figure.metric, estimates.c.key == figure.key)
    )


def _newest(analysis: str, as_of: datetime | None) -> sa.Subquery:
    """Each subject's `subject_id` and `result_id`."""
    if as_of is None:
        return latest_results.select().where(latest_results.c.analysis == analysis).subquery()
    return (
        sa.select(results.c.subject_id, sa.func.max(results.c.id).label("result_id"))
        .where(results.c.analysis == analysis, results.c.as_of <= as_of)
        .group_by(results.c.subject_id)
        .subquery()
    )

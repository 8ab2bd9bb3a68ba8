"""The stored `losses` results of the fleet or of one class, now or at a past time."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

import msgspec
import sqlalchemy as sa

from monitor.domain.analyses import Figure
from monitor.domain.losses import Breakdown
from monitor.store.results import newest_at, read_details, same_result
from monitor.store.tables import estimates, newest_results, subjects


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
    found = read_details(
        db, db.scalars(sa.select(subjects.c.id).where(whole)).all(), "losses", as_of
    )
    return [_DETAIL.decode(each.detail).facts for each in found.values() if each.detail]


def breakdowns_of_assets(db: sa.Connection, names: Collection[str]) -> dict[str, Breakdown]:
    query = (
        sa.select(subjects.c.name, newest_results.c.detail)
        .join_from(subjects, newest_results, newest_results.c.subject_id == subjects.c.id)
        .where(newest_results.c.analysis == "losses")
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
    newest = newest_at(as_of)
    return (
        sa.select(subjects.c.name, estimates.c.value)
        .select_from(subjects.join(newest, newest.c.subject_id == subjects.c.id))
        .join(estimates, same_result(estimates, newest))
        .where(subjects.c.kind == "asset", newest.c.analysis == figure.analysis)
        .where(estimates.c.metric == figure.metric, estimates.c.key == figure.key)
    )

"""What can be asked of the fleet table, and the SQL for it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from monitor.domain.records import SubjectKind
from monitor.domain.search import squashed, stem
from monitor.domain.watch_list import Prices
from monitor.store.alerts import LIVE
from monitor.store.tables import alerts, cards

Column = Literal["name", "last_failure", "failures_90", "mtbf", "availability", "outlook", "loss"]
"""`outlook` is the failures to expect in a year, and `loss` what the watch list goes by."""
LOWER_IS_WORSE: frozenset[Column] = frozenset(("mtbf", "availability"))
Attention = Literal["open", "acknowledged", "none"]

_MOST_WORDS = 20
_Sql = sa.ColumnElement[Any]


class Sort(NamedTuple):
    column: Column
    descending: bool


@dataclass(frozen=True)
class Filter:
    search: str | None = None
    """Each of its words is part of the name, the label, the class or a failure mode."""
    kind: SubjectKind | None = None
    class_name: str | None = None
    absent: bool | Literal["only"] | None = None
    """Whether to give what is not in service. Left open, only a search does."""
    name: str | None = None
    attention: Attention | None = None
    """It has a live alert for the worse with this status, or has none."""
    least: Mapping[Column, float | datetime] = field(default_factory=dict)
    most: Mapping[Column, float | datetime] = field(default_factory=dict)
    """Of any column but `loss`."""


def with_cards(found: sa.Subquery) -> sa.Join:
    """`found` is the standings."""
    return found.outerjoin(cards, cards.c.subject_id == found.c.id)


def column_of(name: Column, found: sa.Subquery) -> _Sql:
    columns: dict[Column, _Sql] = {
        "name": sa.func.lower(found.c.name),
        "last_failure": cards.c.last_failure_at,
        "failures_90": cards.c.recent_failures,
        "mtbf": cards.c.mtbf,
        "availability": cards.c.availability,
        "outlook": found.c.failures,
    }
    return columns[name]


def figure_of(name: Column, found: sa.Subquery, prices: Prices) -> _Sql:
    """One that lacks the measure of `loss` has its failures taken at the fleet's average."""
    if name != "loss":
        return column_of(name, found)
    guess = found.c.failures * prices.each[prices.measure]
    return sa.func.coalesce(found.c[prices.measure], guess, 0.0)


def sorted_by(sort: Sort, found: sa.Subquery, prices: Prices) -> list[_Sql]:
    """What lacks the figure comes last either way. Hours and a meter's units are kept apart."""
    figure = figure_of(sort.column, found, prices)
    units = [sa.func.coalesce(cards.c.meter_unit, "")] if sort.column == "mtbf" else []
    return [figure.is_(None), *units, figure.desc() if sort.descending else figure]


def is_not_named(search: str) -> _Sql:
    """False for the subject whose very name was sought."""
    return ~(sa.func.coalesce(cards.c.words, "") + " ").startswith(f"{squashed(search)} ")


def conditions(only: Filter, found: sa.Subquery) -> Iterator[_Sql]:
    for name in ("kind", "class_name", "name"):
        if value := getattr(only, name):
            yield found.c[name] == value
    yield from (_has_word(word, found) for word in (only.search or "").split()[:_MOST_WORDS])
    if only.absent == "only":
        yield found.c.absent
    elif not (only.search if only.absent is None else only.absent):
        yield ~found.c.absent
    if only.attention:
        statuses = LIVE if only.attention == "none" else [only.attention]
        alerted = sa.exists().where(
            alerts.c.subject == found.c.name,
            alerts.c.subject_kind == found.c.kind,
            alerts.c.direction == "worse",
            alerts.c.status.in_(statuses),
        )
        yield ~alerted if only.attention == "none" else alerted
    yield from (column_of(name, found) >= least for name, least in only.least.items())
    yield from (column_of(name, found) <= most for name, most in only.most.items())
    if "mtbf" in {*only.least, *only.most}:
        yield cards.c.meter_unit.is_(None)


def _has_word(word: str, found: sa.Subquery) -> _Sql:
    """Mere punctuation is sought as typed. So is any word, in a subject with no card yet."""
    names = (found.c.name, found.c.label, found.c.class_name)
    as_typed = sa.or_(*(each.icontains(word, autoescape=True) for each in names))
    if not stem(word):
        return as_typed
    return sa.case((cards.c.words.is_(None), as_typed), else_=cards.c.words.contains(stem(word)))

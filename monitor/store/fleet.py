"""The watch list: the one ranking of the fleet, now or as it stood at a past time."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, get_args

import sqlalchemy as sa

from monitor.domain.alert_kinds import Severity
from monitor.domain.cards import Card
from monitor.domain.records import Subject, SubjectKind
from monitor.domain.watch_list import Expected, Prices
from monitor.store import bulk
from monitor.store.alerts import LIVE, Alert, list_alerts, live_alerts, live_alerts_on
from monitor.store.cards import read_cards
from monitor.store.fleet_query import (
    Filter,
    Sort,
    conditions,
    figure_of,
    is_not_named,
    sorted_by,
    with_cards,
)
from monitor.store.standings import fleet_prices, read_outlooks, standings
from monitor.store.tables import exclusions, feeds, records, subjects
from monitor.text.watch_list import loss, why

__all__ = [
    "Filter",
    "FleetRow",
    "commonest_rejections",
    "count_fleet",
    "labels_and_classes",
    "rank_fleet",
]

_MOST_PRODUCTS_BY_ALERT = 1000


@dataclass(frozen=True)
class FleetRow:
    """A subject's place in the fleet."""

    kind: SubjectKind
    name: str
    label: str | None
    class_name: str | None
    failures: int
    """On record."""
    alerts: int
    """Its live alerts for the worse."""
    severity: Severity | None
    """That of the worst of them."""
    concern: float
    """The strongest evidence of a change for the worse, as a share of what raises an alert."""
    in_service: bool
    expected: Expected | None
    acknowledged: int
    """How many of its `alerts` are."""
    card: Card = field(compare=False)
    """No part of its place, and empty in a past ranking."""

    @property
    def subject(self) -> Subject:
        return Subject(self.kind, self.name)

    def loss(self, prices: Prices, currency: str | None) -> str:
        """What it is expected to lose in a year."""
        return loss(self.expected, prices.measure, currency)

    def why(self, prices: Prices, currency: str | None) -> str:
        """Why an asset stands where it does."""
        expected = self.expected if self.kind == "asset" else None
        return why(expected, self.failures, self.alerts - self.acknowledged, prices, currency)


def rank_fleet(
    db: sa.Connection,
    only: Filter | None = None,
    *,
    as_of: datetime | None = None,
    limit: int | None = None,
    offset: int = 0,
    prices: Prices | None = None,
    sort: Sort | None = None,
) -> list[FleetRow]:
    """Assets and then classes by what they are expected to lose; then products, alerted ones first.

    What is not in service comes last. A `sort` orders each kind, and the rest settles ties. A
    past ranking has today's labels and classes, which have no history of their own.
    """
    only, found, prices = only or Filter(), standings(db, as_of), prices or fleet_prices(db, as_of)
    past_alerts = live_alerts(db, as_of) if as_of else None
    concern, recorded = (
        sa.func.coalesce(found.c.concern, 0.0),
        sa.func.coalesce(found.c.recorded, 0),
    )
    kinds = get_args(SubjectKind)
    # One key and not two, since nearly all rows tie on it.
    section = _place(kinds, found.c.kind) + sa.case((found.c.absent, len(kinds)), else_=0)
    order: list[Any] = [section, *sorted_by(sort, found, prices)] if sort else []
    order += [is_not_named(only.search)] if only.search else []
    order += [section, figure_of("loss", found, prices).desc()]
    on_products = list_alerts(db, statuses=LIVE, subject_kind="product")
    alerted = _worst_first(on_products if past_alerts is None else past_alerts)
    if products := [name for kind, name in alerted if kind == "product"]:
        order.append(_place(products[:_MOST_PRODUCTS_BY_ALERT], found.c.name))
    names = (found.c.kind, found.c.name, found.c.label, found.c.class_name)
    # The concern only ranks those that have no outlook.
    order += [sa.case((found.c.failures.is_(None), concern), else_=0.0).desc(), recorded.desc()]
    query = sa.select(*names, recorded, concern, found.c.absent, found.c.outlook_id, found.c.id)
    query = query.select_from(with_cards(found)).order_by(*order, found.c.name)
    wanted = query.where(*conditions(only, found)).offset(offset or None).limit(limit)
    if limit and as_of is None:
        # The whole fleet is sorted for one page, and narrow rows sort faster.
        ids = db.scalars(wanted.with_only_columns(found.c.id)).all()
        wanted = query.where(bulk.among(db, found.c.id, ids))
    rows = db.execute(wanted).all()
    if past_alerts is None:
        alerted = _worst_first(live_alerts_on(db, {row.name for row in rows}))
    outlooks = read_outlooks(db, [row.outlook_id for row in rows if row.outlook_id])
    cards = {} if as_of else read_cards(db, [row.id for row in rows])
    ranked = []
    for kind, name, label, group, failed, share, absent, outlook_id, id in rows:
        live = alerted[kind, name]
        alarm = len(live), live[0].severity if live else None, share
        outlook = not absent, outlooks.get(outlook_id)
        shown = sum(alert.status == "acknowledged" for alert in live), cards.get(id, Card())
        ranked.append(FleetRow(kind, name, label, group, int(failed), *alarm, *outlook, *shown))
    return ranked


def _worst_first(alerts: list[Alert]) -> dict[tuple[str, str], list[Alert]]:
    """Those for the worse, by subject."""
    alerted: dict[tuple[str, str], list[Alert]] = defaultdict(list)
    for alert in sorted(alerts, key=lambda alert: alert.urgency):
        if alert.direction == "worse":
            alerted[alert.subject_kind, alert.subject].append(alert)
    return alerted


def count_fleet(
    db: sa.Connection, only: Filter | None = None, *, as_of: datetime | None = None
) -> dict[SubjectKind, int]:
    """How many subjects of each kind `rank_fleet` would give."""
    found = standings(db, as_of)
    query = sa.select(found.c.kind, sa.func.count()).select_from(with_cards(found))
    query = query.where(*conditions(only or Filter(), found)).group_by(found.c.kind)
    return {kind: count for kind, count in db.execute(query)}  # noqa: C416


def labels_and_classes(
    db: sa.Connection, asset_names: Collection[str]
) -> dict[str, tuple[str | None, str | None]]:
    found: dict[str, tuple[str | None, str | None]] = {}
    for some in bulk.batched(asset_names, 5000):
        query = sa.select(subjects.c.name, subjects.c.label, subjects.c.class_name).where(
            subjects.c.kind == "asset", subjects.c.name.in_(some)
        )
        found |= {name: (label, group) for name, label, group in db.execute(query)}
    return found


def commonest_rejections(db: sa.Connection, most: int) -> list[tuple[str, int]]:
    """Why the fleet's rows were rejected, and how many for each reason."""
    active = sa.select(feeds.c.id).where(feeds.c.active)
    reasons = sa.union_all(
        sa.select(records.c.problem.label("reason")).where(
            records.c.problem.is_not(None), records.c.feed_id.in_(active)
        ),
        sa.select(exclusions.c.reason).where(
            exclusions.c.outcome == "rejected", exclusions.c.feed_id.in_(active)
        ),
    ).subquery()
    query = sa.select(reasons.c.reason, sa.func.count()).group_by(reasons.c.reason)
    commonest = query.order_by(sa.func.count().desc(), reasons.c.reason).limit(most)
    return [(reason, rows) for reason, rows in db.execute(commonest)]


def _place(values: Collection[str], column: sa.ColumnElement[str]) -> sa.ColumnElement[int]:
    places = {value: place for place, value in enumerate(values)}
    return sa.case(places, value=column, else_=len(places))

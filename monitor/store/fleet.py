"""The watch list: the one ranking of the fleet, now or as it stood at a past time."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, get_args

import sqlalchemy as sa

from monitor.domain.alert_kinds import Severity
from monitor.domain.records import Subject, SubjectKind
from monitor.domain.watch_list import Expected, Prices
from monitor.store import bulk
from monitor.store.alerts import live_alerts
from monitor.store.standings import fleet_prices, read_outlooks, standings
from monitor.store.tables import exclusions, feeds, records, subjects
from monitor.text.watch_list import loss, why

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

    @property
    def subject(self) -> Subject:
        return Subject(self.kind, self.name)

    def loss(self, prices: Prices, currency: str | None) -> str:
        """What it is expected to lose in a year."""
        return loss(self.expected, prices.measure, currency)

    def why(self, prices: Prices, currency: str | None) -> str:
        """Why an asset stands where it does."""
        expected = self.expected if self.kind == "asset" else None
        return why(expected, self.failures, self.alerts, prices, currency)


@dataclass(frozen=True)
class Filter:
    search: str | None = None
    """Part of a name, a label or a class, in any letter case. It finds the absent too."""
    kind: SubjectKind | None = None
    class_name: str | None = None
    absent: bool = False
    """Also what is not in service, which then comes last."""


def rank_fleet(
    db: sa.Connection,
    only: Filter | None = None,
    *,
    as_of: datetime | None = None,
    limit: int | None = None,
    offset: int = 0,
    prices: Prices | None = None,
) -> list[FleetRow]:
    """Assets and then classes by what they are expected to lose; then products, alerted ones first.

    One that lacks the measure has its failures taken at the fleet's average. A past ranking has
    today's labels and classes, which have no history of their own.
    """
    alerted = defaultdict(list)
    for alert in sorted(live_alerts(db, as_of), key=lambda alert: alert.urgency):
        if alert.direction == "worse":
            alerted[alert.subject_kind, alert.subject].append(alert)
    found, prices = standings(as_of), prices or fleet_prices(db, as_of)
    lost = sa.func.coalesce(
        found.c[prices.measure], found.c.failures * prices.each[prices.measure], 0.0
    )
    concern, recorded = (
        sa.func.coalesce(found.c.concern, 0.0),
        sa.func.coalesce(found.c.recorded, 0),
    )
    order: list[Any] = [found.c.absent, _place(get_args(SubjectKind), subjects.c.kind), lost.desc()]
    if products := [name for kind, name in alerted if kind == "product"]:
        order.append(_place(products[:_MOST_PRODUCTS_BY_ALERT], subjects.c.name))
    names = (subjects.c.kind, subjects.c.name, subjects.c.label, subjects.c.class_name)
    rows = db.execute(
        sa.select(*names, recorded, concern, found.c.absent, found.c.outlook_id)
        .select_from(subjects.join(found, found.c.id == subjects.c.id))
        .where(*_conditions(only, found))
        .order_by(*order, concern.desc(), recorded.desc(), subjects.c.name)
        .offset(offset or None)
        .limit(limit)
    ).all()
    outlooks = read_outlooks(db, [row.outlook_id for row in rows if row.outlook_id])
    ranked = []
    for kind, name, label, group, failed, share, absent, outlook_id in rows:
        live = alerted[kind, name]
        alarm = len(live), live[0].severity if live else None, share
        outlook = not absent, outlooks.get(outlook_id)
        ranked.append(FleetRow(kind, name, label, group, int(failed), *alarm, *outlook))
    return ranked


def count_fleet(
    db: sa.Connection, only: Filter | None = None, *, as_of: datetime | None = None
) -> dict[SubjectKind, int]:
    """How many subjects of each kind `rank_fleet` would give."""
    found = standings(as_of)
    query = sa.select(subjects.c.kind, sa.func.count()).join(found, found.c.id == subjects.c.id)
    query = query.where(*_conditions(only, found)).group_by(subjects.c.kind)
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


def _conditions(only: Filter | None, found: sa.Subquery) -> list[sa.ColumnElement[bool]]:
    only = only or Filter()
    equal = ((subjects.c.kind, only.kind), (subjects.c.class_name, only.class_name))
    conditions = [column == value for column, value in equal if value]
    if only.search:
        columns = (subjects.c.name, subjects.c.label, subjects.c.class_name)
        conditions.append(sa.or_(*(c.icontains(only.search, autoescape=True) for c in columns)))
    elif not only.absent:
        conditions.append(~found.c.absent)
    return conditions

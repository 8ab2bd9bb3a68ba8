"""The fleet ranked by concern, now or as it stood at a past time."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from monitor.domain.records import Subject, SubjectKind
from monitor.domain.results import SEVERITIES, Severity
from monitor.store import bulk
from monitor.store.alerts import LIVE
from monitor.store.tables import (
    alerts,
    estimates,
    events,
    exclusions,
    feeds,
    latest_results,
    records,
    results,
    subjects,
)


@dataclass(frozen=True)
class FleetRow:
    """A subject's place in the fleet."""

    kind: SubjectKind
    name: str
    label: str | None
    class_name: str | None
    failures: int
    alerts: int
    """Its live alerts for the worse."""
    severity: Severity | None
    """That of the worst of them."""
    concern: float
    """The strongest evidence of a change for the worse, as a share of what raises an alert."""

    @property
    def subject(self) -> Subject:
        return Subject(self.kind, self.name)


@dataclass(frozen=True)
class Filter:
    search: str | None = None
    """Part of a name, a label or a class, in any letter case."""
    kind: SubjectKind | None = None
    class_name: str | None = None


def rank_fleet(
    db: sa.Connection,
    only: Filter | None = None,
    *,
    as_of: datetime | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> list[FleetRow]:
    """Worst first: by the severity of live alerts for the worse, then by concern and failures.

    A past ranking has today's labels, classes and severities, which have no history of their own.
    """
    standing, alarms = _standing(as_of), _alarms(as_of)
    level = sa.func.coalesce(alarms.c.level, 0)
    concern = sa.func.coalesce(standing.c.concern, 0.0)
    failures = sa.func.coalesce(standing.c.failures, 0)
    names = (subjects.c.kind, subjects.c.name, subjects.c.label, subjects.c.class_name)
    same = sa.and_(alarms.c.subject == subjects.c.name, alarms.c.subject_kind == subjects.c.kind)
    query = (
        sa.select(*names, failures, sa.func.coalesce(alarms.c.alerts, 0), level, concern)
        .select_from(subjects.join(standing, standing.c.id == subjects.c.id))
        .outerjoin(alarms, same)
        .where(*_conditions(only))
        .order_by(level.desc(), concern.desc(), failures.desc(), subjects.c.name, subjects.c.kind)
    )
    return [
        FleetRow(kind, name, label, group, int(failed), live, (None, *SEVERITIES)[worst], share)
        for kind, name, label, group, failed, live, worst, share in db.execute(
            query.limit(limit).offset(offset or None)
        )
    ]


def count_fleet(
    db: sa.Connection, only: Filter | None = None, *, as_of: datetime | None = None
) -> dict[SubjectKind, int]:
    """How many subjects of each kind `rank_fleet` would give."""
    known = subjects.c.id.in_(sa.select(_standing(as_of).c.id)) if as_of else subjects.c.present
    query = sa.select(subjects.c.kind, sa.func.count()).where(known, *_conditions(only))
    return {kind: count for kind, count in db.execute(query.group_by(subjects.c.kind))}  # noqa: C416


def class_names(db: sa.Connection) -> list[str]:
    query = sa.select(subjects.c.name).where(subjects.c.kind == "class", subjects.c.present)
    return sorted(db.scalars(query))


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


def _conditions(only: Filter | None) -> list[sa.ColumnElement[bool]]:
    only = only or Filter()
    equal = ((subjects.c.kind, only.kind), (subjects.c.class_name, only.class_name))
    conditions = [column == value for column, value in equal if value]
    if only.search:
        columns = (subjects.c.name, subjects.c.label, subjects.c.class_name)
        conditions.append(sa.or_(*(c.icontains(only.search, autoescape=True) for c in columns)))
    return conditions


def _standing(as_of: datetime | None) -> sa.Subquery:
    """Each subject's `id`, `concern` and `failures`."""
    if as_of is None:
        concern = sa.func.max(latest_results.c.concern).label("concern")
        strongest = (
            sa.select(latest_results.c.subject_id, concern)
            .where(latest_results.c.concern.is_not(None))
            .group_by(latest_results.c.subject_id)
            .subquery()
        )
        rated = subjects.outerjoin(strongest, strongest.c.subject_id == subjects.c.id)
        now = sa.select(subjects.c.id, strongest.c.concern, subjects.c.failures).select_from(rated)
        return now.where(subjects.c.present).subquery()
    newest = (
        sa.select(sa.func.max(results.c.id))
        .where(results.c.as_of <= as_of)
        .group_by(results.c.subject_id, results.c.analysis)
    )
    value = estimates.c
    is_concern = sa.and_(value.metric == "evidence", value.key == "worse")
    is_count = value.metric.in_(("incidents", "claims"))
    # A subject whose records were all deleted has only skipped results, and drops out here.
    is_present = value.metric == "rows_used"
    wanted = sa.and_(value.result_id == results.c.id, sa.or_(is_concern, is_count, is_present))
    return (
        sa.select(
            results.c.subject_id.label("id"),
            sa.func.max(sa.case((is_concern, value.value))).label("concern"),
            sa.func.max(sa.case((is_count, value.value))).label("failures"),
        )
        .select_from(results.join(estimates, wanted))
        .where(results.c.id.in_(newest))
        .group_by(results.c.subject_id)
        .subquery()
    )


def _alarms(as_of: datetime | None) -> sa.Subquery:
    """Each alerted subject's count of live `alerts` for the worse, and their highest `level`."""
    live: sa.ColumnElement[bool] = alerts.c.status.in_(LIVE)
    if as_of is not None:
        last = sa.select(sa.func.max(events.c.id)).where(events.c.at <= as_of)
        standing = sa.select(events.c.alert_id).where(
            events.c.id.in_(last.group_by(events.c.alert_id)),
            events.c.kind.not_in(("resolved", "withdrawn")),
        )
        live = alerts.c.id.in_(standing)
    levels: dict[Any, int] = {name: level for level, name in enumerate(SEVERITIES, 1)}
    level = sa.func.max(sa.case(levels, value=alerts.c.severity))
    subject = (alerts.c.subject_kind, alerts.c.subject)
    return (
        sa.select(*subject, sa.func.count().label("alerts"), level.label("level"))
        .where(live, alerts.c.direction == "worse")
        .group_by(*subject)
        .subquery()
    )

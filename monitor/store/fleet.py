"""The fleet ranked by concern, now or as it stood at a past time."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from monitor.domain.alert_kinds import Severity
from monitor.domain.analyses import CONCERN, Figure, figure
from monitor.domain.records import Subject, SubjectKind
from monitor.store import bulk
from monitor.store.alerts import live_alerts
from monitor.store.tables import (
    alerts,
    estimates,
    exclusions,
    feeds,
    latest_results,
    records,
    results,
    subjects,
)

_COUNTS = (figure("records", "incidents"), figure("warranty", "claims"))
# A subject whose records were all deleted has only skipped results, and so lacks this.
_PRESENCE = (figure("records", "rows_used"),)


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
    """Worst first: by the urgency of live alerts for the worse, then by concern and failures.

    A past ranking has today's labels and classes, which have no history of their own.
    """
    alerted = defaultdict(list)
    for alert in sorted(live_alerts(db, as_of), key=lambda alert: alert.urgency):
        if alert.direction == "worse":
            alerted[alert.subject_kind, alert.subject].append(alert)
    figures = _figures(as_of)
    concern = sa.func.coalesce(figures.c.concern, 0.0)
    failures = sa.func.coalesce(figures.c.failures, 0)
    names = (subjects.c.kind, subjects.c.name, subjects.c.label, subjects.c.class_name)
    query = (
        sa.select(*names, failures, concern, subjects.c.id)
        .select_from(subjects.join(figures, figures.c.id == subjects.c.id))
        .where(*_conditions(only))
    )
    named = db.execute(query.where(subjects.c.name.in_(sa.select(alerts.c.subject))))
    first = sorted((r for r in named if r[:2] in alerted), key=lambda r: alerted[r[:2]][0].urgency)
    page = first[offset:][:limit]
    rest = (
        query.where(subjects.c.id.not_in([row.id for row in first]))
        .order_by(concern.desc(), failures.desc(), subjects.c.name, subjects.c.kind)
        .offset(max(offset - len(first), 0) or None)
        .limit(None if limit is None else limit - len(page))
    )
    return [
        FleetRow(kind, name, label, group, int(failed), len(live), worst, share)
        for kind, name, label, group, failed, share, _ in (*page, *db.execute(rest))
        for live in [alerted[kind, name]]
        for worst in [live[0].severity if live else None]
    ]


def count_fleet(
    db: sa.Connection, only: Filter | None = None, *, as_of: datetime | None = None
) -> dict[SubjectKind, int]:
    """How many subjects of each kind `rank_fleet` would give."""
    known = subjects.c.id.in_(sa.select(_figures(as_of).c.id)) if as_of else subjects.c.present
    query = sa.select(subjects.c.kind, sa.func.count()).where(known, *_conditions(only))
    return {kind: count for kind, count in db.execute(query.group_by(subjects.c.kind))}  # noqa: C416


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


def _is_among(figures: Sequence[Figure]) -> sa.ColumnElement[bool]:
    return sa.tuple_(results.c.analysis, estimates.c.metric, estimates.c.key).in_(figures)


def _figures(as_of: datetime | None) -> sa.Subquery:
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
    is_concern, is_count, is_present = map(_is_among, (CONCERN, _COUNTS, _PRESENCE))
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

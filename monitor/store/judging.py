"""What the judge reads: the subjects with something to decide, and their latest signals."""

from collections.abc import Collection

import sqlalchemy as sa

from monitor.domain.analyses import RULES
from monitor.domain.results import Status
from monitor.store import bulk
from monitor.store.alerts import LIVE
from monitor.store.runs import load_newest
from monitor.store.subjects import SubjectState, select_subjects
from monitor.store.tables import alerts, events, newest_results, subjects


def subjects_to_judge(db: sa.Connection) -> list[SubjectState]:
    """Those analysed since they were last judged that have a signal or an alert, classes first.

    A class's alert may explain its members', so those with an open one are judged after it.
    """
    signalled = sa.exists().where(
        newest_results.c.subject_id == subjects.c.id, newest_results.c.signals.is_not(None)
    )
    alerted = sa.exists().where(
        alerts.c.subject == subjects.c.name, alerts.c.subject_kind == subjects.c.kind
    )
    # Told how few they are, the planner looks up their results and does not read all.
    ids = db.scalars(sa.select(subjects.c.id).where(subjects.c.judgement_due)).all()
    due = select_subjects(db, bulk.among(db, subjects.c.id, ids), sa.or_(signalled, alerted))
    classes = [subject.name for subject in due if subject.kind == "class"]
    in_force = alerted.where(alerts.c.status.in_(LIVE))
    for some in bulk.batched(classes, 5000):
        due += select_subjects(
            db, ~subjects.c.judgement_due, subjects.c.class_name.in_(some), in_force
        )
    return sorted(due, key=lambda subject: subject.kind != "class")


def latest_signals(
    db: sa.Connection, subject_ids: Collection[int]
) -> dict[int, dict[str, tuple[Status, str | None]]]:
    """By subject and rule, the status and the signals as they are stored."""
    rules = [rule.name for rule in RULES.values()]
    return {
        id: {each.analysis: (each.status, each.signals) for each in newest}
        for id, newest in load_newest(db, subject_ids, rules).items()
    }


def refresh_alert_statistics(db: sa.Connection) -> None:
    """After many were raised, for the sake of the pages."""
    bulk.refresh_statistics(db, alerts, events)


def mark_judged(db: sa.Connection, *, but_not: Collection[int]) -> None:
    """Those that must be judged again have still been seen with today's settings and version."""
    due = subjects.update().where(subjects.c.judgement_due)
    # One that failed as a whole has not been seen, and its retry must still count as the upgrade.
    failed = sa.select(newest_results.c.subject_id).filter_by(status="failed", analysis="records")
    unseen = subjects.c.id.in_(failed)
    concern = sa.select(sa.func.max(newest_results.c.concern)).filter_by(subject_id=subjects.c.id)
    due = due.values(
        judged_with=sa.case((unseen, subjects.c.judged_with), else_=subjects.c.analysed_with),
        concern=concern.scalar_subquery(),
    )
    postponed = bulk.among(db, subjects.c.id, but_not)
    db.execute(due.where(postponed))
    judged = due.values(judgement_due=False, corrected=False, judged_newest_at=subjects.c.newest_at)
    db.execute(judged.where(~postponed))

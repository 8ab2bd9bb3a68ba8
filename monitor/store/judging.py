"""What the judge reads: the subjects with something to decide, and their latest signals."""

from collections.abc import Collection

import sqlalchemy as sa

from monitor.domain.results import Signal, Status
from monitor.store import bulk
from monitor.store.alerts import LIVE
from monitor.store.results import decode_signals
from monitor.store.subjects import SubjectState, select_subjects
from monitor.store.tables import alerts, latest_results, results, subjects


def subjects_to_judge(db: sa.Connection) -> list[SubjectState]:
    """Those analysed since they were last judged that have a signal or an alert, classes first.

    A class's alert may explain its members', so those with an open one are judged after it.
    """
    signalled = sa.exists().where(
        latest_results.c.subject_id == subjects.c.id, latest_results.c.signalled
    )
    alerted = sa.exists().where(
        alerts.c.subject == subjects.c.name, alerts.c.subject_kind == subjects.c.kind
    )
    due = select_subjects(db, subjects.c.judgement_due, sa.or_(signalled, alerted))
    classes = [subject.name for subject in due if subject.kind == "class"]
    in_force = alerted.where(alerts.c.status.in_(LIVE))
    for some in bulk.batched(classes, 5000):
        due += select_subjects(
            db, ~subjects.c.judgement_due, subjects.c.class_name.in_(some), in_force
        )
    return sorted(due, key=lambda subject: subject.kind != "class")


def latest_signals(
    db: sa.Connection, subject: SubjectState
) -> dict[str, tuple[Status, list[Signal]]]:
    """By analysis."""
    query = (
        sa.select(results.c.analysis, results.c.status, results.c.signals)
        .join(latest_results, latest_results.c.result_id == results.c.id)
        .where(latest_results.c.subject_id == subject.id)
    )
    return {name: (status, decode_signals(text)) for name, status, text in db.execute(query)}


def mark_judged(db: sa.Connection, *, but_not: Collection[int]) -> None:
    """Those that must be judged again have still been seen with today's settings and version."""
    due = subjects.update().where(subjects.c.judgement_due)
    # One that failed as a whole has not been seen, and its retry must still count as the upgrade.
    unseen = sa.exists().where(
        latest_results.c.subject_id == subjects.c.id,
        latest_results.c.analysis == "records",
        latest_results.c.status == "failed",
    )
    due = due.values(
        judged_with=sa.case((unseen, subjects.c.judged_with), else_=subjects.c.analysed_with)
    )
    db.execute(due.where(subjects.c.id.in_(but_not)))
    judged = due.values(judgement_due=False, corrected=False, judged_newest_at=subjects.c.newest_at)
    db.execute(judged.where(subjects.c.id.not_in(but_not)))

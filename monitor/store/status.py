"""How the monitor is doing, as far as the store knows."""

from dataclasses import dataclass

import sqlalchemy as sa

from monitor.domain.records import Subject
from monitor.domain.troubles import Notice, Trouble
from monitor.store.alerts import count_live_alerts
from monitor.store.cycles import Cycle, last_cycle
from monitor.store.feeds import FeedState, list_feeds
from monitor.store.notices import recent_notices
from monitor.store.outbox import Unsent, list_unsent
from monitor.store.results import failed_analyses
from monitor.store.tables import subjects
from monitor.store.troubles import open_troubles


@dataclass(frozen=True)
class StoreStatus:
    last_cycle: Cycle | None
    """The last that finished. Its summary has the `problems` that it met."""
    unfinished_cycle: Cycle | None
    """One that is running now, or was stopped."""
    feeds: list[FeedState]
    subjects: dict[str, int]
    alerts: dict[str, int]
    unsent: list[Unsent]
    failed_analyses: list[tuple[Subject, str, str]]
    troubles: list[Trouble]
    notices: list[Notice]
    """The recent ones of lost and late rows."""


def count_subjects(db: sa.Connection) -> dict[str, int]:
    by_kind = sa.select(subjects.c.kind, sa.func.count()).where(subjects.c.present)
    return {kind: count for kind, count in db.execute(by_kind.group_by(subjects.c.kind))}  # noqa: C416


def read_status(db: sa.Connection) -> StoreStatus:
    newest = last_cycle(db)
    return StoreStatus(
        last_cycle=last_cycle(db, finished=True),
        unfinished_cycle=newest if newest and newest.finished_at is None else None,
        feeds=list_feeds(db),
        subjects=count_subjects(db),
        alerts=count_live_alerts(db),
        unsent=list_unsent(db),
        failed_analyses=failed_analyses(db),
        troubles=open_troubles(db),
        notices=recent_notices(db, newest) if newest else [],
    )

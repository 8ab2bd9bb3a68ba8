"""The judge step: one transaction that brings every alert into line with the stored signals."""

import logging

from monitor.alerts.judging import CycleContext, SubjectJudge
from monitor.alerts.size import Sizer
from monitor.alerts.sources import judge_sources
from monitor.alerts.verdicts import tell_verdicts
from monitor.config.analysis import Settings
from monitor.store import Connection, Store
from monitor.store.alert_book import AlertBook
from monitor.store.alerts import Alert, add_event
from monitor.store.bulk import batched
from monitor.store.bunches import list_bunches
from monitor.store.cycles import Cycle, last_cycle
from monitor.store.feeds import FeedState, count_unusable, list_feeds, update_feed
from monitor.store.judging import (
    latest_signals,
    mark_judged,
    refresh_alert_statistics,
    subjects_to_judge,
)

log = logging.getLogger(__name__)

_JUDGED_TOGETHER = 1000
_MANY_ALERTS = 200


def judge(
    store: Store, settings: Settings, cycle: Cycle, *, analysed: bool, currency: str | None = None
) -> list[Alert]:
    """The alerts raised. Unless the analyse step got to its end, only the sources are judged."""
    with store.writing() as db:
        feeds = list_feeds(db)
        raised = judge_sources(db, feeds, cycle.as_of)
        if analysed:
            before = last_cycle(db, finished=True)
            sizer = Sizer(db, currency)
            last_at = before.as_of if before else None
            context = CycleContext(settings, feeds, cycle.as_of, last_at, sizer, list_bunches(db))
            waiting = (
                []
                if cycle.hindsight
                else tell_verdicts(db, cycle, feeds, settings.timezone, currency)
            )
            raised += _judge_subjects(db, context, waiting)
            if not cycle.hindsight:
                _note_baselines(db, feeds, cycle)
    return raised


def _judge_subjects(db: Connection, context: CycleContext, postponed: list[int]) -> list[Alert]:
    raised = []
    for some in batched(subjects_to_judge(db), _JUDGED_TOGETHER):
        book, signals = AlertBook(db, some), latest_signals(db, [each.id for each in some])
        context.sizer.read([each.id for each in some])
        for subject in some:
            judging = SubjectJudge(book, subject, context)
            try:
                with book.all_or_nothing(subject.subject):
                    raised += judging.judge(signals.get(subject.id, {}))
            except (ArithmeticError, LookupError, TypeError, ValueError):
                log.exception("%s %r could not be judged", *subject.subject)
                judging.postponed = True
            if judging.postponed:
                postponed.append(subject.id)
        book.save()
    mark_judged(db, but_not=postponed)
    if len(raised) >= _MANY_ALERTS:
        refresh_alert_statistics(db)
    return raised


def _note_baselines(db: Connection, feeds: list[FeedState], cycle: Cycle) -> None:
    # A broken feed that has given nothing usable still has its past to come.
    read = [f for f in feeds if f.health != "broken" or f.rows > count_unusable(db, f)]
    for source in sorted({feed.source for feed in read if not feed.baselined}):
        add_event(db, "baseline", cycle.as_of, None, source)
    for feed in read:
        update_feed(db, feed, baselined=True, judged_newest_at=feed.newest_at)

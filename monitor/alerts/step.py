"""The judge step: one transaction that brings every alert into line with the stored signals."""

from zoneinfo import ZoneInfo

from monitor.alerts.life import Hearing
from monitor.alerts.sources import judge_sources
from monitor.store import Store
from monitor.store.alerts import Alert, add_event
from monitor.store.cycles import Cycle
from monitor.store.feeds import list_feeds, update_feed
from monitor.store.judging import mark_judged, subjects_to_judge


def judge(store: Store, cycle: Cycle, zone: ZoneInfo, *, analysed: bool) -> list[Alert]:
    """The alerts raised. Unless the analyse step got to its end, only the sources are judged."""
    with store.writing() as db:
        feeds = list_feeds(db)
        raised = judge_sources(db, feeds, cycle.as_of)
        if not analysed:
            return raised

        adjourned = []
        for subject in subjects_to_judge(db):
            hearing = Hearing(db, subject, feeds, cycle.as_of, zone)
            raised += hearing.hold()
            if hearing.adjourned:
                adjourned.append(subject.id)
        mark_judged(db, but_not=adjourned)

        # A feed that has given nothing usable yet still has its past to come.
        read = [feed for feed in feeds if feed.pulled_at and feed.health != "broken"]
        for source in sorted({feed.source for feed in read if not feed.baselined}):
            add_event(db, "baseline", cycle.as_of, None, source)
        for feed in read:
            update_feed(db, feed, baselined=True, judged_newest_at=feed.newest_at)
    return raised

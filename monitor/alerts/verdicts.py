"""A verdict on an action is told once, when it is reached. It is a notice, and no alert."""

from collections import Counter
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from monitor.domain.actions import Verdict, verdicts_of
from monitor.store import Connection
from monitor.store.actions import is_new_verdict
from monitor.store.cycles import Cycle
from monitor.store.feeds import FeedState
from monitor.store.notices import add_notice
from monitor.store.results import latest_of_analysis
from monitor.store.subjects import SubjectState
from monitor.text.actions import verdict_detail, verdict_headline
from monitor.text.findings import title

_MOST_TOLD_SINGLY = 5


def tell_verdicts(
    db: Connection, cycle: Cycle, feeds: Sequence[FeedState], zone: ZoneInfo, currency: str | None
) -> list[int]:
    """Gives the subjects whose good news waits for a feed to recover."""
    reached, postponed = [], []
    for state, result in latest_of_analysis(db, "actions", unjudged=True):
        for verdict in verdicts_of(result):
            if verdict.action.outcome == "worked" and _may_lack_failures(state, verdict, feeds):
                postponed.append(state.id)
            elif verdict.is_reached and is_new_verdict(
                db, state.filed_under, verdict.action.done_at
            ):
                reached.append((title(state.subject, state.label), verdict))
    if len(reached) > _MOST_TOLD_SINGLY:
        outcomes = Counter(verdict.action.outcome for _, verdict in reached)
        detail = f"{outcomes['worked']:,} worked and {outcomes['did not work']:,} did not."
        headline = f"There are verdicts on {len(reached):,} actions"
        add_notice(db, cycle, headline, f"{detail} 'monitor actions' lists them.", "verdict")
        return postponed
    for who, verdict in reached:
        note = f" What was done: {verdict.action.note}" if verdict.action.note else ""
        detail = verdict_detail(verdict, zone, currency) + note
        add_notice(db, cycle, verdict_headline(who, verdict, zone), detail, "verdict")
    return postponed


def _may_lack_failures(asset: SubjectState, verdict: Verdict, feeds: Sequence[FeedState]) -> bool:
    own = (f for f in feeds if f.name == "failures" and f.id in (asset.feed_ids or ()))
    until = verdict.action.at or verdict.action.done_at
    return any(f.health != "ok" and (f.newest_at is None or f.newest_at < until) for f in own)

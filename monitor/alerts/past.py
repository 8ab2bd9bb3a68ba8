"""Tells news from what was only found in the past."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from monitor.domain.results import Signal
from monitor.store.feeds import FeedState
from monitor.store.subjects import SubjectState

LATE_ENTRY = timedelta(days=30)
"""Work orders are often entered late. Evidence older than this when it arrives is a back-fill."""


def is_historical(
    signal: Signal,
    subject: SubjectState,
    feeds: Sequence[FeedState],
    last_cycle_at: datetime | None,
    reporting_lag: timedelta,
) -> bool:
    """It was found by a feed's first cycle, by other settings or a new version, or a back-fill."""
    if not all(feed.baselined for feed in feeds):
        return True
    shown_at = signal.detected_at
    judged_until = subject.judged_newest_at
    if subject.method_changed and judged_until and shown_at <= judged_until:
        return True

    # A feed that was down has news from long before the others' latest records.
    reached = [feed.judged_newest_at for feed in feeds if feed.name in ("failures", "claims")]
    grace = LATE_ENTRY
    if subject.kind == "product":
        reached, grace = [*reached, judged_until], grace + reporting_lag
    seen_until = min(filter(None, reached), default=last_cycle_at)
    return seen_until is not None and shown_at <= seen_until - grace

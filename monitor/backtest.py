"""What these settings would have said about the past. It touches neither the store nor mail."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from monitor.config import Config
from monitor.domain.units import HORIZON_DAYS, YEAR_DAYS
from monitor.domain.watch_list import TrackRecord
from monitor.progress import Progress, unwatched
from monitor.replay import cycle_times, past_cycles
from monitor.store import Connection, Store
from monitor.store.alerts import Alert, alerts_at, list_alerts
from monitor.store.fleet import Filter, rank_fleet
from monitor.store.subjects import mark_all_due
from monitor.store.track_record import QUARTER, count_failures, newest_failure, score_quarter

__all__ = ["Backtest", "backtest", "scored_backtest"]

_YEAR = timedelta(days=YEAR_DAYS)
_QUIET_END = timedelta(days=30)
"""Longer after the last failure, the records may simply have stopped."""
_BORNE_OUT = 1.5


@dataclass(frozen=True)
class Backtest:
    alerts: list[Alert]
    track_record: TrackRecord | None
    """None where there is no failure to score it by, as with products alone."""


def backtest(
    config: Config, start: datetime, end: datetime, every: timedelta, progress: Progress = unwatched
) -> list[Alert]:
    """The alerts of cycles from `start` to `end`, newest first, from the sources as they are now.

    What the cycle at `start` finds is `historical`.
    """
    return scored_backtest(config, start, end, every, progress).alerts


def scored_backtest(
    config: Config, start: datetime, end: datetime, every: timedelta, progress: Progress = unwatched
) -> Backtest:
    """The same alerts, and how they and each quarter's outlook fared in the records that follow."""
    times = sorted({*cycle_times(start, end, every), end})
    origins = list(_quarterly(times))
    # Signals come with records, so quiet subjects are refreshed only for the outlooks to be scored.
    schedule = config.schedule.model_copy(update={"refresh": end - start + every + _YEAR})
    config = config.model_copy(update={"schedule": schedule})
    now = datetime.now(UTC)
    later = min(end + _YEAR, now)
    with (
        tempfile.TemporaryDirectory(prefix="monitor-backtest-") as folder,
        Store(Config.of({}, Path(folder)).store.url) as store,
    ):
        store.claim()
        # One more cycle merges and rejects the rows of the year after, so that they can be counted.
        times += [later] * (later > end)
        cycles = past_cycles(store, config, times, progress, hindsight=False)
        for cycle, following in zip(cycles, [*times[1:], None], strict=True):
            with store.writing() as db:
                if cycle.as_of == end:
                    alerts = list_alerts(db)
                if following in origins:
                    mark_all_due(db)
        with store.reading() as db:
            if (newest := newest_failure(db, max(now, end))) is None:
                return Backtest(alerts, None)
            known = min(max(newest, min(end, newest + _QUIET_END)), times[-1])
            quarters = (score_quarter(db, at) for at in origins if at + QUARTER <= known)
            outcomes = list(_borne_out(db, [a for a in alerts if a.raised_at + _YEAR <= known]))
            record = TrackRecord(list(filter(None, quarters)), len(outcomes), sum(outcomes))
            return Backtest(alerts, record)


def _quarterly(times: Sequence[datetime]) -> Iterator[datetime]:
    free = times[0]
    for time in times:
        if time >= free:
            yield time
            free = time + QUARTER


def _borne_out(db: Connection, alerts: list[Alert]) -> Iterator[bool]:
    """Whether the next year had half as many failures again as the old level, or half the rise.

    Only fresh alerts on a changed rate or a bad actor count, of subjects still in service by then.
    """

    @cache
    def year_from(raised_at: datetime) -> dict[tuple[str, str], int]:
        seen, until = count_failures(db, raised_at, raised_at + _YEAR), raised_at + _YEAR
        found: dict[tuple[str, str], int] = {}
        for row in rank_fleet(db, Filter(kind="asset"), as_of=until):
            for subject in (("asset", row.name), ("class", row.class_name or "")):
                found[subject] = found.get(subject, 0) + seen[row.name]
        return found

    for alert in alerts:
        if alert.historical or alert.direction != "worse" or alert.kind not in ("trend", "rate"):
            continue
        told = alerts_at(db, alert.raised_at, alert.subject)
        signal = next(each.signal for each in told if each.id == alert.id)
        seen = year_from(alert.raised_at).get((alert.subject_kind, alert.subject))
        if signal and signal.usual_failures and seen is not None:
            factor = min(_BORNE_OUT, (1 + signal.after.value / signal.before.value) / 2)
            yield seen >= factor * signal.usual_failures * YEAR_DAYS / HORIZON_DAYS

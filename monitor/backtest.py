"""What these settings would have said about the past. It touches neither the store nor mail."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from monitor.alerts import judge
from monitor.analyses.run.step import analyse
from monitor.analyses.run.workers import Workers
from monitor.config import Config
from monitor.errors import SourceError, UsageError
from monitor.progress import Progress, unwatched
from monitor.sources.health import check_rhythms
from monitor.sources.pull import pull
from monitor.store import Store
from monitor.store.alerts import Alert, list_alerts
from monitor.store.cycles import begin_cycle
from monitor.store.feeds import list_feeds

__all__ = ["backtest"]

MOST_CYCLES = 10_000


def backtest(
    config: Config, start: datetime, end: datetime, every: timedelta, progress: Progress = unwatched
) -> list[Alert]:
    """The alerts of cycles from `start` to `end`, newest first, from the sources as they are now.

    What the cycle at `start` finds is `historical`.
    """
    times = _times(start, end, every)
    # Signals come with records, so refreshing quiet subjects would only cost time.
    schedule = config.schedule.model_copy(update={"refresh": end - start + every})
    config = config.model_copy(update={"schedule": schedule})
    workers = Workers(config.compute)
    with (
        tempfile.TemporaryDirectory(prefix="monitor-backtest-") as folder,
        Store(Config.of({}, Path(folder)).store.url) as store,
    ):
        store.claim()
        try:
            for done, as_of in enumerate(times):
                with store.writing() as db:
                    cycle = begin_cycle(db, as_of, config.settings)
                    check_rhythms(db, config, as_of)
                if not done:
                    pull(store, config, cycle, progress, full=True, back_off=False)
                    _require_all_feeds(store)
                analyse(store, config, cycle, workers, unwatched)
                judge(store, config, cycle, analysed=True)
                progress("replaying", done + 1, len(times))
        finally:
            workers.close()
        with store.reading() as db:
            return list_alerts(db)


def _times(start: datetime, end: datetime, every: timedelta) -> list[datetime]:
    if end <= start:
        raise UsageError("--to must be later than --from")
    if not every or (end - start) / every > MOST_CYCLES:
        raise UsageError(f"that would be more than {MOST_CYCLES:,} cycles; use a longer --every")
    return sorted({end, *(start + step * every for step in range((end - start) // every + 1))})


def _require_all_feeds(store: Store) -> None:
    with store.reading() as db:
        for feed in list_feeds(db):
            if feed.health == "broken":
                raise SourceError(f"{feed.title}: {feed.problem}")

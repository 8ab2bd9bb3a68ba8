"""What these settings would have said about the past. It touches neither the store nor mail."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from monitor.config import Config
from monitor.progress import Progress, unwatched
from monitor.replay import cycle_times, past_cycles
from monitor.store import Store
from monitor.store.alerts import Alert, list_alerts

__all__ = ["backtest"]


def backtest(
    config: Config, start: datetime, end: datetime, every: timedelta, progress: Progress = unwatched
) -> list[Alert]:
    """The alerts of cycles from `start` to `end`, newest first, from the sources as they are now.

    What the cycle at `start` finds is `historical`.
    """
    times = sorted({*cycle_times(start, end, every), end})
    # Signals come with records, so refreshing quiet subjects would only cost time.
    schedule = config.schedule.model_copy(update={"refresh": end - start + every})
    config = config.model_copy(update={"schedule": schedule})
    with (
        tempfile.TemporaryDirectory(prefix="monitor-backtest-") as folder,
        Store(Config.of({}, Path(folder)).store.url) as store,
    ):
        store.claim()
        for _ in past_cycles(store, config, times, progress, hindsight=False):
            pass
        with store.reading() as db:
            return list_alerts(db)

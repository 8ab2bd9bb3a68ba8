"""Cycles as of past times, from the sources as they are now. They report and send nothing."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta

from monitor.alerts import judge
from monitor.analyses.run.step import analyse
from monitor.analyses.run.workers import Workers
from monitor.config import Config
from monitor.errors import SourceError, UsageError
from monitor.progress import Progress, unwatched
from monitor.sources.health import check_rhythms
from monitor.sources.pull import pull
from monitor.store import Store
from monitor.store.cycles import Cycle, begin_cycle, finish_cycle, first_cycle, last_cycle
from monitor.store.feeds import list_feeds
from monitor.summary import Summary
from monitor.text.wording import minute

MOST_CYCLES = 10_000


def replay(
    config: Config,
    start: datetime,
    end: datetime | None,
    every: timedelta,
    progress: Progress = unwatched,
) -> list[Cycle]:
    """Fill an empty store's history up to `end` or now, or go on where a replay stopped."""
    now = datetime.now(UTC)
    if (end or start) > now:
        raise UsageError(f"{'--to' if end else '--from'} must be in the past")
    times = cycle_times(start, end or now, every)
    with Store(config.store.url) as store:
        store.claim()
        times = _still_to_do(store, config, times)
        return list(past_cycles(store, config, times, progress, hindsight=True))


def cycle_times(start: datetime, end: datetime, every: timedelta) -> list[datetime]:
    if end <= start:
        raise UsageError("--to must be later than --from")
    if not every or (end - start) / every > MOST_CYCLES:
        raise UsageError(f"that would be more than {MOST_CYCLES:,} cycles; use a longer --every")
    return [start + step * every for step in range((end - start) // every + 1)]


def past_cycles(
    store: Store, config: Config, times: Sequence[datetime], progress: Progress, *, hindsight: bool
) -> Iterator[Cycle]:
    """Read the sources once, and give each cycle as soon as it has been judged.

    In `hindsight` no feed has its baseline yet, so every alert is historical, and waits for
    the first real cycle to tell it as found in the past.
    """
    with closing(Workers(config.compute)) as workers:
        for done, as_of in enumerate(times):
            started = time.perf_counter()
            with store.writing() as db:
                cycle = begin_cycle(db, as_of, config.settings, hindsight=hindsight)
                check_rhythms(db, config, as_of)
            if not done:
                pull(store, config, cycle, progress, full=True, back_off=False)
                _require_all_feeds(store)
            summary = Summary(as_of.astimezone(config.timezone))
            summary.count_subjects(analyse(store, config, cycle, workers, unwatched).subjects)
            raised = judge(store, config, cycle, analysed=True, currency=config.reports.currency)
            summary.count_alerts(raised)
            summary.seconds = time.perf_counter() - started
            with store.writing() as db:
                finish_cycle(db, cycle, summary.as_json())
            progress("replaying", done + 1, len(times))
            yield cycle


def _still_to_do(store: Store, config: Config, times: list[datetime]) -> list[datetime]:
    with store.reading() as db:
        first, last = first_cycle(db), last_cycle(db)
    if first is None or last is None:
        return times
    if not last.hindsight:
        raise UsageError(
            f"the store at {store.name} has had real cycles, and history only moves forward; "
            "'replay' needs a new store, which [store] url can name"
        )
    if times[0] < first.as_of:
        raise UsageError(
            f"the store's history begins on {minute(first.as_of, config.timezone)}; "
            "an earlier --from needs a new store"
        )
    return [at for at in times if at > last.as_of or (at == last.as_of and not last.finished_at)]


def _require_all_feeds(store: Store) -> None:
    with store.reading() as db:
        for feed in list_feeds(db):
            if feed.health == "broken":
                raise SourceError(f"{feed.title}: {feed.problem}")

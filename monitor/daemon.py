"""`monitor serve`: a cycle at start and then on schedule, until a signal says stop."""

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.interval import IntervalTrigger

from monitor.backoff import Backoff
from monitor.config import Config
from monitor.config.cron import next_run
from monitor.cycle import Monitor
from monitor.delivery import deliver
from monitor.errors import MonitorError, StoreBusyError, StoreError

log = logging.getLogger(__name__)

_STANDBY_POLL = 2.0
_RETRY_POLL = 10.0
_BACKOFF = Backoff(timedelta(seconds=10), timedelta(minutes=15))
_GRACE = 20.0


class _StoppedError(BaseException):
    """Leaves a cycle between two of its transactions."""


class CronTrigger(BaseTrigger):  # type: ignore[misc]
    def __init__(self, line: str, zone: ZoneInfo) -> None:
        self._line, self._zone = line, zone

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return next_run(self._line, previous_fire_time or now, self._zone)


class Daemon:
    def __init__(self, config: Config, *, standby: bool = False) -> None:
        self._config, self._standby = config, standby
        # A plain flag, because a signal handler that takes a lock can deadlock.
        self._stopping = False
        self._monitor = Monitor(config, self._stop_if_asked)
        self._failed_cycles = 0
        self._retry_at: datetime | None = None
        self._displaced: StoreBusyError | None = None

    def serve(self, beside: Callable[[ExitStack], object] = lambda _: None) -> None:
        """Blocks the main thread. `beside` starts what should run as long as the daemon does."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self._stop())
        with ExitStack() as stack:
            if not self._standby:
                stack.enter_context(self._monitor)
            beside(stack)
            if not self._standby:
                self._run_schedule()
            while self._standby and self._await_store():
                with self._monitor:
                    self._run_schedule()
        if self._displaced and not self._standby:
            raise self._displaced
        log.info("stopped")

    def _stop(self) -> None:
        self._stopping = True

    def _pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while not (self._stopping or self._displaced) and time.monotonic() < until:
            time.sleep(0.1)

    def _stop_if_asked(self, *_: object) -> None:
        if self._stopping:
            raise _StoppedError

    def _await_store(self) -> bool:
        """Wait until this instance holds the store; False if it is stopped first."""
        self._displaced, told = None, None
        while not self._stopping:
            try:
                self._monitor.store.claim()
            except (StoreBusyError, StoreError) as error:
                if told != (told := str(error)):
                    log.info("standing by: %s", error)
                self._pause(_STANDBY_POLL)
            else:
                log.info("took over the store")
                return True
        return False

    def _run_schedule(self) -> None:
        schedule = self._config.schedule
        trigger = (
            CronTrigger(schedule.cron, self._config.timezone)
            if schedule.cron
            else IntervalTrigger(seconds=schedule.every.total_seconds(), timezone=UTC)
        )
        # One thread, so that jobs never overlap; a late job runs late and is not dropped.
        scheduler = BackgroundScheduler(
            executors={"default": ThreadPoolExecutor(1)},
            job_defaults={"coalesce": True, "misfire_grace_time": None},
            timezone=UTC,
        )
        scheduler.add_job(self._guarded, trigger, [self._cycle], next_run_time=datetime.now(UTC))
        retries = IntervalTrigger(seconds=_RETRY_POLL, timezone=UTC)
        scheduler.add_job(self._guarded, retries, [self._retry])
        scheduler.start()
        log.info("serving, with the store at %s", self._monitor.store.name)
        self._pause(math.inf)
        # A cycle stuck on a source or a mail server is safe to kill: the next one finishes it.
        deadline = threading.Timer(_GRACE, _exit_at_once)
        deadline.start()
        scheduler.shutdown(wait=True)
        deadline.cancel()

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            self._stop_if_asked()
            job()
        except _StoppedError:
            pass
        except StoreBusyError as error:
            log.error("%s", error)
            self._displaced = error

    def _cycle(self) -> None:
        try:
            summary = self._monitor.run(back_off=True)
        except StoreBusyError:
            raise
        except Exception as error:
            self._retry_at = datetime.now(UTC) + _BACKOFF.after(self._failed_cycles)
            self._failed_cycles += 1
            log.error("the cycle failed: %s", error, exc_info=not isinstance(error, MonitorError))
        else:
            self._failed_cycles, self._retry_at = 0, None
            log.info("%s", summary)
            for problem in summary.problems + summary.warnings:
                log.warning("%s", problem)

    def _retry(self) -> None:
        """On a slow schedule, a failed cycle or an unsent mail should not wait for tomorrow."""
        if self._retry_at is None:
            try:
                deliver(self._monitor.store, self._config, back_off=True)
            except StoreError as error:
                log.warning("%s", error)
        elif self._retry_at <= datetime.now(UTC):
            self._cycle()


def _exit_at_once() -> None:
    log.warning("stopped in the middle of a cycle; the next one will finish it")
    os._exit(0)

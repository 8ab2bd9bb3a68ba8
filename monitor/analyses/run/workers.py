"""Runs batches in this process, on this machine's cores or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from dataclasses import replace
from itertools import chain, islice
from typing import Protocol

from monitor.analyses.run.jobs import Batch, Outcome, work
from monitor.collector import collect_rarely
from monitor.config.runtime import Compute


class WorkerDiedError(Exception):
    """A worker's process ended in the middle of some batch."""


class Pool(Protocol):
    size: int

    def submit(self, batch: Batch) -> Future[list[Outcome]]: ...

    def collect(self, future: Future[list[Outcome]]) -> list[Outcome]:
        """Wait for the outcomes, or raise `WorkerDiedError`."""

    def close(self) -> None: ...


class Workers:
    """The pool starts when there is enough to share, and then serves later cycles too."""

    def __init__(self, compute: Compute) -> None:
        self._compute = compute
        self._pool: Pool | None = None

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.close()

    def run(self, batches: Iterable[Batch]) -> Iterator[list[Outcome]]:
        """Each batch's outcomes in order, with only a few batches in memory at a time."""
        remaining = iter(batches)
        first = list(islice(remaining, 3))
        too_little = len(first) < 3 and self._pool is None
        if not self._compute.dask and (self._compute.workers == 1 or too_little):
            yield from map(work, chain(first, remaining))
        elif first:
            try:
                yield from self._pooled(chain(first, remaining))
            except BaseException:
                self.close()
                raise

    def _started(self) -> Pool:
        if self._pool is None and self._compute.dask:
            from monitor.analyses.run.cluster import DaskPool

            self._pool = DaskPool(self._compute.dask, self._compute.dask_timeout)
        elif self._pool is None:
            self._pool = _LocalPool(self._compute.workers)
        return self._pool

    def _pooled(self, batches: Iterator[Batch]) -> Iterator[list[Outcome]]:
        pending: deque[tuple[Batch, Future[list[Outcome]]]] = deque()
        while True:
            pool = self._started()
            room = 2 * pool.size + 1 - len(pending)
            pending.extend((batch, pool.submit(batch)) for batch in islice(batches, room))
            if not pending:
                return
            try:
                outcomes = pool.collect(pending[0][1])
            except WorkerDiedError:
                self.close()
                while pending:
                    yield self._alone(pending.popleft()[0])
            else:
                pending.popleft()
                yield outcomes

    def _alone(self, batch: Batch) -> list[Outcome]:
        """Run a batch with nothing beside it, halving it until a subject that kills is found."""
        pool = self._started()
        try:
            return pool.collect(pool.submit(batch))
        except WorkerDiedError:
            self.close()
        if len(batch.jobs) == 1:
            job = replace(batch.jobs[0], refusal="the worker that analysed it crashed")
            return work(replace(batch, jobs=[job]))
        middle = len(batch.jobs) // 2
        halves = (batch.jobs[:middle], batch.jobs[middle:])
        return [outcome for jobs in halves for outcome in self._alone(replace(batch, jobs=jobs))]


class _LocalPool:
    def __init__(self, size: int) -> None:
        self.size = size
        # Not forked: a fork would inherit the store's connections and its lock.
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(size, context, initializer=_follow_parent)

    def submit(self, batch: Batch) -> Future[list[Outcome]]:
        try:
            return self._executor.submit(work, batch)
        except BrokenExecutor as error:
            lost: Future[list[Outcome]] = Future()
            lost.set_exception(error)
            return lost

    def collect(self, future: Future[list[Outcome]]) -> list[Outcome]:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDiedError from None

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()

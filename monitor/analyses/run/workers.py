"""Runs batches in this process, on this machine's cores or on a Dask cluster."""

import os
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from multiprocessing.connection import Connection, Pipe
from typing import Protocol

from monitor.analyses.run.jobs import Batch, Outcome
from monitor.analyses.run.work import work
from monitor.collector import collect_rarely
from monitor.config.runtime import Compute
from monitor.errors import ComputeError


class Backend(Protocol):
    """Where the workers run."""

    size: int

    def submit(self, batch: Batch) -> Future[list[Outcome]]: ...

    def collect(self, future: Future[list[Outcome]]) -> list[Outcome]:
        """Wait for the outcomes. `BrokenExecutor` says that a worker died in some batch."""

    def close(self) -> None: ...


class Workers:
    """They start when there is enough to share, and then serve later cycles too."""

    def __init__(self, compute: Compute) -> None:
        self._compute = compute
        self._backend: Backend | None = None

    def close(self) -> None:
        backend, self._backend = self._backend, None
        if backend:
            backend.close()

    def run(self, batches: Iterable[Batch]) -> Iterator[list[Outcome]]:
        """Each batch's outcomes in order, with only a few batches in memory at a time."""
        remaining = iter(batches)
        first = list(islice(remaining, 3))
        too_little = len(first) < 3 and self._backend is None
        if not self._compute.dask and (self._compute.workers == 1 or too_little):
            yield from map(work, chain(first, remaining))
        elif first:
            try:
                yield from self._shared(chain(first, remaining))
            except BaseException:
                self.close()
                raise

    def _started(self) -> Backend:
        if self._backend is None and self._compute.dask:
            from monitor.analyses.run.cluster import DaskBackend

            self._backend = DaskBackend(self._compute.dask, self._compute.dask_timeout)
        elif self._backend is None:
            self._backend = _LocalBackend(self._compute.workers)
        return self._backend

    def _shared(self, batches: Iterator[Batch]) -> Iterator[list[Outcome]]:
        pending: deque[tuple[Batch, Future[list[Outcome]]]] = deque()
        while True:
            backend = self._started()
            room = 2 * backend.size + 1 - len(pending)
            pending.extend((batch, backend.submit(batch)) for batch in islice(batches, room))
            if not pending:
                return
            try:
                outcomes = backend.collect(pending[0][1])
            except BrokenExecutor:
                self.close()
                while pending:
                    yield self._alone(pending.popleft()[0])
            else:
                pending.popleft()
                yield outcomes

    def _alone(self, batch: Batch) -> list[Outcome]:
        """Run a batch with nothing beside it, halving it until a subject that kills is found."""
        backend = self._started()
        with suppress(BrokenExecutor):
            return backend.collect(backend.submit(batch))
        self.close()
        if not batch.jobs:
            raise ComputeError("the workers crash even with nothing to analyse")
        if len(batch.jobs) == 1:
            self._alone(replace(batch, jobs=[]))  # or every subject would be blamed in turn
            job = replace(batch.jobs[0], refusal="the worker that analysed it crashed")
            return work(replace(batch, jobs=[job]))
        middle = len(batch.jobs) // 2
        halves = (batch.jobs[:middle], batch.jobs[middle:])
        return [outcome for jobs in halves for outcome in self._alone(replace(batch, jobs=jobs))]


class _LocalBackend:
    """loky's workers are neither forked, which would hand them the store's connections and lock,
    nor do they import the main module, which would run a script without a main guard again."""

    def __init__(self, size: int) -> None:
        from loky import ProcessPoolExecutor

        self.size = size
        watched, self._held_while_alive = Pipe(duplex=False)
        threads = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
        self._executor = ProcessPoolExecutor(
            size, initializer=_follow_parent, initargs=(watched,), env=threads
        )

    def submit(self, batch: Batch) -> Future[list[Outcome]]:
        future: Future[list[Outcome]] = Future()
        try:
            future = self._executor.submit(work, batch)
        except BrokenExecutor as error:
            future.set_exception(error)
        return future

    def collect(self, future: Future[list[Outcome]]) -> list[Outcome]:
        return future.result()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _follow_parent(pipe: Connection) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed, which closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()

    def end_with_parent() -> None:
        pipe.poll(timeout=None)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()

"""The workers on a Dask cluster. Dask itself reruns the work of a worker that dies."""

import time
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from datetime import timedelta

from monitor.analyses.run.jobs import Batch, Outcome
from monitor.analyses.run.work import work
from monitor.errors import ComputeError, UsageError

try:
    import distributed
except ImportError:
    raise UsageError("compute.dask needs Dask: install the monitor with its 'dask' extra") from None


class DaskBackend:
    def __init__(self, address: str, patience: timedelta) -> None:
        self._address, self._patience = address, patience.total_seconds()
        try:
            self._client = distributed.Client(address, timeout=self._patience, set_as_default=False)
        except (OSError, ValueError) as error:
            raise self._fault(f"cannot be reached: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self.size = max(self._threads(), 1)

    def submit(self, batch: Batch) -> Future[list[Outcome]]:
        if self._client.status != "running":
            raise self._fault("was lost")
        future: Future[list[Outcome]] = self._executor.submit(work, batch)
        return future

    def collect(self, future: Future[list[Outcome]]) -> list[Outcome]:
        staffed_at = time.monotonic()
        while not wait([future], timeout=1).done:
            if threads := self._threads():
                self.size, staffed_at = threads, time.monotonic()
            elif time.monotonic() - staffed_at > self._patience:
                raise self._fault("has no worker")
        try:
            return future.result()
        except distributed.KilledWorker:
            raise BrokenExecutor from None
        except (CancelledError, OSError):
            raise self._fault("was lost") from None
        except ImportError as error:
            raise self._fault(f"has a worker without the monitor installed: {error}") from None

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()

    def _threads(self) -> int:
        if self._client.status != "running":
            raise self._fault("was lost")
        try:
            return sum(self._client.nthreads().values())
        except OSError:
            raise self._fault("was lost") from None

    def _fault(self, what: str) -> ComputeError:
        return ComputeError(f"the Dask scheduler at {self._address} {what}")

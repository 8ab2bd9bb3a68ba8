"""A store that has frozen neither answers nor fails. These keep it from freezing the server."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from flask import copy_current_request_context, g, request
from werkzeug.exceptions import ServiceUnavailable

from monitor.errors import StoreError

T = TypeVar("T")

THREADS = 64
_MOST_ADMITTED, _MOST_AT_WORK = THREADS - 4, 4
_SECONDS_FOR_A_TURN = 30
_SECONDS_FOR_A_PROBE = 3


class Turns:
    """Lets a few requests work and some wait, so that threads are always left for the probes."""

    def __init__(self) -> None:
        self._admitted = threading.Semaphore(_MOST_ADMITTED)
        self._at_work = threading.Semaphore(_MOST_AT_WORK)

    def take(self) -> None:
        if request.blueprint == "health":
            return
        g.turns = []
        for seats, seconds in ((self._admitted, 0), (self._at_work, _SECONDS_FOR_A_TURN)):
            if not seats.acquire(timeout=seconds):
                raise ServiceUnavailable("Too many requests are waiting for the store.")
            g.turns.append(seats)

    def give_back(self, _: BaseException | None) -> None:
        for seats in g.pop("turns", ()):
            seats.release()


class Probe(Generic[T]):
    """Asks the store in a thread of its own, which all who ask meanwhile share."""

    def __init__(self, question: Callable[[], T]) -> None:
        self._question = question
        self._lock = threading.Lock()
        self._answer: Future[T] | None = None
        self._deadline = 0.0

    def ask(self) -> T:
        with self._lock:
            if self._answer is None or self._answer.done():
                self._answer, self._deadline = Future(), time.monotonic() + _SECONDS_FOR_A_PROBE
                # A daemon thread, since an executor's would hold up the end of the process.
                work = copy_current_request_context(self._work)
                threading.Thread(target=work, args=[self._answer], daemon=True).start()
            answer, deadline = self._answer, self._deadline
        try:
            return answer.result(max(deadline - time.monotonic(), 0))
        except TimeoutError:
            raise StoreError("the store does not answer") from None

    def _work(self, answer: Future[T]) -> None:
        try:
            answer.set_result(self._question())
        except Exception as error:
            answer.set_exception(error)

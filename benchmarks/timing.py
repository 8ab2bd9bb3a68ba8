"""Timing and the rows of the results table."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    measured: str
    target: str
    met: bool | None
    """None where the figure is only to be stated."""
    released: str = ""
    """The same, measured with the released version."""


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several runs, after one that warms caches and compilers."""
    return _least(work, repeats, time.process_time)


def wall_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """As `cpu_seconds`, for work that other processes share."""
    return _least(work, repeats, time.perf_counter)


def _least(work: Callable[[], object], repeats: int, clock: Callable[[], float]) -> float:
    work()
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)

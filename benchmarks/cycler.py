"""A daemon whose clock is its input: for each time that it reads, it runs a cycle and sums it up.

It is run with either version, and so uses only names that both have.
"""

import gc
import json
import pickle
import sys
import time
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from monitor import cycle
from monitor.config import load_config

_spent = Counter[str]()


def _timed(name: str, work: Callable[..., Any]) -> Callable[..., Any]:
    def timed(*arguments: object, **options: object) -> Any:
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            return work(*arguments, **options)
        finally:
            _spent.update({name: time.perf_counter() - wall})
            _spent.update({f"{name}_cpu": time.process_time() - cpu})

    return timed


def _time_the_steps(steps: Any, *, workers_too: bool) -> None:
    for step in ("pull", "analyse", "judge"):
        setattr(steps, step, _timed(step, getattr(steps, step)))
    if workers_too:
        module: Any = sys.modules[steps.Workers.__module__]
        work = module.work
        remote = _timed("workers", lambda sent: pickle.dumps(work(pickle.loads(sent))))
        module.work = lambda batch: pickle.loads(remote(pickle.dumps(batch)))


def serve(path: Path) -> None:
    config = load_config(path)
    _time_the_steps(cycle, workers_too=config.compute.workers == 1)
    with cycle.Monitor(config) as monitor:
        for line in sys.stdin:
            _spent.clear()
            as_of, tell = json.loads(line)
            summary = monitor.run(datetime.fromisoformat(as_of), back_off=True, tell=tell)
            print(json.dumps(summary.as_json() | {"spent": _spent}), flush=True)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the command does
    serve(Path(sys.argv[1]))

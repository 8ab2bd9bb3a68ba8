"""Runs the benchmarks, or those named. A run of all of them rewrites the table in the docs."""

import os
import sys
from importlib import import_module

NAMES = ("msm", "changepoint", "warranty", "modes", "fleet", "web", "sizes")
_VERDICTS = {True: "yes", False: "**no**", None: ""}


def main() -> None:
    from studies.tables import publish

    if "MONITOR_TEST_POSTGRES" not in os.environ:
        sys.exit("set MONITOR_TEST_POSTGRES to the URL of a PostgreSQL server")
    table = []
    for name in sys.argv[1:] or NAMES:
        for row in import_module(f"benchmarks.{name}").rows():
            table.append((row.work, row.measured, row.target, _VERDICTS[row.met]))
            print(" | ".join(table[-1]), flush=True)
    if not sys.argv[1:]:
        publish("performance.md", "benchmarks", ("Work", "Measured", "Target", "Met"), table)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    main()

"""Runs the benchmarks, or those named, and rewrites their tables in the docs."""

import os
import sys
from importlib import import_module

TABLES = {
    "fleet": ("fleet",),
    "serial": ("serial",),
    "growth": ("growth",),
    "plant": ("plant",),
    "sizes": ("sizes",),
    "kernels": ("msm", "changepoint", "warranty", "modes"),
}
_VERDICTS = {True: "yes", False: "**no**", None: ""}


def main() -> None:
    from benchmarks.versions import RELEASED
    from studies.tables import publish

    if "MONITOR_TEST_POSTGRES" not in os.environ:
        sys.exit("set MONITOR_TEST_POSTGRES to the URL of a PostgreSQL server")
    if unknown := set(sys.argv[1:]) - TABLES.keys():
        sys.exit(f"there is no benchmark {min(unknown)!r}, only {', '.join(TABLES)}")
    for name in sys.argv[1:] or TABLES:
        table = [("Work", "Today", f"0.1.0 (`{RELEASED}`)", "Target", "Met")]
        for module in TABLES[name]:
            for row in import_module(f"benchmarks.{module}").rows():
                table.append((row.work, row.measured, row.released, row.target, _VERDICTS[row.met]))
                print(" | ".join(table[-1]), flush=True)
        filled = [column for column in zip(*table, strict=True) if any(column[1:])]
        header, *lines = zip(*filled, strict=True)
        publish("performance.md", name, header, lines)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    main()

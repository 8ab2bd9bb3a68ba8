"""Runs every study, or those named. Each rewrites its tables in the docs."""

import os
import sys
from importlib import import_module

NAMES = (
    *("trend", "msm", "warranty", "warranty_forecasts", "modes", "prior", "records"),
    *("outlook", "losses", "actions", "replacement"),
    "trend_plant",
    *("trend_alerts", "state_alerts", "warranty_alerts", "rate_alerts", "source_alerts"),
)

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in sys.argv[1:] or NAMES:
        import_module(f"studies.{name}").main()

"""The garbage collector's setting, for the processes that are the monitor's own."""

import atexit
import gc


def collect_rarely() -> None:
    """Imports, bulk reads and drawing make many objects and few cycles.

    At Python's default, collecting costs a fifth of a start and a tenth of a report.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)

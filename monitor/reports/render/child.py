"""The process that renders: reports in on standard input, pieces out on standard output."""

import faulthandler
import logging
import os
import pickle
import signal
import sys
import threading
import warnings
from pathlib import Path

from monitor.collector import collect_rarely
from monitor.errors import MonitorError
from monitor.reports.render.parts import PartMaker
from monitor.reports.render.renderer import Piece


def main() -> None:
    # A stop that is sent to the whole service is the parent's to handle; it finishes the cycle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    collect_rarely()
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    # Libraries print, WeasyPrint among them, and must not do so into the answer.
    answers = os.fdopen(os.dup(1), "wb")
    nowhere = Path(os.devnull).open("w")  # noqa: SIM115
    os.dup2(nowhere.fileno(), 1)

    try:
        reports, work, settings = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return
    threading.Thread(target=_end_with_parent, daemon=True).start()
    maker = PartMaker(settings)
    for order, part in work:
        # Should the parent die while compiled code holds the interpreter, this still ends us.
        limit = settings.timeout.total_seconds() + 5
        faulthandler.dump_traceback_later(limit, exit=True, file=nowhere)
        content, failure = None, None
        try:
            content = maker.make(part, reports[order])
        except MonitorError as error:
            failure = str(error)
        except Exception as error:
            failure = f"rendering failed with {type(error).__name__}: {error}"
        pickle.dump(Piece(order, part, content, failure, maker.take_flaws()), answers)
        answers.flush()


def _end_with_parent() -> None:
    while os.read(0, 4096):
        pass
    os._exit(1)


if __name__ == "__main__":
    main()

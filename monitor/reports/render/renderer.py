"""Renders in a child process, so that a crash or a hang costs a document and not the alert."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Literal

from monitor.config.reports import Reports
from monitor.reports.content.report import Report
from monitor.secrets import redact

Part = Literal["text", "letter", "chart", "html", "pdf", "check"]
"""A mail's text part, HTML part and picture; the report in two forms; a trial of the machine."""

COMMAND = (sys.executable, "-P", "-m", "monitor.reports.render.child")


@dataclass(frozen=True)
class Order:
    report: Report
    parts: tuple[Part, ...]


@dataclass
class Rendered:
    parts: dict[Part, bytes] = field(default_factory=dict)
    failures: dict[Part, str] = field(default_factory=dict)
    """Why a part that was ordered is missing."""
    flaws: list[str] = field(default_factory=list)
    """What is wrong with the parts that were made, such as a missing logo."""


@dataclass(frozen=True)
class Piece:
    """The child's answer for one part of one order."""

    order: int
    part: Part
    content: bytes | None
    failure: str | None
    flaws: list[str]


def render_orders(orders: Sequence[Order], settings: Reports) -> list[Rendered]:
    """Never raises: what could not be made is in `failures`."""
    # PDFs come last, so that one that hangs takes no mail or page with it.
    work = [(place, part) for place, order in enumerate(orders) for part in order.parts]
    work.sort(key=lambda step: step[1] == "pdf")
    pieces: list[Piece] = []
    try:
        request = pickle.dumps(([order.report for order in orders], work, settings))
        ending = _converse(request, len(work), settings.timeout.total_seconds(), pieces)
    except OSError as error:
        ending = f"rendering could not start: {error.strerror}"
    pieces += [Piece(place, part, None, ending, []) for place, part in work[len(pieces) :]]

    rendered = [Rendered() for _ in orders]
    for piece in pieces:
        into = rendered[piece.order]
        into.flaws += map(redact, piece.flaws)
        if piece.failure:
            into.failures[piece.part] = redact(piece.failure)
        elif piece.content is not None:
            into.parts[piece.part] = piece.content
    return rendered


def _converse(request: bytes, expected: int, seconds: float, pieces: list[Piece]) -> str:
    """Collect the child's pieces, and say why any are missing."""
    search_path = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    environment = os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    child = subprocess.Popen(
        COMMAND, stdin=pipe, stdout=pipe, env=environment, start_new_session=True
    )
    assert child.stdin and child.stdout
    overdue = threading.Event()

    def stop() -> None:
        overdue.set()
        child.kill()

    try:
        while len(pieces) < expected:
            timer = threading.Timer(seconds, stop)
            timer.daemon = True
            timer.start()
            try:
                if not pieces:
                    _send(child.stdin, request)
                pieces.append(pickle.load(child.stdout))
            except (EOFError, OSError, pickle.UnpicklingError):
                child.wait()
                break
            finally:
                timer.cancel()
        # Left to end by itself, Matplotlib removes the folder that it makes when home is read-only.
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(5)
    finally:
        child.kill()
        child.wait()
        child.stdout.close()
        with contextlib.suppress(OSError):
            child.stdin.close()
    if overdue.is_set():
        return f"rendering took more than {seconds:g} s (reports.timeout) and was stopped"
    return f"rendering crashed (exit status {child.returncode})"


def _send(pipe: IO[bytes], request: bytes) -> None:
    """The pipe stays open: the child takes its closing for the parent's death."""
    pipe.write(request)
    pipe.flush()

"""Runs cycles in forked processes that kill themselves with SIGKILL at a chosen point.

A point is just before a statement or a commit, or just before or after the mail server is handed a
message. The command is first run whole, so that a fork has nothing left to import or load, which
makes a hundred kills affordable. Each line of input is then a point (0 for none) and a time, and
each line of output the exit status and the points passed.
"""

import gc
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import sqlalchemy as sa

from monitor.cli import main
from monitor.delivery.smtp import Session
from tests.support.data import ROOT


@contextmanager
def killer_of(plant, first_at):
    """Runs a cycle, and gives a function that runs another up to a point."""
    arguments = ["run", "--config", plant.config, "--as-of", first_at.isoformat()]
    line = [sys.executable, "-m", __name__, *arguments]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, cwd=ROOT, **pipes) as process:

        def cycle(kill_at=0, as_of=first_at):
            print(kill_at, as_of.isoformat(), file=process.stdin, flush=True)
            status, points = json.loads(process.stdout.readline())
            # With status 3, PostgreSQL has not yet noticed that the last one died.
            return cycle(kill_at, as_of) if status == 3 else (status, points)

        assert process.stdout.readline() == "ready\n"
        yield cycle


def run(kill_at, arguments, trail):
    passed = 0

    def point(name):
        nonlocal passed
        passed += 1
        os.write(trail, f"{name}\n".encode())
        if passed == kill_at:
            os.kill(os.getpid(), signal.SIGKILL)

    def watched(*arguments, send=Session.send):
        point("sending")
        reply = send(*arguments)
        point("accepted")
        return reply

    Session.send = watched
    sa.event.listen(sa.Engine, "before_cursor_execute", lambda *_: point("statement"))
    sa.event.listen(sa.Engine, "commit", lambda *_: point("commit"))
    try:
        main(arguments)
    except SystemExit as ended:
        os._exit(ended.code or 0)


def serve():
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    try:
        main(sys.argv[1:])
    except SystemExit as ended:
        assert not ended.code
    gc.freeze()  # or each fork would copy the pages that the collector walks
    print("ready", file=answers)
    for line in sys.stdin:
        read, write = os.pipe()
        if not (child := os.fork()):
            point, as_of = line.split()
            run(int(point), [*sys.argv[1:-1], as_of], write)
        os.close(write)
        with os.fdopen(read) as trail:
            points = trail.read().split()
        print(
            json.dumps([os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), points]), file=answers
        )


if __name__ == "__main__":
    serve()

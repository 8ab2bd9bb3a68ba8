"""The monitor watches its own work: what a cycle could not do is kept as a trouble."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.config.delivery import Endpoint
from monitor.delivery import send_heartbeat
from monitor.errors import ComputeError, MonitorError
from monitor.secrets import redact
from monitor.store import Connection, Store
from monitor.store.cycles import Cycle, finish_cycle
from monitor.store.results import failed_analyses
from monitor.store.status import count_subjects
from monitor.store.troubles import open_troubles, set_trouble, unsent_trouble
from monitor.summary import Summary
from monitor.text.wording import count

log = logging.getLogger(__name__)


class Oversight:
    """Over some steps of one cycle."""

    def __init__(self, store: Store, cycle: Cycle, summary: Summary) -> None:
        self._store, self._as_of, self._summary = store, cycle.as_of, summary
        self._failure: str | None = None

    @contextmanager
    def surviving(self, step: str) -> Iterator[None]:
        """A step that fails leaves its work to the next cycle, and the later steps tell of it."""
        try:
            yield
        except ComputeError as error:
            self._fail(str(error))
        except MonitorError:
            raise
        except Exception as error:
            log.exception("the %s step failed", step)
            self._fail(f"the {step} step failed: {error!r}")

    def note_analyses(self) -> None:
        with self._store.writing() as db:
            set_trouble(db, "unanalysed", self._failure or _many_failed(db), self._as_of)

    def note_telling(self) -> None:
        with self._store.writing() as db:
            set_trouble(db, "unreported", self._failure, self._as_of)
            unsent = unsent_trouble(db)
            set_trouble(db, "unsent", unsent.cause if unsent else None, self._as_of)

    def _fail(self, why: str) -> None:
        self._summary.problems.append(redact(why))
        self._failure = self._failure or redact(why)


def beat(store: Store, heartbeat: Endpoint, cycle: Cycle, summary: Summary) -> None:
    """Only a good cycle calls the heartbeat, so that its watcher hears of every other."""
    if summary.problems:
        return
    with store.reading() as db:
        troubles = open_troubles(db)
    if why_not := troubles[0].cause if troubles else _called(heartbeat):
        summary.warnings.append(f"no heartbeat was sent: {why_not}")
        with store.writing() as db:
            finish_cycle(db, cycle, summary.as_json())


def _called(heartbeat: Endpoint) -> str | None:
    """What went wrong, if anything."""
    try:
        send_heartbeat(heartbeat)
    except MonitorError as error:
        return str(error)
    return None


def _many_failed(db: Connection) -> str | None:
    """One bad subject costs only itself, but a tenth of them leave the fleet unwatched."""
    reasons = {subject: reason for subject, _, reason in failed_analyses(db)}
    if not reasons or 10 * len(reasons) < sum(count_subjects(db).values()):
        return None
    example = next(iter(reasons.values()))
    return f"an analysis has failed for {count(len(reasons), 'subject')}, such as with {example}"

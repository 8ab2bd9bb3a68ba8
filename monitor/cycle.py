"""One cycle: pull, analyse, judge, report, deliver.

Each step reads what the one before it stored, so a cycle killed anywhere is finished by the next.
"""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any, Self

from monitor.alerts import judge
from monitor.analyses.run.step import analyse
from monitor.analyses.run.workers import Workers
from monitor.config import Config
from monitor.delivery import deliver
from monitor.domain.records import SubjectKind
from monitor.errors import ComputeError, MonitorError, UsageError
from monitor.progress import Progress, unwatched
from monitor.reports import report
from monitor.secrets import redact
from monitor.sources.pull import pull
from monitor.store import Store
from monitor.store.alerts import Alert
from monitor.store.cycles import Cycle, begin_cycle, finish_cycle, last_cycle
from monitor.store.feeds import list_feeds
from monitor.store.rejects import count_rejected_on_arrival
from monitor.store.results import failed_analyses
from monitor.store.retention import thin
from monitor.store.subjects import mark_all_due

__all__ = ["Monitor", "Summary"]

log = logging.getLogger(__name__)


@dataclass
class Summary:
    """What one cycle did. The first four counts are rows."""

    as_of: datetime
    new: int = 0
    changed: int = 0
    deleted: int = 0
    rejected: int = 0
    analysed: int = 0
    """Assets and products."""
    classes: int = 0
    alerts: int = 0
    historical: int = 0
    seconds: float = 0.0
    problems: list[str] = field(default_factory=list)
    """A source, the cluster, every analysis or a delivery failed."""
    warnings: list[str] = field(default_factory=list)
    reports: list[str] = field(default_factory=list)
    """The reports written: each one's PDF, or its HTML where there is none."""

    def count_subjects(self, analysed: Counter[SubjectKind]) -> None:
        self.classes = analysed["class"]
        self.analysed = analysed.total() - self.classes

    def count_alerts(self, raised: Sequence[Alert]) -> None:
        self.historical = sum(alert.historical for alert in raised)
        self.alerts = len(raised) - self.historical

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"as_of": self.as_of.isoformat(), "seconds": round(self.seconds, 3)}

    def __str__(self) -> str:
        return (
            f"Cycle as of {self.as_of.isoformat(timespec='seconds')}. Rows: {self.new:,} new, "
            f"{self.changed:,} changed, {self.deleted:,} deleted, {self.rejected:,} rejected. "
            f"Analysed: {self.analysed:,}. Alerts: {self.alerts:,} raised, "
            f"{self.historical:,} found in the past. Took {self.seconds:.1f} s."
        )


class Monitor:
    """Runs cycles. As a context manager it holds the store, which it creates or migrates."""

    def __init__(self, config: Config, progress: Progress = unwatched) -> None:
        self.config = config
        self.store = Store(config.store.url)
        self._workers = Workers(config.compute)
        self._progress = progress

    def __enter__(self) -> Self:
        try:
            self.store.claim()
        except BaseException:
            self.store.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        self.store.close()

    def run(
        self,
        as_of: datetime | None = None,
        *,
        full: bool = False,
        back_off: bool = False,
        tell: bool = True,
    ) -> Summary:
        """One cycle, as if `as_of` were now.

        `full` compares every feed whole and recomputes every subject. `back_off` leaves alone a
        source or a mail that failed a moment ago. Without `tell`, nothing is reported or sent.
        """
        store, config, progress = self.store, self.config, self._progress
        started = time.perf_counter()
        cycle = self._begin(as_of, full)

        changes = pull(store, config, cycle, progress, full=full, back_off=back_off)
        summary = Summary(cycle.as_of.astimezone(config.timezone), **asdict(changes))
        try:
            analysed = analyse(store, config, cycle, self._workers, progress)
            summary.count_subjects(analysed.subjects)
            if analysed.first_failure and not analysed.any_estimate:
                summary.problems.append(f"every analysis failed: {analysed.first_failure}")
        except ComputeError as error:
            summary.problems.append(str(error))
        summary.count_alerts(judge(store, config, cycle, analysed=not summary.problems))
        if tell:
            progress("reporting", 0, None)
            self._report(cycle, summary)
            progress("delivering", 0, None)
            summary.problems += deliver(store, config, back_off=back_off)

        thin(store, config.store, cycle.as_of)
        summary.seconds = time.perf_counter() - started
        self._finish(cycle, summary)
        return summary

    def _begin(self, as_of: datetime | None, full: bool) -> Cycle:
        if as_of is not None and as_of.tzinfo is None:
            as_of = as_of.replace(tzinfo=self.config.timezone)
        as_of = (as_of or datetime.now(UTC)).astimezone(UTC)
        with self.store.writing() as db:
            if (last := last_cycle(db)) and as_of < last.as_of:
                asked, reached = (at.astimezone(self.config.timezone) for at in (as_of, last.as_of))
                raise UsageError(
                    f"{asked.isoformat()} is before the store's last cycle, {reached.isoformat()}; "
                    "history only moves forward. 'monitor backtest' replays the past"
                )
            # No result that was made in hindsight stays a subject's latest.
            if full or (last and last.hindsight):
                mark_all_due(db)
            return begin_cycle(db, as_of, self.config.settings)

    def _report(self, cycle: Cycle, summary: Summary) -> None:
        """Events that cannot be told stay for the next cycle, and must not hold up the outbox."""
        try:
            summary.reports, summary.warnings = report(self.store, self.config, cycle)
        except MonitorError:
            raise
        except Exception as error:
            log.exception("the report step failed")
            summary.problems.append(redact(f"the report step failed: {error!r}"))

    def _finish(self, cycle: Cycle, summary: Summary) -> None:
        with self.store.writing() as db:
            if summary.new:
                ruled_out = min(count_rejected_on_arrival(db, cycle), summary.new)
                summary.new -= ruled_out
                summary.rejected += ruled_out
            for feed in list_feeds(db):
                if feed.health != "ok":
                    listed = summary.warnings if feed.health == "silent" else summary.problems
                    listed.append(f"{feed.title}: {feed.problem}")
            if summary.analysed + summary.classes and (failed := len(failed_analyses(db))):
                summary.warnings.append(f"{failed:,} analyses failed; 'monitor status' lists them")
            finish_cycle(db, cycle, summary.as_json())

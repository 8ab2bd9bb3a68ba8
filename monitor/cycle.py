"""One cycle: pull, analyse, judge, report, deliver.

Each step reads what the one before it stored, so a cycle killed anywhere is finished by the next.
"""

import time
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Self

from monitor.alerts import judge, remind
from monitor.analyses.run.step import analyse
from monitor.analyses.run.workers import Workers
from monitor.config import Config
from monitor.delivery import deliver
from monitor.errors import UsageError
from monitor.oversight import Oversight, beat
from monitor.progress import Progress, unwatched
from monitor.reports import report, tell_notices
from monitor.sources.pull import pull
from monitor.sources.review import review
from monitor.store import Store
from monitor.store.cycles import Cycle, begin_cycle, finish_cycle, last_cycle
from monitor.store.feeds import list_feeds
from monitor.store.notices import notices_of
from monitor.store.rejects import count_rejected_on_arrival
from monitor.store.results import failed_analyses
from monitor.store.retention import thin
from monitor.store.subjects import mark_all_due
from monitor.summary import Summary

__all__ = ["Monitor", "Summary"]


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

        `full` compares every feed whole and recomputes every subject. `back_off` is for a caller
        that will soon run another: it leaves alone a source or a mail that failed a moment ago,
        and a large class that has changed little. Without `tell`, nothing is reported or sent.
        """
        store, config, progress = self.store, self.config, self._progress
        started = time.perf_counter()
        cycle = self._begin(as_of, full)

        changes = pull(store, config, cycle, progress, full=full, back_off=back_off)
        summary = Summary(cycle.as_of.astimezone(config.timezone), **asdict(changes))
        summary.warnings += review(store, config, cycle)
        self._analyse_and_judge(cycle, summary, back_off and not full)
        if tell:
            self._tell(cycle, summary, back_off)

        thin(store, config.store, cycle.as_of)
        summary.seconds = time.perf_counter() - started
        self._finish(cycle, summary)
        if tell and config.heartbeat:
            beat(store, config.heartbeat, cycle, summary)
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

    def _analyse_and_judge(self, cycle: Cycle, summary: Summary, back_off: bool) -> None:
        store, config, steps = self.store, self.config, Oversight(self.store, cycle, summary)
        with steps.surviving("analyse"):
            analysed = analyse(
                store, config, cycle, self._workers, self._progress, back_off=back_off
            )
            summary.count_subjects(analysed.subjects)
            if analysed.first_failure and not analysed.any_estimate:
                summary.problems.append(f"every analysis failed: {analysed.first_failure}")
        with steps.surviving("judge"):
            whole, currency = not summary.problems, config.reports.currency
            summary.count_alerts(judge(store, config, cycle, analysed=whole, currency=currency))
        steps.note_analyses()

    def _tell(self, cycle: Cycle, summary: Summary, back_off: bool) -> None:
        store, config, steps = self.store, self.config, Oversight(self.store, cycle, summary)
        self._progress("reporting", 0, None)
        with steps.surviving("report"):
            remind(store, config.alerts.remind_after, cycle.as_of)
            summary.reports, warnings = report(store, config, cycle)
            summary.warnings += warnings
        self._progress("delivering", 0, None)
        problems = deliver(store, config, back_off=back_off)
        steps.note_telling()
        if tell_notices(store, config, cycle):
            problems += deliver(store, config, back_off=True)
        summary.problems += dict.fromkeys(problems)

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
            summary.warnings += [f"{n.headline}. {n.detail}" for n in notices_of(db, cycle)]
            if summary.analysed + summary.classes and (failed := len(failed_analyses(db))):
                summary.warnings.append(f"{failed:,} analyses failed; 'monitor status' lists them")
            finish_cycle(db, cycle, summary.as_json())

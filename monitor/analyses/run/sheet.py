"""Gathers one subject's results of one job, and packs them for the store."""

from collections.abc import Mapping

from monitor.analyses.failure import result_of
from monitor.analyses.run.jobs import Job, Outcome
from monitor.domain.analyses import ANALYSES
from monitor.domain.results import Result
from monitor.memo import Memo, no_memos
from monitor.store.details import Details
from monitor.store.packing import Encoded, PackedRun, pack_run


class Sheet:
    """Of the job's subject, or of one of its members."""

    def __init__(self, job: Job, member_id: int | None = None) -> None:
        self._subject, self._id = job.subject, job.id if member_id is None else member_id
        self._before = job.newest.get(self._id, [])
        self._found: dict[str, Encoded] = {}
        self.memos = no_memos()
        self.memos.update({each.analysis: Memo(each.memo) for each in self._before if each.memo})

    def add(self, results: Mapping[str, Result]) -> None:
        """One that could not be stored, or read back, counts as failed."""
        for analysis, result in results.items():
            try:
                if unknown := {e.metric for e in result.estimates} - {*ANALYSES[analysis].metrics}:
                    raise ValueError(f"its declaration lacks the metric {min(unknown)!r}")
                self._found[analysis] = Encoded(result, Details.of(result))
            except (TypeError, ValueError) as error:
                self._found[analysis] = Encoded(result_of(error, self._subject), Details())

    def packed(self, input_digest: str) -> PackedRun | None:
        memos = {name: memo.text for name, memo in self.memos.items()}
        return pack_run(self._id, input_digest, self._found, memos, self._before)

    def into(self, outcome: Outcome, input_digest: str, results: Mapping[str, Result]) -> Outcome:
        """As the outcome's own results."""
        self.add(results)
        outcome.run = self.packed(input_digest)
        for analysis, (result, _) in self._found.items():
            outcome.any_estimate |= result.status == "ok" and analysis != "records"
            if result.status == "failed":
                outcome.failure = outcome.failure or result.reason
        return outcome

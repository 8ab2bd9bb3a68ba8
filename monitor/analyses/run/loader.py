"""Reads what is due into batches for the workers."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from monitor.analyses.run.jobs import WITH_CLASS, Batch, Job, Outcome
from monitor.analyses.run.kinship import pool
from monitor.analyses.run.workers import Workers
from monitor.config import Config
from monitor.domain.analyses import ANALYSES
from monitor.domain.records import Subject
from monitor.siblings import Siblings
from monitor.store import Connection, Store
from monitor.store.actions import ENTERED_FEED, list_entered
from monitor.store.bulk import batched
from monitor.store.bunches import list_bunches
from monitor.store.cycles import Cycle, sightings
from monitor.store.feeds import list_feeds
from monitor.store.histories import load_histories, load_members, product_histories
from monitor.store.records import Bundle, count_records, load_records
from monitor.store.runs import load_newest
from monitor.store.subjects import SubjectState, subjects_by_id

Done = list[tuple[SubjectState, Outcome]]

MOST_RECORDS = {"asset": 500_000, "class": 500_000, "product": 10_000_000}

# A batch is up to two seconds of work, counted in the cost of one failure of an asset. Less work
# goes in smaller ones, so that every worker has some.
_LIGHTEST, _HEAVIEST = 2500, 25_000
_BATCHES_WANTED = 32
_SUBJECT_WEIGHT = {"asset": 25, "class": 500, "product": 600}
_RECORD_WEIGHT = {"asset": 1.0, "class": 0.04, "product": 0.25}


@dataclass
class Loader:
    store: Store
    config: Config
    cycle: Cycle
    members_only: bool = False
    lenders_only: bool = False
    siblings: Siblings | None = None
    _out: dict[Subject, SubjectState] = field(default_factory=dict)
    """The subjects that are with the workers."""

    def run(self, ids: list[int], workers: Workers) -> Iterator[Done]:
        for outcomes in workers.run(self._batches(ids)):
            yield [(self._out.pop(outcome.subject), outcome) for outcome in outcomes]

    def run_products(self, ids: list[int], workers: Workers) -> Iterator[Done]:
        """Established products first; then the others, if they are due or what is lent changed."""
        deferred: set[int] = set()
        for done in replace(self, lenders_only=True).run(ids, workers):
            deferred |= {state.id for state, outcome in done if outcome.deferred}
            yield [(state, outcome) for state, outcome in done if not outcome.deferred]
        with self.store.reading() as db:
            stored = product_histories(db)
        siblings, stale = pool({id: body for id, body in stored.items() if id not in deferred})
        yield from replace(self, siblings=siblings).run(sorted(deferred | stale), workers)

    def _batches(self, ids: list[int]) -> Iterator[Batch]:
        for some in batched(ids, 5000):
            with self.store.reading() as db:
                states = subjects_by_id(db, some)
                feeds = {f.id: f.name for f in list_feeds(db) if f.subject_kind == states[0].kind}
                feeds[ENTERED_FEED] = "actions"
                changed = [state.filed_under for state in states if not self._is_quiet(state)]
                counts = count_records(db, changed)
                bunches = list_bunches(db)
            for group in _balanced(states, counts, len(ids) / len(some)):
                self._out.update((state.subject, state) for state in group)
                with self.store.reading() as db:
                    jobs = self._jobs(db, group, counts, set(feeds))
                    rows = (r for j in jobs if j.subject.kind == "product" for r in j.records)
                    seen = sightings(db, {row.first_cycle_id for row in rows})
                yield Batch(
                    jobs,
                    self.cycle.as_of,
                    self.config.settings,
                    feeds,
                    self.cycle.version,
                    self.members_only,
                    bunches=bunches,
                    lenders_only=self.lenders_only,
                    siblings=self.siblings,
                    sightings=seen,
                )

    def _is_quiet(self, state: SubjectState) -> bool:
        return state.kind == "asset" and state.is_only_stale(self.cycle)

    def _jobs(
        self, db: Connection, states: list[SubjectState], counts: dict[str, int], feed_ids: set[int]
    ) -> list[Job]:
        limit = MOST_RECORDS[states[0].kind]
        histories = load_histories(db, [state.id for state in states if self._is_quiet(state)])
        wanted = {state.filed_under for state in states if state.id not in histories}
        sizes = {name: count for name in wanted if (count := counts.get(name, 0)) <= limit}
        records = load_records(db, list(sizes), feed_ids, most=max(sizes.values(), default=0))
        for action in list_entered(db, sizes) if sizes and states[0].kind == "asset" else ():
            records[action.asset].append(Bundle.of(ENTERED_FEED, str(action.id), action.record))
        newest = load_newest(db, [state.id for state in states], ANALYSES)

        jobs = []
        for state in states:
            job = Job(state.subject, state.id, tag=state.tag, history=histories.get(state.id))
            job.newest[state.id] = newest.get(state.id, [])
            if job.history is None and state.filed_under in records:
                job.records = records[state.filed_under]
            elif job.history is None:
                job.refusal = f"it has more than {limit:,} records, the limit"
            if state.kind == "class":
                job.members = load_members(db, state.name)
                job.newest |= load_newest(db, [id for _, id in job.members.waiting], WITH_CLASS)
            jobs.append(job)
        return jobs


def _balanced(
    states: list[SubjectState], counts: dict[str, int], times_as_many: float
) -> Iterator[list[SubjectState]]:
    """`times_as_many` subjects as these are due in all."""
    kind = states[0].kind
    sizes = [
        s.failures if kind == "class" else counts.get(s.filed_under, s.failures) for s in states
    ]
    weights = [_SUBJECT_WEIGHT[kind] + _RECORD_WEIGHT[kind] * size for size in sizes]
    enough = min(max(times_as_many * sum(weights) / _BATCHES_WANTED, _LIGHTEST), _HEAVIEST)
    if kind == "class":
        enough = _LIGHTEST  # its waiting members' work comes on top
    group: list[SubjectState] = []
    weight = 0.0
    for state, more in zip(states, weights, strict=True):
        group.append(state)
        weight += more
        if weight >= enough:
            yield group
            group, weight = [], 0.0
    if group:
        yield group

"""The analyse step: finds the subjects that are due, shares them out and stores what comes back."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import msgspec

from monitor.analyses.run.bunches import update_bunches
from monitor.analyses.run.fleet import fleet_batches
from monitor.analyses.run.jobs import Batch, Job, Outcome
from monitor.analyses.run.kinship import pool
from monitor.analyses.run.retagging import follow_retagged, follow_successions
from monitor.analyses.run.workers import Workers
from monitor.config import Config
from monitor.domain.records import Subject, SubjectKind
from monitor.domain.register import Succession
from monitor.progress import Progress
from monitor.siblings import Siblings
from monitor.store import Connection, Store, subjects
from monitor.store.actions import ENTERED_FEED, list_entered, take_up_entered
from monitor.store.bulk import batched
from monitor.store.bunches import list_bunches
from monitor.store.cards import age_cards, replace_cards
from monitor.store.cycles import Cycle, sightings
from monitor.store.feeds import list_feeds
from monitor.store.results import append_results, refresh_result_statistics
from monitor.store.subjects import StoredRecord, SubjectState

_Done = list[tuple[SubjectState, Outcome]]

MOST_RECORDS = {"asset": 500_000, "class": 500_000, "product": 10_000_000}

_ROUNDS: tuple[tuple[SubjectKind, bool], ...] = (
    ("asset", False),
    ("asset", True),  # the former holders that those tags turn out to have
    ("product", False),
    ("class", False),
)

# A batch is about a third of a second of work, counted in the cost of one failure of an asset.
_BATCH_WEIGHT = 2500
_SUBJECT_WEIGHT = {"asset": 10, "class": 500, "product": 600}
_RECORD_WEIGHT = {"asset": 1.0, "class": 0.04, "product": 0.05}
_MANY_SUBJECTS = 2000


@dataclass
class Analysed:
    subjects: Counter[SubjectKind] = field(default_factory=Counter)
    any_estimate: bool = False
    first_failure: str | None = None

    def add(self, done: _Done) -> None:
        for state, outcome in done:
            self.subjects[state.kind] += 1
            for result in outcome.results:
                self.any_estimate |= result.status == "ok" and result.analysis != "records"
                if result.status == "failed":
                    self.first_failure = self.first_failure or result.reason


def analyse(
    store: Store, config: Config, cycle: Cycle, workers: Workers, progress: Progress
) -> Analysed:
    """Recompute what is due, and count the subjects. Classes come last, after their assets."""
    analysed = Analysed()
    with store.writing() as db:
        take_up_entered(db)
        follow_retagged(db, cycle, config.timezone)
        update_bunches(db, cycle)
    for kind, former in _ROUNDS:
        if kind == "class":
            _lend_from_fleet(store, config, cycle, workers, progress)
        with store.reading() as db:
            due = subjects.due_ids(db, kind, cycle, config.schedule.refresh, former=former)
        loader = _Loader(store, config, cycle)
        for done in (loader.run_products if kind == "product" else loader.run)(due, workers):
            with store.writing() as db:
                _save(db, cycle, done)
                follow_successions(db, _successions(done), cycle, config.timezone)
            analysed.add(done)
            progress(f"analysing each {kind}", analysed.subjects[kind], len(due))

    # An asset that was only refreshed needs its classmates, but leaves the class as it was.
    with store.reading() as db:
        owing = subjects.awaited_classes(db)
    for done in _Loader(store, config, cycle, members_only=True).run(owing, workers):
        with store.writing() as db:
            _save_members(db, cycle, done)
        progress("comparing assets with their classes", 0, None)
    with store.writing() as db:
        age_cards(db, cycle.as_of)
        if analysed.subjects.total() >= _MANY_SUBJECTS:
            refresh_result_statistics(db)
    return analysed


def _lend_from_fleet(
    store: Store, config: Config, cycle: Cycle, workers: Workers, progress: Progress
) -> None:
    """Before the classes, which end their own members' waiting."""
    for (outcome,) in workers.run(fleet_batches(store, config.settings, cycle)):
        with store.writing() as db:
            append_results(db, cycle, outcome.member_results)
            subjects.mark_members_done(db, {id for id, _ in outcome.member_results}, classless=True)
        progress("comparing assets with the fleet", 0, None)


@dataclass
class _Loader:
    store: Store
    config: Config
    cycle: Cycle
    members_only: bool = False
    lenders_only: bool = False
    siblings: Siblings | None = None
    _out: dict[Subject, SubjectState] = field(default_factory=dict)
    """The subjects that are with the workers."""

    def run(self, ids: list[int], workers: Workers) -> Iterator[_Done]:
        for outcomes in workers.run(self._batches(ids)):
            yield [(self._out.pop(outcome.subject), outcome) for outcome in outcomes]

    def run_products(self, ids: list[int], workers: Workers) -> Iterator[_Done]:
        """Established products first; then the others, if they are due or what is lent changed."""
        deferred: set[int] = set()
        for done in replace(self, lenders_only=True).run(ids, workers):
            deferred |= {state.id for state, outcome in done if outcome.deferred}
            yield [(state, outcome) for state, outcome in done if not outcome.deferred]
        with self.store.reading() as db:
            stored = subjects.product_histories(db)
        siblings, stale = pool({id: body for id, body in stored.items() if id not in deferred})
        yield from replace(self, siblings=siblings).run(sorted(deferred | stale), workers)

    def _batches(self, ids: list[int]) -> Iterator[Batch]:
        settings, cycle = self.config.settings, self.cycle
        for some in batched(ids, 1000):
            with self.store.reading() as db:
                states = subjects.subjects_by_id(db, some)
                feeds = {f.id: f.name for f in list_feeds(db) if f.subject_kind == states[0].kind}
                feeds[ENTERED_FEED] = "actions"
                counts = subjects.count_records(db, [state.filed_under for state in states])
                bunches = list_bunches(db)
            for group in _balanced(states, counts):
                self._out.update((state.subject, state) for state in group)
                with self.store.reading() as db:
                    jobs = _jobs(db, group, counts, set(feeds))
                    rows = (r for j in jobs if j.subject.kind == "product" for r in j.records)
                    seen = sightings(db, {row.first_cycle_id for row in rows})
                yield Batch(
                    jobs,
                    cycle.as_of,
                    settings,
                    feeds,
                    cycle.version,
                    self.members_only,
                    bunches=bunches,
                    lenders_only=self.lenders_only,
                    siblings=self.siblings,
                    sightings=seen,
                )


def _balanced(states: list[SubjectState], counts: dict[str, int]) -> Iterator[list[SubjectState]]:
    group: list[SubjectState] = []
    weight = 0.0
    for state in states:
        group.append(state)
        records = state.failures if state.kind == "class" else counts.get(state.filed_under, 0)
        weight += _SUBJECT_WEIGHT[state.kind] + _RECORD_WEIGHT[state.kind] * records
        if weight >= _BATCH_WEIGHT:
            yield group
            group, weight = [], 0.0
    if group:
        yield group


def _jobs(
    db: Connection, states: list[SubjectState], counts: dict[str, int], feed_ids: set[int]
) -> list[Job]:
    limit = MOST_RECORDS[states[0].kind]
    names = [state.filed_under for state in states if counts.get(state.filed_under, 0) <= limit]
    records = subjects.load_records(db, names, feed_ids)
    for action in list_entered(db, names) if states[0].kind == "asset" else ():
        body = msgspec.json.encode(action.record).decode()
        records[action.asset].append(StoredRecord(ENTERED_FEED, str(action.id), 1, body))
    return [
        Job(
            state.subject,
            records.get(state.filed_under, []),
            subjects.load_members(db, state.name) if state.kind == "class" else [],
            None
            if state.filed_under in records
            else f"it has more than {limit:,} records, the limit",
            tag=state.tag,
        )
        for state in states
    ]


def _save(db: Connection, cycle: Cycle, done: _Done) -> None:
    # A subject that never had a record in time needs no result to say that it still has none.
    seen = [(state, new) for state, new in done if new.present or state.present]
    append_results(db, cycle, [(state.id, each) for state, new in seen for each in new.results])
    subjects.update_subjects(db, {state.id: _state_after(state, new, cycle) for state, new in done})
    _save_members(db, cycle, seen)
    read = [(state, new) for state, new in seen if new.records_read]
    subjects.replace_exclusions(db, {state.id: new.exclusions for state, new in read})
    replace_cards(db, {state.id: new.card for state, new in read})
    changed = subjects.replace_histories(db, {state.id: new.history for state, new in read})
    classes = {
        name
        for state, new in read
        if state.id in changed or state.class_name != new.class_name
        for name in (state.class_name, new.class_name)
    }
    subjects.mark_classes_due(db, set(filter(None, classes)))


def _successions(done: _Done) -> dict[str, tuple[SubjectState, Succession | None]]:
    return {
        state.name: (state, new.succession)
        for state, new in done
        if state.kind == "asset" and not state.tag and new.records_read
    }


def _save_members(db: Connection, cycle: Cycle, done: _Done) -> None:
    if results := [entry for _, new in done for entry in new.member_results]:
        append_results(db, cycle, results)
        subjects.mark_members_done(db, {id for id, _ in results})


def _state_after(state: SubjectState, outcome: Outcome, cycle: Cycle) -> dict[str, object]:
    # A subject that is gone keeps its name and class, by which its last notices are routed.
    named = outcome if outcome.records_read and outcome.present else state
    counted = outcome if outcome.records_read else state
    has_failed = state.kind == "asset" and outcome.failures > 0
    return {
        "present": outcome.present,
        "label": named.label,
        "class_name": named.class_name,
        "failures": counted.failures,
        "feed_ids": counted.feed_ids,
        "newest_at": counted.newest_at,
        "due_at": outcome.due_at,
        "analysed_at": cycle.as_of,
        "analysed_with": cycle.method,
        "awaits_class": outcome.class_name is not None or has_failed,
        "judgement_due": True,
    }

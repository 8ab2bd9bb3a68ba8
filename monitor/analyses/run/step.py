"""The analyse step: recomputes the subjects that are due, and stores what comes of it."""

from collections import Counter
from dataclasses import dataclass, field

from monitor.analyses.run.bunches import update_bunches
from monitor.analyses.run.fleet import fleet_batches
from monitor.analyses.run.jobs import Outcome
from monitor.analyses.run.loader import Done, Loader
from monitor.analyses.run.retagging import follow_retagged, follow_successions
from monitor.analyses.run.workers import Workers
from monitor.config import Config
from monitor.domain.records import SubjectKind
from monitor.domain.register import Succession
from monitor.progress import Progress
from monitor.store import Connection, Store, subjects
from monitor.store.actions import take_up_entered
from monitor.store.cards import age_cards, replace_cards
from monitor.store.cycles import Cycle
from monitor.store.histories import replace_histories
from monitor.store.runs import append_runs, refresh_result_statistics
from monitor.store.subjects import SubjectState

_ROUNDS: tuple[tuple[SubjectKind, bool], ...] = (
    ("asset", False),
    ("asset", True),  # the former holders that those tags turn out to have
    ("product", False),
    ("class", False),
)
_MANY_SUBJECTS = 2000


@dataclass
class Analysed:
    subjects: Counter[SubjectKind] = field(default_factory=Counter)
    any_estimate: bool = False
    first_failure: str | None = None

    def add(self, done: Done) -> None:
        for state, outcome in done:
            self.subjects[state.kind] += 1
            self.any_estimate |= outcome.any_estimate
            self.first_failure = self.first_failure or outcome.failure


def analyse(
    store: Store,
    config: Config,
    cycle: Cycle,
    workers: Workers,
    progress: Progress,
    *,
    back_off: bool = False,
) -> Analysed:
    """Recompute what is due, and count the subjects. Classes come last, after their assets.

    With `back_off`, a large class that has changed little is left for a later cycle. Its assets
    are not, and are compared with the class as it now is.
    """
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
            if kind == "class" and due and back_off:
                rest = min(config.schedule.large_classes, config.schedule.refresh)
                due = sorted(set(due) - subjects.resting_classes(db, cycle, rest))
        loader = Loader(store, config, cycle)
        for done in (loader.run_products if kind == "product" else loader.run)(due, workers):
            with store.writing() as db:
                _save(db, cycle, done)
                follow_successions(db, _successions(done), cycle, config.timezone)
            analysed.add(done)
            progress(f"analysing each {kind}", analysed.subjects[kind], len(due))

    # An asset that was only refreshed needs its classmates, but leaves the class as it was.
    with store.reading() as db:
        owing = subjects.awaited_classes(db)
    for done in Loader(store, config, cycle, members_only=True).run(owing, workers):
        with store.writing() as db:
            _save_members(db, cycle, [outcome for _, outcome in done])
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
    for outcomes in workers.run(fleet_batches(store, config.settings, cycle)):
        with store.writing() as db:
            _save_members(db, cycle, outcomes, classless=True)
        progress("comparing assets with the fleet", 0, None)


def _save(db: Connection, cycle: Cycle, done: Done) -> None:
    # A subject that never had a record in time needs no result to say that it still has none.
    seen = [(state, new) for state, new in done if new.present or state.present]
    append_runs(db, cycle, [new.run for _, new in seen if new.run])
    subjects.update_subjects(db, {state.id: _state_after(state, new, cycle) for state, new in done})
    _save_members(db, cycle, [new for _, new in seen])
    replace_cards(db, {state.id: new.card for state, new in seen if new.card or new.records_read})
    read = [(state, new) for state, new in seen if new.records_read]
    subjects.replace_exclusions(db, {state.id: new.exclusions for state, new in read})
    changed = replace_histories(db, {state.id: new.history for state, new in read})
    classes = {
        name
        for state, new in read
        if state.id in changed or state.class_name != new.class_name
        for name in (state.class_name, new.class_name)
    }
    subjects.mark_classes_due(db, set(filter(None, classes)))


def _successions(done: Done) -> dict[str, tuple[SubjectState, Succession | None]]:
    return {
        state.name: (state, new.succession)
        for state, new in done
        if state.kind == "asset" and not state.tag and new.records_read
    }


def _save_members(
    db: Connection, cycle: Cycle, outcomes: list[Outcome], *, classless: bool = False
) -> None:
    if runs := {id: run for each in outcomes for id, run in each.member_runs.items()}:
        append_runs(db, cycle, [run for run in runs.values() if run])
        subjects.mark_members_done(db, runs, classless=classless)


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

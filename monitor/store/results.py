"""Appends results, and reads them back as they stood at any time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import msgspec
import sqlalchemy as sa

from monitor.domain.analyses import ANALYSES, CONCERN
from monitor.domain.records import Subject
from monitor.domain.results import Estimate, Result, Signal, Status
from monitor.domain.watch_list import EXPECTED
from monitor.store import bulk
from monitor.store.cycles import Cycle
from monitor.store.subjects import SubjectState, select_subjects
from monitor.store.tables import cards, cycles, estimates, latest_results, results, subjects

_DETAIL = ("curves", "facts", "notes", "recent")
_encode = msgspec.json.Encoder(enc_hook=lambda numpy_scalar: numpy_scalar.item()).encode


class PackedResult(NamedTuple):
    """A result in the form of its rows, so that the worker does the encoding."""

    analysis: str
    input_digest: str
    status: Status
    reason: str | None
    signals: str | None
    detail: str | None
    standing: tuple[float | None, ...]
    """Its concern, and what it expects of each of `MEASURES`."""
    estimates: list[tuple[object, ...]]

    @classmethod
    def of(cls, analysis: str, input_digest: str, result: Result) -> "PackedResult":
        """Raises ValueError for what could not be read back, such as a bound that is not finite."""
        parts = {name: getattr(result, name) for name in _DETAIL if getattr(result, name)}
        detail = _encode(parts).decode() if parts else None
        signals = _encode(result.signals).decode() if result.signals else None
        decode_detail(detail)
        decode_signals(signals)
        evidence = next(
            (result.get(*each[1:]) for each in CONCERN if each.analysis == analysis), None
        )
        expected = (
            result.get(*each[1:]) if each.analysis == analysis else None
            for each in EXPECTED.values()
        )
        return cls(
            analysis,
            input_digest,
            result.status,
            result.reason,
            signals,
            detail,
            tuple(each.value if each else None for each in (evidence, *expected)),
            [msgspec.structs.astuple(estimate) for estimate in result.estimates],
        )


@dataclass(frozen=True)
class StoredResult:
    result: Result
    as_of: datetime
    cycle_id: int
    version: str
    settings_digest: str
    input_digest: str
    hindsight: bool


def append_results(
    db: sa.Connection, cycle: Cycle, packed: Sequence[tuple[int, PackedResult]]
) -> None:
    """Add each subject's results and make them its latest. Only the lock's holder calls this."""
    packed = _worth_storing(db, packed)
    first_id = (db.scalar(sa.select(sa.func.max(results.c.id))) or 0) + 1
    rows, newest = [], []
    replaced = defaultdict(list)
    for id, (subject_id, new) in enumerate(packed, first_id):
        when = (cycle.id, cycle.as_of, new.input_digest)
        what = (new.status, new.reason, new.signals, new.detail)
        rows.append((id, subject_id, new.analysis, *when, *what))
        newest.append((subject_id, new.analysis, id, new.status, bool(new.signals), *new.standing))
        replaced[new.analysis].append(subject_id)
    bulk.copy(db, results, rows)
    values = (
        (id, position, *estimate)
        for id, (_, new) in enumerate(packed, first_id)
        for position, estimate in enumerate(new.estimates)
    )
    bulk.copy(db, estimates, values)
    for analysis, subject_ids in replaced.items():
        for some in bulk.batched(subject_ids, 5000):
            old = latest_results.delete().where(latest_results.c.analysis == analysis)
            db.execute(old.where(latest_results.c.subject_id.in_(some)))
    bulk.copy(db, latest_results, newest)


def _worth_storing(
    db: sa.Connection, packed: Sequence[tuple[int, PackedResult]]
) -> list[tuple[int, PackedResult]]:
    """An optional analysis is stored as skipped only where that supersedes something."""
    optional = [name for name, analysis in ANALYSES.items() if analysis.optional]
    empty = {
        (id, r.analysis) for id, r in packed if r.status == "skipped" and r.analysis in optional
    }
    latest = latest_results.c
    stored = sa.select(latest.subject_id, latest.analysis).where(
        latest.analysis.in_(optional), latest.status != "skipped"
    )
    for some in bulk.batched({id for id, _ in empty}, 5000):
        empty -= set(map(tuple, db.execute(stored.where(latest.subject_id.in_(some)))))
    return [(id, result) for id, result in packed if (id, result.analysis) not in empty]


def latest_of_analysis(
    db: sa.Connection, analysis: str, *, name: str | None = None, unjudged: bool = False
) -> list[tuple[SubjectState, Result]]:
    """Each subject's newest result, where it is `ok`. For analyses that few subjects have."""
    latest = latest_results.c
    has_one = sa.select(latest.subject_id).where(latest.analysis == analysis, latest.status == "ok")
    only = [subjects.c.name == name] * (name is not None) + [subjects.c.judgement_due] * unjudged
    return [
        (state, results_at(db, state.subject)[analysis].result)
        for state in select_subjects(db, subjects.c.id.in_(has_one), *only)
    ]


def results_at(
    db: sa.Connection, subject: Subject, as_of: datetime | None = None, only: str | None = None
) -> dict[str, StoredResult]:
    """The newest result, at that time or now, of each analysis or of `only` one."""
    newest = (
        sa.select(sa.func.max(results.c.id))
        .join(subjects, subjects.c.id == results.c.subject_id)
        .where(subjects.c.kind == subject.kind, subjects.c.name == subject.name)
        .group_by(results.c.analysis)
    )
    if only:
        newest = newest.where(results.c.analysis == only)
    ids = list(db.scalars(newest if as_of is None else newest.where(results.c.as_of <= as_of)))
    values = defaultdict(list)
    query = estimates.select().where(estimates.c.result_id.in_(ids))
    for result_id, _, *fields in db.execute(query.order_by(*estimates.primary_key)):
        values[result_id].append(Estimate(*fields))
    rows = db.execute(
        sa.select(results, cycles.c.version, cycles.c.settings_digest, cycles.c.hindsight)
        .join(cycles, cycles.c.id == results.c.cycle_id)
        .where(results.c.id.in_(ids))
        .order_by(results.c.id)
    )
    return {
        row.analysis: StoredResult(
            msgspec.structs.replace(
                decode_detail(row.detail),
                status=row.status,
                reason=row.reason,
                estimates=values[row.id],
                signals=decode_signals(row.signals),
            ),
            row.as_of,
            row.cycle_id,
            row.version,
            row.settings_digest,
            row.input_digest,
            row.hindsight,
        )
        for row in rows
    }


def decode_detail(text: str | None) -> Result:
    return msgspec.json.decode(text or "{}", type=Result)


def decode_signals(text: str | None) -> list[Signal]:
    return msgspec.json.decode(text or "[]", type=list[Signal])


def failed_analyses(db: sa.Connection) -> list[tuple[Subject, str, str]]:
    """Analyses whose latest run threw: the subject, the analysis and the reason."""
    query = (
        sa.select(subjects.c.kind, subjects.c.name, results.c.analysis, results.c.reason)
        .select_from(latest_results)
        .join(results, results.c.id == latest_results.c.result_id)
        .join(subjects, subjects.c.id == latest_results.c.subject_id)
        .where(latest_results.c.status == "failed")
        .order_by(results.c.id)
    )
    return [(Subject(kind, name), analysis, why) for kind, name, analysis, why in db.execute(query)]


def refresh_result_statistics(db: sa.Connection) -> None:
    """After many subjects were analysed, for the sake of the pages."""
    bulk.refresh_statistics(db, subjects, cards, results, estimates, latest_results)

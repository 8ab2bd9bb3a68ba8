"""Runs every analysis of one subject. Whatever goes wrong costs only that subject."""

import importlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from operator import attrgetter
from typing import Any

import msgspec

from monitor import __version__
from monitor.analyses.describe import cards
from monitor.analyses.describe import records as overview
from monitor.analyses.failure import result_of
from monitor.analyses.prepare.fits import is_established
from monitor.analyses.prepare.incidents import read_asset
from monitor.analyses.prepare.ledger import Surroundings, build_ledger
from monitor.analyses.prepare.packed import PackedHistory, RowTally
from monitor.analyses.run.arrived import Arrived, digest_of
from monitor.analyses.run.holders import own_part
from monitor.analyses.run.jobs import WITH_CLASS, Batch, Job, Outcome
from monitor.analyses.run.kinship import Kinship
from monitor.analyses.run.sheet import Sheet
from monitor.config.analysis import Settings
from monitor.domain.analyses import ANALYSES
from monitor.domain.analysis import LEAST_CLASS, Analysis
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.records import Claim, Peer, Subject, SubjectKind
from monitor.domain.results import Result
from monitor.domain.units import moment
from monitor.errors import ComputeError

_RETRY_AFTER = timedelta(hours=6)


def run_batch(batch: Batch) -> list[Outcome]:
    if batch.version != __version__:
        raise ComputeError(f"a worker runs version {__version__}, the monitor {batch.version}")
    return [_run(job, batch) for job in batch.jobs]


def _run(job: Job, batch: Batch) -> Outcome:
    if job.refusal:
        return _failure(job, batch, Result(status="failed", reason=job.refusal))
    try:
        if job.lenders is not None:
            return _fleet(job, job.lenders, batch)
        if job.history is not None:
            outcome = Outcome(job.subject, records_read=False)
            return _describe_asset(job, PackedHistory.unpacked(job.history), outcome, batch)
        return _from_records(job, batch)
    except Exception as error:
        return _failure(job, batch, result_of(error, job.subject))


def _from_records(job: Job, batch: Batch) -> Outcome:
    rows, succession, replaced_at = own_part(job, batch)
    arrived = Arrived(rows, batch)
    if not arrived.feed_ids and not job.members.histories:
        outcome = _without_estimates(job, _skipped("it has no records"))
        outcome.present = False
    elif job.subject.kind == "asset":
        outcome = _asset(job, arrived, batch, replaced_at)
    else:
        outcome = (_class if job.subject.kind == "class" else _product)(job, arrived, batch)
    changes = (outcome.due_at, arrived.next_at, succession.next_at if succession else None)
    outcome.due_at, outcome.succession = min(filter(None, changes), default=None), succession
    return outcome


def _asset(job: Job, arrived: Arrived, batch: Batch, replaced_at: datetime | None) -> Outcome:
    asset = read_asset(
        job.subject.name,
        arrived.records,
        batch.settings,
        bunches=batch.bunches,
        replaced_at=replaced_at,
    )
    history = msgspec.structs.replace(asset.history, input_digest=arrived.digest)
    outcome = arrived.outcome(job.subject, asset.exclusions)
    outcome.history = history.packed()
    dates = (asset.entry.in_service, asset.entry.observed_from, asset.entry.retired)
    outcome.due_at = min((at for at in dates if at and at > batch.as_of), default=None)
    return _describe_asset(job, history, outcome, batch)


def _describe_asset(job: Job, history: PackedHistory, outcome: Outcome, batch: Batch) -> Outcome:
    sheet = Sheet(job)
    timeline = history.timeline(batch.as_of, sheet.memos)
    results = {"records": overview.of_asset(history, timeline)}
    why = "its only failure starts the clock" if history.recent else "it has not failed"
    for analysis in _analyses_of("asset"):
        if analysis.with_fleet and not len(timeline.hours):
            results[analysis.name] = _skipped(why)
        elif analysis.with_fleet or (analysis.with_class and history.class_name is not None):
            continue
        elif not hasattr(_code(analysis), "analyse_asset"):
            results[analysis.name] = _skipped("it has no class")
        elif analysis.needs_failure and not len(timeline.hours):
            results[analysis.name] = _skipped(why)
        else:
            results |= _each([analysis], timeline, batch.settings, job.subject)
    outcome.label, outcome.class_name = history.label, history.class_name
    outcome.failures = len(timeline.hours)
    outcome.card = cards.of_asset(timeline, history.label, history.class_name, results)
    return sheet.into(outcome, history.input_digest, results)


def _class(job: Job, arrived: Arrived, batch: Batch) -> Outcome:
    sheet, sheets = Sheet(job), _member_sheets(job)
    histories = _unpacked(job.members.histories)
    group = ClassHistory(
        job.subject.name,
        tuple(_timelines(histories, sheets, batch)),
        tuple(record for record in arrived.records if isinstance(record, Peer)),
        sheet.memos,
    )
    digest = digest_of([arrived.digest.encode(), *(h.input_digest.encode() for h in histories)])
    outcome = arrived.outcome(job.subject, [])
    results = {}
    if not batch.members_only:
        results["records"] = overview.of_class(group, histories)
        results |= _each(_analyses_of("class"), group, batch.settings, job.subject)
        outcome.card = cards.of_class(group, results)
    stamps = [each.stamps for each in group.failed if len(each.stamps)]
    outcome.failures = sum(map(len, stamps))
    outcome.newest_at = moment(max(each[-1] for each in stamps)) if stamps else None
    outcome.feed_ids = sorted({*arrived.feed_ids, *job.members.feed_ids})

    for analysis in _for_members(job) if sheets else ():
        try:
            found = _code(analysis).analyse_members(group, sheets, batch.settings)
        except Exception as error:
            found = dict.fromkeys(sheets, result_of(error, job.subject))
        for name, result in found.items():
            sheets[name].add({analysis.name: result})
    outcome.member_runs = {id: sheets[name].packed(digest) for name, id in job.members.waiting}
    return sheet.into(outcome, digest, results)


def _fleet(job: Job, lenders: list[bytes], batch: Batch) -> Outcome:
    """Only assets on the same kind of clock can be compared."""
    sheets = _member_sheets(job)
    borrowers, fleet = _unpacked(job.members.histories), _unpacked(lenders)

    def by_clock(histories: list[PackedHistory]) -> dict[object, list[AssetHistory]]:
        groups: dict[object, list[AssetHistory]] = defaultdict(list)
        for asset in _timelines(histories, sheets, batch):
            groups[asset.metered, asset.unit].append(asset)
        return groups

    fleets = by_clock(fleet)
    for clock, assets in by_clock(borrowers).items():
        for analysis in _for_members(job):
            found = _code(analysis).analyse_borrowers(assets, fleets[clock], batch.settings)
            for name, result in found.items():
                sheets[name].add({analysis.name: result})
    lent = digest_of(each.input_digest.encode() for each in fleet).encode()
    digests = {each.asset: digest_of([lent, each.input_digest.encode()]) for each in borrowers}
    runs = {id: sheets[name].packed(digests[name]) for name, id in job.members.waiting}
    return Outcome(job.subject, member_runs=runs)


def _member_sheets(job: Job) -> dict[str, Sheet]:
    return {name: Sheet(job, id) for name, id in job.members.waiting}


def _unpacked(bodies: Iterable[bytes]) -> list[PackedHistory]:
    return sorted(map(PackedHistory.unpacked, bodies), key=attrgetter("asset"))


def _timelines(
    histories: list[PackedHistory], sheets: dict[str, Sheet], batch: Batch
) -> list[AssetHistory]:
    memos = {name: sheet.memos for name, sheet in sheets.items()}
    return [each.timeline(batch.as_of, memos.get(each.asset)) for each in histories]


def _for_members(job: Job) -> list[Analysis]:
    if job.lenders is not None:
        return [each for each in WITH_CLASS.values() if each.with_fleet]
    is_large = len(job.members.histories) >= LEAST_CLASS
    return [each for each in WITH_CLASS.values() if is_large or not each.with_fleet]


def _product(job: Job, arrived: Arrived, batch: Batch) -> Outcome:
    sightings = [
        batch.sightings[stored.first_cycle_id]
        for record, stored in zip(arrived.records, arrived.stored, strict=True)
        if type(record) is Claim
    ]
    surroundings = Surroundings(arrived.planned, sightings, batch.siblings)
    ledger = build_ledger(arrived.records, batch.settings, batch.as_of, surroundings)
    borrows = ledger.counts is not None and not is_established(ledger.counts)
    if borrows and batch.lenders_only:
        return Outcome(job.subject, deferred=True)
    borrowed, digest = batch.siblings if borrows else None, arrived.digest
    if borrowed or arrived.planned:
        digest = digest_of([digest.encode(), msgspec.json.encode([borrowed, arrived.planned])])
    excluded = Counter(exclusion.outcome for exclusion in ledger.exclusions)
    rows = RowTally(
        len(arrived.records) - excluded.total(), excluded["merged"], excluded["rejected"]
    )
    results = {"records": overview.of_product(rows)}
    results |= _each(_analyses_of("product"), ledger, batch.settings, job.subject)
    outcome = arrived.outcome(job.subject, ledger.exclusions)
    outcome.card = cards.of_product(job.subject.name)
    claims = sum(record.quantity for record in arrived.records if isinstance(record, Claim))
    outcome.failures, outcome.due_at = min(round(claims), 2**31 - 1), ledger.next_period_at
    lends = ledger.fits.traits() if ledger.fits and results["warranty"].status == "ok" else None
    outcome.history = Kinship(lends, borrows, borrowed).packed()
    return Sheet(job).into(outcome, digest, results)


def _analyses_of(kind: SubjectKind) -> list[Analysis]:
    """Without `records`, which is made from the rows and not from the history."""
    return [each for each in ANALYSES.values() if kind in each.subjects and each.name != "records"]


def _code(analysis: Analysis) -> Any:
    return importlib.import_module(f"monitor.analyses.{analysis.module}")


def _each(
    analyses: Iterable[Analysis], history: object, settings: Settings, subject: Subject
) -> dict[str, Result]:
    results = {}
    for analysis in analyses:
        try:
            analyse = getattr(_code(analysis), f"analyse_{subject.kind}")
            results[analysis.name] = analyse(history, settings)
        except Exception as error:
            results[analysis.name] = result_of(error, subject)
    return results


def _skipped(reason: str) -> Result:
    return Result(status="skipped", reason=reason)


def _failure(job: Job, batch: Batch, result: Result) -> Outcome:
    """The cause may pass, as a lack of memory does, so the subject is soon tried again."""
    outcome = _without_estimates(job, result)
    outcome.records_read, outcome.due_at = False, batch.as_of + _RETRY_AFTER
    return outcome


def _without_estimates(job: Job, result: Result) -> Outcome:
    outcome, digest = Outcome(job.subject), digest_of([])
    for _, id in job.members.waiting:
        sheet = Sheet(job, id)
        sheet.add({each.name: result for each in _for_members(job)})
        outcome.member_runs[id] = sheet.packed(digest)
    names = ["records", *(analysis.name for analysis in _analyses_of(job.subject.kind))]
    return Sheet(job).into(outcome, digest, dict.fromkeys(names, result))

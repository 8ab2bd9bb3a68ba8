"""Runs every analysis of one subject. Whatever goes wrong costs only that subject."""

import hashlib
import importlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import partial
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
from monitor.analyses.run.holders import own_part
from monitor.analyses.run.jobs import Batch, Job, Outcome
from monitor.analyses.run.kinship import Kinship
from monitor.config.analysis import Settings
from monitor.domain.analyses import ANALYSES
from monitor.domain.analysis import LEAST_CLASS, Analysis
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.records import (
    FEEDS,
    Action,
    Claim,
    Exclusion,
    Peer,
    Record,
    Sale,
    Subject,
    SubjectKind,
)
from monitor.domain.results import Result
from monitor.domain.units import moment
from monitor.errors import ComputeError
from monitor.store.results import PackedResult
from monitor.store.subjects import Member, StoredRecord

_RETRY_AFTER = timedelta(hours=6)
_DECODERS = {name: msgspec.json.Decoder(feed.record) for name, feed in FEEDS.items()}
_WITH_CLASS = [analysis for analysis in ANALYSES.values() if analysis.with_class]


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
        job, succession = own_part(job, batch)
        arrived = _Arrived(job, batch)
        if not arrived.feed_ids and not job.members:
            outcome = _without_estimates(job, _skipped("it has no records"))
            outcome.present = False
        else:
            analyse = {"asset": _asset, "class": _class, "product": _product}[job.subject.kind]
            outcome = analyse(job, arrived, batch)
    except Exception as error:
        return _failure(job, batch, result_of(error, job.subject))
    changes = (outcome.due_at, arrived.next_at, succession.next_at if succession else None)
    outcome.due_at, outcome.succession = min(filter(None, changes), default=None), succession
    return outcome


class _Arrived:
    """The records whose time has come, in an order that depends only on their content."""

    def __init__(self, job: Job, batch: Batch) -> None:
        self.records: list[Record] = []
        self.stored: list[StoredRecord] = []
        self.planned: list[Sale] = []
        past: list[datetime] = []
        future: list[datetime] = []
        for stored in sorted(job.records, key=lambda stored: (stored.body, stored.copy)):
            feed = FEEDS[batch.feed_names[stored.feed_id]]
            record = _DECODERS[feed.name].decode(stored.body)
            if feed.time_field:
                at = getattr(record, feed.time_field)
                known_at = max(at, record.reported_at or at) if type(record) is Claim else at
                if known_at > batch.as_of:
                    future.append(known_at)
                    if type(record) is Sale:
                        self.planned.append(record)
                    continue
                if not isinstance(record, Action):
                    past.append(at)
            self.records.append(record)
            self.stored.append(stored)
        self.newest_at = max(past, default=None)
        self.next_at = min(future, default=None)
        # Actions say nothing of how far a subject's records reach, or that it exists.
        ids = {stored.feed_id for stored in self.stored}
        self.feed_ids = sorted(id for id in ids if batch.feed_names[id] != "actions")
        self.digest = _digest(stored.body.encode() for stored in self.stored)

    def outcome(
        self, subject: Subject, results: Mapping[str, Result], exclusions: list[Exclusion]
    ) -> Outcome:
        stored = dict(zip(map(id, self.records), self.stored, strict=True)) if exclusions else {}
        return Outcome(
            subject,
            [_packed(name, self.digest, result, subject) for name, result in results.items()],
            feed_ids=self.feed_ids,
            newest_at=self.newest_at,
            exclusions=[(stored[id(row)], outcome, reason) for row, outcome, reason in exclusions],
        )


def _asset(job: Job, arrived: _Arrived, batch: Batch) -> Outcome:
    asset = read_asset(
        job.subject.name,
        arrived.records,
        batch.settings,
        bunches=batch.bunches,
        replaced_at=job.replaced_at,
    )
    timeline = asset.history.timeline(batch.as_of)
    results = {"records": overview.of_asset(asset, timeline)}
    why = "its only failure starts the clock" if asset.history.recent else "it has not failed"
    for analysis in _analyses_of("asset"):
        if analysis.with_fleet and not len(timeline.hours):
            results[analysis.name] = _skipped(why)
        elif analysis.with_fleet or (analysis.with_class and asset.class_name is not None):
            continue
        elif not hasattr(_code(analysis), "analyse_asset"):
            results[analysis.name] = _skipped("it has no class")
        elif analysis.needs_failure and not len(timeline.hours):
            results[analysis.name] = _skipped(why)
        else:
            results |= _each([analysis], timeline, batch.settings, job.subject)
    outcome = arrived.outcome(job.subject, results, asset.exclusions)
    outcome.label, outcome.class_name = asset.entry.name, asset.class_name
    outcome.failures, outcome.history = len(timeline.hours), asset.history.packed()
    outcome.card = cards.of_asset(timeline, outcome.label, outcome.class_name, results)
    dates = (asset.entry.in_service, asset.entry.observed_from, asset.entry.retired)
    outcome.due_at = min((at for at in dates if at and at > batch.as_of), default=None)
    return outcome


def _class(job: Job, arrived: _Arrived, batch: Batch) -> Outcome:
    histories = [PackedHistory.unpacked(member.history) for member in job.members]
    group = ClassHistory(
        job.subject.name,
        tuple(history.timeline(batch.as_of) for history in histories),
        tuple(record for record in arrived.records if isinstance(record, Peer)),
    )
    arrived.digest = _digest([arrived.digest.encode(), *(each.history for each in job.members)])
    results = {}
    if not batch.members_only:
        results["records"] = overview.of_class(group, histories)
        results |= _each(_analyses_of("class"), group, batch.settings, job.subject)
    outcome = arrived.outcome(job.subject, results, [])
    outcome.card = None if batch.members_only else cards.of_class(group, results)
    stamps = group.incidents[0]
    outcome.failures = len(stamps)
    outcome.newest_at = moment(stamps[-1]) if len(stamps) else None
    outcome.feed_ids = sorted({*arrived.feed_ids, *(id for m in job.members for id in m.feed_ids)})

    due = {member.name: member.id for member in job.members if member.awaits_class}
    for analysis in _for_members(job) if due else ():
        try:
            found = _code(analysis).analyse_members(group, due, batch.settings)
        except Exception as error:
            found = dict.fromkeys(due, result_of(error, job.subject))
        outcome.member_results += [
            (due[name], _packed(analysis.name, arrived.digest, result, job.subject))
            for name, result in found.items()
        ]
    return outcome


def _fleet(job: Job, lenders: list[Member], batch: Batch) -> Outcome:
    """Only assets on the same kind of clock can be compared."""

    def by_clock(members: list[Member]) -> dict[object, list[AssetHistory]]:
        groups: dict[object, list[AssetHistory]] = defaultdict(list)
        for member in members:
            asset = PackedHistory.unpacked(member.history).timeline(batch.as_of)
            groups[asset.metered, asset.unit].append(asset)
        return groups

    outcome, fleets = Outcome(job.subject), by_clock(lenders)
    lent = _digest(each.history for each in lenders).encode()
    members = {member.name: member for member in job.members}
    for clock, assets in by_clock(job.members).items():
        for analysis in _for_members(job):
            found = _code(analysis).analyse_borrowers(assets, fleets[clock], batch.settings)
            for name, result in found.items():
                digest = _digest([lent, members[name].history])
                packed = _packed(analysis.name, digest, result, job.subject)
                outcome.member_results.append((members[name].id, packed))
    return outcome


def _for_members(job: Job) -> list[Analysis]:
    if job.lenders is not None:
        return [each for each in _WITH_CLASS if each.with_fleet]
    return [each for each in _WITH_CLASS if len(job.members) >= LEAST_CLASS or not each.with_fleet]


def _product(job: Job, arrived: _Arrived, batch: Batch) -> Outcome:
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
    borrowed = batch.siblings if borrows else None
    if borrowed or arrived.planned:
        more = msgspec.json.encode([borrowed, arrived.planned])
        arrived.digest = _digest([arrived.digest.encode(), more])
    excluded = Counter(exclusion.outcome for exclusion in ledger.exclusions)
    rows = RowTally(
        len(arrived.records) - excluded.total(), excluded["merged"], excluded["rejected"]
    )
    results = {"records": overview.of_product(rows)}
    results |= _each(_analyses_of("product"), ledger, batch.settings, job.subject)
    outcome = arrived.outcome(job.subject, results, ledger.exclusions)
    outcome.card = cards.of_product(job.subject.name)
    claims = sum(record.quantity for record in arrived.records if isinstance(record, Claim))
    outcome.failures, outcome.due_at = min(round(claims), 2**31 - 1), ledger.next_period_at
    lends = ledger.fits.traits() if ledger.fits and results["warranty"].status == "ok" else None
    outcome.history = Kinship(lends, borrows, borrowed).packed()
    return outcome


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


def _packed(analysis: str, digest: str, result: Result, subject: Subject) -> PackedResult:
    try:
        if unknown := {each.metric for each in result.estimates} - {*ANALYSES[analysis].metrics}:
            raise ValueError(f"its declaration lacks the metric {min(unknown)!r}")
        return PackedResult.of(analysis, digest, result)
    except (TypeError, ValueError) as error:
        return PackedResult.of(analysis, digest, result_of(error, subject))


def _without_estimates(job: Job, result: Result) -> Outcome:
    packed = partial(PackedResult.of, input_digest=_digest([]), result=result)
    names = ["records", *(analysis.name for analysis in _analyses_of(job.subject.kind))]
    waiting = [member.id for member in job.members if member.awaits_class]
    return Outcome(
        job.subject,
        [packed(name) for name in names],
        member_results=[(id, packed(each.name)) for each in _for_members(job) for id in waiting],
    )


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\n".join(parts)).hexdigest()[:16]

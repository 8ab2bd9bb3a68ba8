"""A subject's records as they stand at one time."""

import hashlib
from collections.abc import Iterable
from datetime import datetime

import msgspec

from monitor.analyses.run.jobs import Batch, Outcome
from monitor.domain.records import FEEDS, Action, Claim, Exclusion, Record, Sale, Subject
from monitor.store.records import StoredRecord

_DECODERS = {name: msgspec.json.Decoder(feed.record) for name, feed in FEEDS.items()}


class Arrived:
    """The records whose time has come, in an order that depends only on their content."""

    def __init__(self, rows: Iterable[StoredRecord], batch: Batch) -> None:
        self.records: list[Record] = []
        self.stored: list[StoredRecord] = []
        self.planned: list[Sale] = []
        past: list[datetime] = []
        future: list[datetime] = []
        readers = {
            id: (_DECODERS[name].decode, FEEDS[name].time_field)
            for id, name in batch.feed_names.items()
        }
        for stored in sorted(rows, key=lambda stored: (stored.body, stored.copy)):
            decode, time_field = readers[stored.feed_id]
            record = decode(stored.body)
            if time_field:
                at = getattr(record, time_field)
                known_at = max(at, record.reported_at or at) if type(record) is Claim else at
                if known_at > batch.as_of:
                    future.append(known_at)
                    if type(record) is Sale:
                        self.planned.append(record)
                    continue
                if type(record) is not Action:
                    past.append(at)
            self.records.append(record)
            self.stored.append(stored)
        self.newest_at = max(past, default=None)
        self.next_at = min(future, default=None)
        # Actions say nothing of how far a subject's records reach, or that it exists.
        ids = {stored.feed_id for stored in self.stored}
        self.feed_ids = sorted(id for id in ids if batch.feed_names[id] != "actions")
        self.digest = digest_of(stored.body.encode() for stored in self.stored)

    def outcome(self, subject: Subject, exclusions: list[Exclusion]) -> Outcome:
        stored = dict(zip(map(id, self.records), self.stored, strict=True)) if exclusions else {}
        return Outcome(
            subject,
            feed_ids=self.feed_ids,
            newest_at=self.newest_at,
            exclusions=[(stored[id(row)], outcome, reason) for row, outcome, reason in exclusions],
        )


def digest_of(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\n".join(parts)).hexdigest()[:16]

"""Gives each asset that bore a tag its own part of the tag's records."""

from datetime import datetime
from typing import NamedTuple

import msgspec

from monitor.analyses.run.jobs import Batch, Job
from monitor.domain.records import FEEDS, Asset, Failure
from monitor.domain.register import Succession, succession_of
from monitor.store.records import StoredRecord, unbundled


class Part(NamedTuple):
    records: list[StoredRecord]
    succession: Succession | None = None
    """There is none where one row of the register says all."""
    replaced_at: datetime | None = None


def own_part(job: Job, batch: Batch) -> Part:
    records = unbundled(job.records)
    registers = {id for id, name in batch.feed_names.items() if name == "assets"}
    if sum(stored.feed_id in registers for stored in records) < 2:
        return Part([] if job.tag else records)
    feeds = [FEEDS[batch.feed_names[stored.feed_id]] for stored in records]
    decoded = [
        (msgspec.json.decode(stored.body, type=feed.record), feed.time_field, stored)
        for stored, feed in sorted(zip(records, feeds, strict=True), key=lambda p: p[0].body)
    ]
    succession = succession_of(
        job.tag or job.subject.name,
        [record for record, *_ in decoded if isinstance(record, Asset)],
        [record.failed_at for record, *_ in decoded if isinstance(record, Failure)],
        batch.settings.timezone,
        batch.as_of,
    )
    holder = next((each for each in succession.holders if each.name == job.subject.name), None)
    rows = set(holder.rows if holder else ())
    own = [
        stored
        for record, time_field, stored in decoded
        if (
            succession.holder_at(getattr(record, time_field)) is holder
            if time_field
            else record in rows
        )
    ]
    return Part(own, succession, holder.replaced_at if holder else None)

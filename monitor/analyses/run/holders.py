"""Gives each asset that bore a tag its own part of the tag's records."""

from dataclasses import replace

import msgspec

from monitor.analyses.run.jobs import Batch, Job
from monitor.domain.records import FEEDS, Asset, Failure
from monitor.domain.register import Succession, succession_of


def own_part(job: Job, batch: Batch) -> tuple[Job, Succession | None]:
    """The job with only its subject's records. There is no succession where one row says all."""
    feeds = [FEEDS[batch.feed_names[stored.feed_id]] for stored in job.records]
    if sum(feed.record is Asset for feed in feeds) < 2:
        return (replace(job, records=[]) if job.tag else job), None
    decoded = [
        (msgspec.json.decode(stored.body, type=feed.record), feed.time_field, stored)
        for stored, feed in sorted(zip(job.records, feeds, strict=True), key=lambda p: p[0].body)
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
    return replace(job, records=own, replaced_at=holder.replaced_at if holder else None), succession

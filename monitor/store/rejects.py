"""The rows that were not used, each with its reason."""

import json
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from monitor.store.cycles import Cycle
from monitor.store.tables import exclusions, feeds, records

REJECT_COLUMNS = ("source", "feed", "id", "subject", "outcome", "reason", "row")

_excluded_records = exclusions.join(
    records,
    sa.and_(
        records.c.feed_id == exclusions.c.feed_id,
        records.c.key == exclusions.c.key,
        records.c.copy == exclusions.c.copy,
    ),
)


def read_rejects(
    db: sa.Connection, *, merged_too: bool = False, limit: int | None = None, offset: int = 0
) -> Iterator[dict[str, Any]]:
    """Rows with `REJECT_COLUMNS`; `row` holds the mapped columns."""
    place = (feeds.c.source, feeds.c.name, records.c.subject, records.c.body, records.c.key)
    in_use = sa.and_(feeds.c.id == records.c.feed_id, feeds.c.active)
    unusable = (
        sa.select(*place, sa.literal("rejected"), records.c.problem)
        .select_from(records.join(feeds, in_use))
        .where(records.c.problem.is_not(None))
    )
    excluded = sa.select(*place, exclusions.c.outcome, exclusions.c.reason).select_from(
        _excluded_records.join(feeds, in_use)
    )
    if not merged_too:
        excluded = excluded.where(exclusions.c.outcome == "rejected")
    both = sa.union_all(unusable, excluded).order_by("source", "name", "subject", "key")
    page = both.limit(limit).offset(offset or None)
    rows = db.execute(page, execution_options={"yield_per": 5000})
    for source, feed, subject, body, _, outcome, reason in rows:
        row = json.loads(body)
        values = (source, feed, row.pop("id", None), subject, outcome, reason, row)
        yield dict(zip(REJECT_COLUMNS, values, strict=True))


def count_exclusions(db: sa.Connection) -> list[tuple[str, int]]:
    """Why sound rows were rejected, and how many for each reason."""
    query = sa.select(exclusions.c.reason, sa.func.count()).group_by(exclusions.c.reason)
    return sorted(map(tuple, db.execute(query.where(exclusions.c.outcome == "rejected"))))


def count_rejected_on_arrival(db: sa.Connection, cycle: Cycle) -> int:
    """Sound rows that came in this cycle and that their subject's other records then ruled out."""
    query = sa.select(sa.func.count()).select_from(_excluded_records)
    arrived = (exclusions.c.outcome == "rejected", records.c.first_cycle_id == cycle.id)
    return db.execute(query.where(*arrived)).scalar_one()

"""The ids by which people find an asset's failures in their own system."""

from datetime import datetime

import sqlalchemy as sa

from monitor.store.feeds import list_feeds
from monitor.store.staging import ID_PREFIX
from monitor.store.subjects import SubjectState
from monitor.store.tables import exclusions, records


def work_orders(
    db: sa.Connection, asset: SubjectState, start: datetime, end: datetime
) -> list[tuple[datetime, str]]:
    """The time and id of each of its failure records in that stretch, but for rejected ones."""
    feed_ids = {feed.id for feed in list_feeds(db) if feed.name == "failures"}
    excluded = sa.select(exclusions.c.feed_id, exclusions.c.key)
    excluded = excluded.filter_by(subject_id=asset.id, outcome="rejected")
    rejected = {(feed_id, key) for feed_id, key in db.execute(excluded)}
    row = records.c
    query = sa.select(row.at, row.feed_id, row.key).where(
        row.subject == asset.filed_under, row.problem.is_(None), row.at.between(start, end)
    )
    # Feeds are filtered here, because in SQL they lure the planner to the wrong index.
    return [
        (at, key.removeprefix(ID_PREFIX))
        for at, feed_id, key in db.execute(query.order_by(row.at, row.key))
        if feed_id in feed_ids and key.startswith(ID_PREFIX) and (feed_id, key) not in rejected
    ]

"""The bunches among the failure records, kept so that a cycle looks only at recent ones."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import sqlalchemy as sa

from monitor.domain.bunches import Bunch
from monitor.domain.histories import Floats
from monitor.domain.units import moment
from monitor.store import bulk
from monitor.store.feeds import FeedState
from monitor.store.subjects import mark_due
from monitor.store.tables import bunches, records


def failure_stamps(
    db: sa.Connection, feeds: Sequence[FeedState], since: datetime, until: datetime
) -> Floats:
    of_feeds = bulk.among(db, records.c.feed_id, [feed.id for feed in feeds])
    within = sa.select().where(of_feeds, records.c.at.between(since, until))
    if db.dialect.name == "sqlite":
        texts = bulk.fetch(db, within.add_columns(records.c.at))
        return np.array([datetime.fromisoformat(text).timestamp() for (text,) in texts])
    # Eight bytes each in one value, since there may be millions.
    stamp = sa.func.float8send(sa.func.date_part(sa.literal_column("'epoch'"), records.c.at))
    [(packed,)] = bulk.fetch(db, within.add_columns(sa.func.string_agg(stamp, b"")))
    return np.frombuffer(packed or b"", ">f8").astype(float)


def list_bunches(db: sa.Connection) -> list[Bunch]:
    rows = db.execute(bunches.select().order_by(bunches.c.first_at))
    return [Bunch(first.timestamp(), last.timestamp()) for first, last in rows]


def replace_bunches(
    db: sa.Connection, feeds: Sequence[FeedState], old: set[Bunch], new: set[Bunch]
) -> None:
    """The assets with a record in a bunch that came or went are due."""
    for bunch in sorted(old - new):
        db.execute(bunches.delete().where(bunches.c.first_at == moment(bunch.first)))
    for bunch in sorted(new - old):
        db.execute(
            bunches.insert().values(first_at=moment(bunch.first), last_at=moment(bunch.last))
        )
    for bunch in sorted(old ^ new):
        during = records.c.at.between(moment(bunch.first), moment(bunch.last))
        for feed in feeds:
            inside = (records.c.feed_id == feed.id) & during
            mark_due(db, feed, records.c.subject, records.c.at, inside)

"""How each feed's rows came and went on each day of the last year."""

from datetime import date, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from monitor.store.bulk import upsert
from monitor.store.feeds import FeedState
from monitor.store.tables import intakes

KEPT_FOR = timedelta(days=365)


class Intake(NamedTuple):
    """Of one pull, or of all those of a day."""

    day: date
    lost: int
    """Usable rows that left the feed or turned unusable."""
    late: int
    """Rows that arrived long after later ones."""
    lag_days: float | None
    """How long the first of the new records is known to have waited, if there were any."""

    @property
    def net_loss(self) -> int:
        """Rows that come back under other ids are both lost and late; stragglers offset nothing."""
        return max(self.lost - self.late, 0) if 2 * self.late >= self.lost else self.lost


def list_intakes(db: sa.Connection, feed: FeedState) -> list[Intake]:
    """Oldest first."""
    query = intakes.select().where(intakes.c.feed_id == feed.id).order_by(intakes.c.day)
    return [Intake(*row[1:]) for row in db.execute(query)]


def add_intake(db: sa.Connection, feed: FeedState, intake: Intake) -> None:
    insert = upsert(db, intakes).values(feed_id=feed.id, **intake._asdict())
    old, new = intakes.c, insert.excluded
    longer = sa.or_(old.lag_days.is_(None), new.lag_days > old.lag_days)
    both = {
        "lost": old.lost + new.lost,
        "late": old.late + new.late,
        "lag_days": sa.case((longer, new.lag_days), else_=old.lag_days),
    }
    db.execute(insert.on_conflict_do_update(index_elements=intakes.primary_key, set_=both))
    db.execute(intakes.delete().where(old.feed_id == feed.id, old.day < intake.day - KEPT_FOR))


def forget_losses(db: sa.Connection, feed: FeedState, since: date) -> None:
    recent = intakes.update().where(intakes.c.feed_id == feed.id, intakes.c.day >= since)
    db.execute(recent.values(lost=0))

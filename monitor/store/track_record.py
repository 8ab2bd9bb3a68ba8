"""Past forecasts beside the failures that followed."""

import math
from collections import Counter
from datetime import datetime, timedelta

import sqlalchemy as sa

from monitor.domain.units import HORIZON_DAYS
from monitor.domain.watch_list import OUTLOOK, Quarter
from monitor.interval import Interval
from monitor.store import bulk
from monitor.store.fleet import Filter, rank_fleet
from monitor.store.past_standings import past_standings
from monitor.store.tables import cycles, estimates, exclusions, feeds, records, subjects

QUARTER = timedelta(days=HORIZON_DAYS)
_SOON = str(HORIZON_DAYS)
_TOP = 20
_Z = 1.96


def last_quarter(db: sa.Connection, as_of: datetime) -> Quarter | None:
    """From the latest cycle whose quarter is over."""
    start = db.scalar(
        sa.select(sa.func.max(cycles.c.as_of)).where(cycles.c.as_of <= as_of - QUARTER)
    )
    return start and score_quarter(db, start)


def score_quarter(db: sa.Connection, start: datetime) -> Quarter | None:
    """Of the assets that had an outlook then. None when there were none."""
    run_ids = [each.outlook_id for each in past_standings(db, start) if each.outlook_id]
    value = estimates.c
    soon = sa.and_(value.analysis == OUTLOOK, value.metric == "failures", value.key == _SOON)
    names = (subjects.c.kind, subjects.c.name, subjects.c.class_name)
    rows = db.execute(
        sa.select(*names, value.value, value.lower, value.upper)
        .join_from(estimates, subjects, subjects.c.id == value.subject_id)
        .where(bulk.among(db, value.run_id, run_ids), soon)
    ).all()
    assets = [row for row in rows if row.kind == "asset"]
    if not assets:
        return None
    classes = {row.name: Interval(*row[3:]) for row in rows if row.kind == "class"}
    alone = [Interval(*row[3:]) for row in assets if row.class_name not in classes]
    expected = _sum(sum(row.value for row in assets), [*classes.values(), *alone])
    seen = count_failures(db, start, start + QUARTER)
    top = rank_fleet(db, Filter(kind="asset"), as_of=start, limit=min(_TOP, len(assets) // 2))
    failures, at_top = (sum(seen[row.name] for row in some) for some in (assets, top))
    return Quarter(start, start + QUARTER, expected, failures, len(assets), len(top), at_top)


def _sum(total: float, parts: list[Interval]) -> Interval:
    """Of independent counts, which are near to normal in their square roots."""
    if len(parts) == 1:
        return Interval(total, min(parts[0].lower, total), max(parts[0].upper, total))
    variance = sum(max(((part.upper - part.lower) / (2 * _Z)) ** 2, part.value) for part in parts)
    reach = _Z * math.sqrt(variance / max(total, 1e-9)) / 2
    lower, upper = (max(math.sqrt(total) + side * reach, 0.0) ** 2 for side in (-1, 1))
    return Interval(total, min(round(lower), total), max(round(upper), total))


def count_failures(db: sa.Connection, after: datetime, until: datetime) -> Counter[str]:
    """Each asset's incidents, as the records have them today."""
    row, gone = records.c, exclusions.c
    within = (row.feed_id.in_(_failure_feeds()), row.at > after, row.at <= until)
    counts = sa.select(row.subject, sa.func.count()).where(*within, row.problem.is_(None))
    counts = counts.group_by(row.subject)
    same = (gone.feed_id == row.feed_id) & (gone.key == row.key) & (gone.copy == row.copy)
    excluded = counts.select_from(exclusions.join(records, same))
    found = Counter[str](dict(db.execute(counts).all()))
    return found - Counter[str](dict(db.execute(excluded).all()))


def newest_failure(db: sa.Connection, until: datetime) -> datetime | None:
    newest = sa.select(sa.func.max(records.c.at)).where(records.c.at <= until)
    found: datetime | None = db.scalar(newest.where(records.c.feed_id.in_(_failure_feeds())))
    return found


def _failure_feeds() -> sa.Select[tuple[int]]:
    return sa.select(feeds.c.id).where(feeds.c.active, feeds.c.name == "failures")

"""Compares one scan of a feed with the store's copy inside the database, in bounded memory."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.feeds import FeedState
from monitor.store.subjects import mark_due
from monitor.store.tables import UtcTime, feeds, records, subjects

ID_PREFIX = "#"
"""Starts the key of a row that has an id, which must then be unique."""

_REPEATED_ID = "another row of the feed has the same id"
_FEW_ROWS, _MANY_ROWS = 500, 20_000


class Row(NamedTuple):
    key: str
    subject: str | None
    at: datetime | None
    body: str
    problem: str | None
    bare: str | None = None
    """The body without its details, if it has any. Only for comparison."""
    copy: int = 1


@dataclass(frozen=True)
class Changes:
    """Rows. One that turned unusable is `rejected`; one that was put right is `changed`."""

    new: int = 0
    changed: int = 0
    deleted: int = 0
    rejected: int = 0

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(**{name: n + getattr(other, name) for name, n in vars(self).items()})


class Arrivals(NamedTuple):
    """A scan's usable rows that the store does not hold as usable."""

    all: int
    late: int
    maybe_edits: int
    """Those that may replace a missing row, since without an id an edit looks like both."""
    first_new_at: datetime | None
    """The earliest that is later than the feed's newest record."""


def _scratch(name: str, *more: sa.Column[Any]) -> sa.Table:
    kinds: dict[str, Any] = {"at": UtcTime, "copy": sa.Integer}
    columns = (sa.Column(field, kinds.get(field, sa.Text)) for field in Row._fields)
    return sa.Table(name, sa.MetaData(), *columns, *more, prefixes=["TEMPORARY"])


_scanned = _scratch("scanned_rows")
_repeated = _scratch("repeated_rows")
_differing = _scratch(
    "differing_rows",
    sa.Column("known", sa.Boolean),
    sa.Column("old_subject", sa.Text),
    sa.Column("old_at", UtcTime),
    sa.Column("old_problem", sa.Text),
    sa.Column("only_filled_in", sa.Boolean),
)


class StagedScan:
    """A scan's rows, held beside the feed's records until `apply` or the transaction ends."""

    def __init__(self, db: sa.Connection, feed: FeedState, rows: Iterable[Row]) -> None:
        self._db, self._feed = db, feed
        for table in (_scanned, _differing):
            table.create(db)
        bulk.copy(db, _scanned, rows)
        self.rows = self._count(_scanned)
        if db.dialect.name == "sqlite":
            db.exec_driver_sql("CREATE INDEX scanned_keys ON scanned_rows (key, copy)")
        if self.rows > _FEW_ROWS:
            bulk.refresh_statistics(db, _scanned)
        self.repeats_ids = self._number_copies() > 0
        # SQLite must take its write lock before it reads, or another writer makes it fail.
        db.execute(feeds.update().where(feeds.c.id == feed.id).values(rows=feeds.c.rows))
        self._same_row = sa.and_(
            records.c.feed_id == feed.id,
            records.c.key == _scanned.c.key,
            records.c.copy == _scanned.c.copy,
        )
        self._missing = sa.and_(
            records.c.feed_id == feed.id, ~sa.exists().where(self._same_row).correlate(records)
        )
        self.usable = self._count(_scanned, _scanned.c.problem.is_(None))
        self._find_differences()

    def count_spoiled(self) -> int:
        """Usable records that the scan would turn unusable."""
        row = _differing.c
        return self._count(
            _differing, row.known, row.problem.is_not(None), row.old_problem.is_(None)
        )

    def count_older_records(self) -> int:
        """Those dated before every row of the scan."""
        earliest = sa.select(sa.func.min(_scanned.c.at)).scalar_subquery()
        return self._count(records, records.c.feed_id == self._feed.id, records.c.at < earliest)

    def arrivals(self, newest: datetime | None, late_after: timedelta, as_of: datetime) -> Arrivals:
        """`newest` is the time of the feed's newest record so far."""
        row, count = _differing.c, sa.func.count()
        late = row.at < newest - late_after if newest else sa.false()
        new = sa.and_(row.at > newest if newest else sa.true(), row.at <= as_of)
        maybe_edit = sa.or_(row.at.is_(None), sa.and_(~row.key.startswith(ID_PREFIX), ~late, ~new))
        query = sa.select(
            count, count.filter(late), count.filter(maybe_edit), sa.func.min(sa.case((new, row.at)))
        )
        arrived = (row.problem.is_(None), sa.or_(~row.known, row.old_problem.is_not(None)))
        return Arrivals(*self._db.execute(query.where(*arrived)).one())

    def count_rewritten(self, before: datetime) -> int:
        """Old rows with no id that arrive as one of the same time goes, as under a new tag."""
        row = _differing.c
        arrived = (~row.known, row.problem.is_(None), ~row.key.startswith(ID_PREFIX))
        came = Counter(self._db.scalars(sa.select(row.at).where(*arrived, row.at < before)))
        if not came:
            return 0
        went = Counter(self._db.scalars(sa.select(records.c.at).where(self._missing)))
        return (came & went).total()

    def has_all(self, keys: Iterable[str]) -> bool:
        return all(self._count(_scanned, _scanned.c.key == key) for key in keys)

    def apply(self, cycle_id: int, *, edits: bool, deletions: bool) -> Changes:
        """Take the new rows, and the edits and deletions if asked; mark their subjects as due."""
        added = self._count(_differing, ~_differing.c.known)
        deleted, removed = self._delete_missing(self.rows - added) if deletions else (0, 0)
        if not edits:
            self._db.execute(_differing.delete().where(_differing.c.known))
        sound, known = _differing.c.problem.is_(None), _differing.c.known
        newly_unusable = sa.and_(~sound, _differing.c.old_problem.is_(None))
        changes = Changes(
            new=self._count(_differing, sound, ~known),
            changed=self._count(_differing, sound, known),
            deleted=deleted,
            rejected=self._count(_differing, newly_unusable),
        )
        self._write_differences(cycle_id)
        mark_due(self._db, self._feed, _differing.c.subject, _differing.c.at, sound)
        was_sound = sa.and_(known, _differing.c.old_problem.is_(None))
        corrected = sa.and_(was_sound, _differing.c.only_filled_in.is_not(True))
        old = (_differing.c.old_subject, _differing.c.old_at, corrected)
        mark_due(self._db, self._feed, *old, corrected=True)
        this_feed = feeds.update().where(feeds.c.id == self._feed.id)
        self._db.execute(this_feed.values(rows=feeds.c.rows + added - removed))
        if added > _MANY_ROWS:
            bulk.refresh_statistics(self._db, records, subjects)
        for table in (_scanned, _differing):
            table.drop(self._db)
        return changes

    def _number_copies(self) -> int:
        """Tell apart the rows that share a key, and count those that this makes unusable."""
        db, row = self._db, _scanned.c
        shared = sa.select(row.key).group_by(row.key).having(sa.func.count() > 1).correlate(None)
        if db.scalar(shared.limit(1)) is None:
            return 0
        # Ordered by content, so that the order of the source's rows changes nothing.
        copy = sa.func.row_number().over(
            partition_by=row.key, order_by=[row.problem.is_not(None), row.body]
        )
        repeats_id = sa.and_(copy > 1, row.key.startswith(ID_PREFIX))
        numbered = sa.select(
            row.key,
            row.subject,
            sa.case((repeats_id, sa.null()), else_=row.at),
            row.body,
            sa.func.coalesce(row.problem, sa.case((repeats_id, _REPEATED_ID))),
            row.bare,
            copy,
        )
        _repeated.create(db)
        db.execute(_repeated.insert().from_select(Row._fields, numbered.where(row.key.in_(shared))))
        db.execute(_scanned.delete().where(row.key.in_(sa.select(_repeated.c.key))))
        db.execute(_scanned.insert().from_select(Row._fields, _repeated.select()))
        spoiled = self._count(_repeated, _repeated.c.problem == _REPEATED_ID)
        _repeated.drop(db)
        return spoiled

    def _find_differences(self) -> None:
        unknown = records.c.key.is_(None)
        edited = sa.or_(
            records.c.body != _scanned.c.body,
            records.c.problem.is_distinct_from(_scanned.c.problem),
        )
        old = (records.c.subject, records.c.at, records.c.problem)
        filled_in = sa.and_(records.c.body == _scanned.c.bare, _scanned.c.problem.is_(None))
        differing = (
            sa.select(_scanned, ~unknown, *old, filled_in)
            .select_from(_scanned.outerjoin(records, self._same_row))
            .where(sa.or_(unknown, edited))
        )
        self._db.execute(_differing.insert().from_select(_differing.c.keys(), differing))

    def _write_differences(self, cycle_id: int) -> None:
        row, names = _differing.c, tuple(name for name in Row._fields if name in records.c)
        new = sa.select(*row[names], sa.literal(self._feed.id), sa.literal(cycle_id))
        columns = [*names, "feed_id", "first_cycle_id"]
        self._db.execute(records.insert().from_select(columns, new.where(~row.known)))
        edit = bulk.upsert(self._db, records).from_select(columns, new.where(row.known))
        values = {name: edit.excluded[name] for name in names if name not in ("key", "copy")}
        self._db.execute(
            edit.on_conflict_do_update(index_elements=records.primary_key, set_=values)
        )

    def _delete_missing(self, found: int) -> tuple[int, int]:
        """The usable rows deleted, and all of them. `found` of the stored rows are in the scan."""
        total = self._count(records, records.c.feed_id == self._feed.id) - found
        if not total:
            return 0, 0
        was_usable = sa.and_(self._missing, records.c.problem.is_(None))
        usable = self._count(records, was_usable)
        mark_due(self._db, self._feed, records.c.subject, records.c.at, was_usable, corrected=True)
        self._db.execute(records.delete().where(self._missing))
        return usable, total

    def _count(self, table: sa.Table, *conditions: sa.ColumnElement[bool]) -> int:
        query = sa.select(sa.func.count()).select_from(table).where(*conditions)
        return self._db.execute(query).scalar_one()

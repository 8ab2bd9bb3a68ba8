"""Brings a store to today's format, and refuses one from a later version."""

import logging
import math
import time

import sqlalchemy as sa

from monitor.errors import UsageError
from monitor.resources import shipped
from monitor.store.tables import REVISION, metadata

log = logging.getLogger(__name__)

_QUIET_SECONDS = 5


def is_current(db: sa.Connection) -> bool:
    tables = set(sa.inspect(db).get_table_names())
    if "alembic_version" not in tables:
        if taken := sorted(tables & metadata.tables.keys()):
            raise UsageError(
                f"the store's database already has a table {taken[0]!r} that is not the "
                "monitor's; give the monitor a database or a schema of its own"
            )
        return False
    revision = db.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    # Revisions are numbered, so that this needs no Alembic, which is slow to import.
    if revision is not None and not (revision.isdigit() and int(revision) <= int(REVISION)):
        raise UsageError(
            f"the store has format {revision}, written by a newer version of the monitor; this "
            f"one knows formats up to {REVISION}. Nothing was changed. Upgrade the monitor"
        )
    return bool(revision == REVISION)


def migrate(engine: sa.Engine) -> None:
    """Apply every missing migration in one transaction, unless a long one commits as it goes."""
    with engine.connect() as db:
        if is_current(db):
            return
    from alembic import command, config

    if engine.dialect.name == "sqlite":
        # Neither can change inside a transaction.
        with engine.connect() as db:
            # Of a new store. The usual page holds so few runs that a tenth of it stays empty.
            db.connection.cursor().execute("PRAGMA page_size = 8192")
            # Readers then never block a cycle.
            db.connection.cursor().execute("PRAGMA journal_mode = WAL")
    with engine.connect().execution_options(immediate=True) as db:
        db.begin()
        alembic = config.Config(attributes={"connection": db, "progress": _Reporter().tell})
        alembic.set_main_option("script_location", str(shipped("migrations")).replace("%", "%%"))
        command.upgrade(alembic, "head")
        db.commit()


class _Reporter:
    """Through the log, since any command may be the one that migrates, and so may the daemon."""

    def __init__(self) -> None:
        self._told_at = -math.inf

    def tell(self, work: str, done: int, total: int) -> None:
        if done == total or time.monotonic() - self._told_at >= _QUIET_SECONDS:
            self._told_at = time.monotonic()
            log.info("%s: %d%% of %s results", work, 100 * done // total, f"{total:,}")

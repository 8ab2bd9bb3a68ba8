import sqlalchemy as sa

from monitor.store import Store
from tests.support.databases import engine_for, scratch_database


def test_the_lock_does_not_hold_back_vacuum_under_repeatable_read():
    with scratch_database("postgresql") as url:
        url = sa.make_url(url)
        admin = engine_for(url, isolation_level="AUTOCOMMIT")
        with admin.connect() as db, Store(url) as store:
            db.exec_driver_sql(
                f"ALTER DATABASE {url.database} "
                "SET default_transaction_isolation = 'repeatable read'"
            )
            store.claim()
            with store.writing():
                pass
            snapshots = db.exec_driver_sql(
                "SELECT backend_xmin FROM pg_stat_activity "
                "WHERE datname = current_database() AND state = 'idle in transaction'"
            )
            assert snapshots.scalars().all() == [None]

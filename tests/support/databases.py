"""Scratch databases on real servers, whose URLs come from the environment."""

import os
import uuid
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

SERVERS = {
    "postgresql": ("MONITOR_TEST_POSTGRES", "postgresql+psycopg", " WITH (FORCE)"),
    "mariadb": ("MONITOR_TEST_MARIADB", "mysql+pymysql", ""),
}


def engine_for(url, **options):
    url = sa.make_url(url)
    drivers = {"postgresql": "postgresql+psycopg", "mysql": "mysql+pymysql"}
    url = url.set(drivername=drivers.get(url.drivername, url.drivername))
    return sa.create_engine(url, poolclass=sa.NullPool, **options)


@contextmanager
def scratch_database(server):
    variable, driver, force = SERVERS[server]
    if not os.environ.get(variable):
        pytest.skip(f"a {server} server: set {variable} to its URL")
    url = sa.make_url(os.environ[variable]).set(drivername=driver)
    name = f"monitor_test_{uuid.uuid4().hex[:12]}"
    admin = engine_for(url, isolation_level="AUTOCOMMIT")
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with admin.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name}{force}")


@pytest.fixture
def postgres_url():
    with scratch_database("postgresql") as url:
        yield url


@pytest.fixture
def mariadb_url():
    with scratch_database("mariadb") as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/monitor.db"
    else:
        with scratch_database("postgresql") as url:
            yield url

from dataclasses import dataclass

import pytest

from tests.support.databases import scratch_database
from tests.support.feeds import read_query, run_sql

QUERY = "SELECT * FROM orders"


@dataclass
class Database:
    """A source with an empty table `orders`, whose columns are those of the failures feed."""

    kind: str
    url: str

    def sql(self, *statements):
        return run_sql(self.url, *statements)

    def add(self, id, updated_at, failed_at="2024-01-05 08:00:00"):
        stamp = "NULL" if updated_at is None else f"'{updated_at}'"
        self.sql(f"INSERT INTO orders VALUES ({id}, 'P-1', '{failed_at}', NULL, {stamp})")

    def read(self, query=QUERY, **keys):
        return read_query(self.url, query, **keys)

    def ids(self, mark, **keys):
        return sorted(int(record.id) for record in self.read(mark=mark, **keys).records)

    def reset(self):
        time = {"postgresql": "TIMESTAMP", "mariadb": "DATETIME", "sqlite": "DATETIME"}[self.kind]
        self.sql(
            "DROP TABLE IF EXISTS orders",
            f"CREATE TABLE orders (id INTEGER, asset VARCHAR(2000), failed_at {time}, "
            f"restored_at {time}, updated_at {time})",
        )
        return self


@pytest.fixture(scope="module")
def postgresql_server():
    with scratch_database("postgresql") as url:
        yield url


@pytest.fixture(scope="module")
def mariadb_server():
    with scratch_database("mariadb") as url:
        yield url


@pytest.fixture
def postgresql(postgresql_server):
    return Database("postgresql", postgresql_server).reset()


@pytest.fixture
def mariadb(mariadb_server):
    return Database("mariadb", mariadb_server).reset()


@pytest.fixture
def sqlite(tmp_path):
    return Database("sqlite", f"sqlite:///{tmp_path}/source.db").reset()


@pytest.fixture(params=["postgresql", "mariadb", "sqlite"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["postgresql", "mariadb"])
def server(request):
    return request.getfixturevalue(request.param)

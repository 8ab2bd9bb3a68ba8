"""One small plant, monitored by real cycles, whose pages all the tests read."""

from contextlib import ExitStack

import pytest

from monitor.config import Config
from monitor.store import Store
from monitor.web.app import create_app
from tests.support.databases import scratch_database
from tests.support.reporting import desk, real_desk
from tests.support.showcase import build_showcase

__all__ = ["desk", "real_desk"]


@pytest.fixture(scope="session")
def showcase(tmp_path_factory):
    """On SQLite, with a report on file."""
    return build_showcase(tmp_path_factory.mktemp("showcase"), report=True)


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def each_showcase(request, tmp_path_factory):
    if request.param == "sqlite":
        yield request.getfixturevalue("showcase")
    else:
        with scratch_database("postgresql") as url:
            yield build_showcase(tmp_path_factory.mktemp("showcase"), store=url)


@pytest.fixture
def client_of():
    """A test client for a plant, with any tables of its configuration replaced."""
    with ExitStack() as stack:

        def client(plant, **tables):
            config = Config.of(plant.tables | tables, plant.folder)
            store = stack.enter_context(Store(config.store.url))
            return create_app(config, store).test_client()

        yield client


@pytest.fixture
def client(each_showcase, client_of):
    return client_of(each_showcase)

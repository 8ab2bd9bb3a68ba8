import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from monitor import secrets
from monitor.collector import collect_rarely
from tests.support.needs import need_pango

# The cores are shared among test processes; BLAS threads would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
collect_rarely()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

pytest_plugins = [
    "tests.support.databases",
    "tests.support.plant",
    "tests.support.showcase",
    "tests.support.smtp",
]


def pytest_addoption(parser):
    meaning = "count a skipped test as failed, unless it wants the field data and that is absent"
    parser.addoption("--fail-on-skip", action="store_true", help=meaning)


def pytest_collection_modifyitems(items):
    """Or one process would still be at them when the others have nothing left."""
    items.sort(key=lambda item: not item.get_closest_marker("long"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("pdf"):
        need_pango()


def _lack(skipped):
    return skipped.longrepr[2].removeprefix("Skipped: ")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    from tests.support.data import NO_FIELD_DATA  # NumPy must not load before the setting above

    report = yield
    strict = item.config.getoption("--fail-on-skip")
    if strict and report.skipped and _lack(report) != NO_FIELD_DATA:
        report.outcome, report.longrepr = "failed", f"skipped for want of {_lack(report)}"
    return report


def pytest_terminal_summary(terminalreporter):
    if lacks := Counter(map(_lack, terminalreporter.stats.get("skipped", []))):
        terminalreporter.section("tests skipped for want of")
        for lack, count in lacks.most_common():
            terminalreporter.line(f"{count:4}  {lack}")


@pytest.fixture(autouse=True)
def _own_secrets(monkeypatch):
    """One test's passwords would else be blanked in the messages of every later one."""
    monkeypatch.setattr(secrets, "_secrets", set(secrets._secrets))

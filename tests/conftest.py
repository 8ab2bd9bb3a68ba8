import functools
import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

# The cores are shared among test processes; BLAS threads would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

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
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@functools.cache
def has_pango():
    return not subprocess.run(
        [sys.executable, "-c", "import weasyprint"], capture_output=True
    ).returncode


def pytest_runtest_setup(item):
    if item.get_closest_marker("pdf") and not has_pango():
        pytest.skip("a PDF needs the Pango library")

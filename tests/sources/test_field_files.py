"""The configurations in docs/files.md, on the public files as they are."""

import re
import tomllib

import pytest

from monitor.analyses.run import tasks
from monitor.config import Config
from monitor.cycle import Monitor
from monitor.domain.results import Result
from monitor.sources.inspection import inspect_sources
from monitor.store.feeds import list_feeds, row_counts
from tests.support.data import ROOT, field, field_file
from tests.support.feeds import utc

PAGE = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")


def documented(name, folder, **changes):
    (text,) = (
        block for block in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL) if name in block
    )
    tables = tomllib.loads(text) | {"compute": {"workers": 1}} | changes
    (source,) = tables["sources"].values()
    source["path"] = field_file(name).parent
    return Config.of(tables, folder)


@pytest.fixture
def account(monkeypatch):
    """Runs a cycle that sorts the rows but fits no model, and compares its counts with the page."""
    monkeypatch.setattr(tasks, "_each", lambda analyses, *_: {a.name: Result() for a in analyses})

    def run(config, as_of):
        (source,) = config.sources.values()
        with Monitor(config) as monitor:
            assert monitor.run(as_of, tell=False).problems == []
            with monitor.store.reading() as db:
                found = {feed.name: row_counts(db, feed, as_of) for feed in list_feeds(db)}
        for feed, rows in found.items():
            assert rows.read == len(field(source.feeds[feed]))
            counts = (rows.read, rows.used, rows.merged, rows.rejected, rows.filtered)
            assert f"| `{source.feeds[feed]}` | " + " | ".join(f"{n:,}" for n in counts) in PAGE
        return found["failures"]

    return run


def test_excavators(tmp_path, account):
    rows = account(documented("excavators.csv", tmp_path), utc("2012-12-14"))
    repairs = [row for row in field("excavators.csv") if row["PMType"] == "PM01"]
    assert rows.used == len({(row["Asset"], row["BscStartDate"]) for row in repairs})
    assert rows.used + rows.merged == len(repairs)


def test_kitchener(tmp_path, account):
    rows = account(documented("kitchener_breaks.csv", tmp_path), utc("2023-01-10"))
    laid = {row["WATMAINID"]: row["INSTALLATION_DATE"] for row in field("kitchener_mains.csv")}
    breaks = [row for row in field("kitchener_breaks.csv") if row["STATUS"] != "CANCELLED"]
    breaks = [row for row in breaks if row["ASSETID"] != "0"]
    observed = [
        (row["ASSETID"], row["INCIDENT_DATE"])
        for row in breaks
        if row["INCIDENT_DATE"] >= max("1997", laid.get(row["ASSETID"], ""))
    ]
    assert (rows.used, rows.rejected) == (len(set(observed)), len(breaks) - len(observed))


def test_check_notices_when_kitcheners_records_begin(tmp_path):
    config = documented("kitchener_breaks.csv", tmp_path, analysis={})
    warnings = inspect_sources(config, utc("2023-01-10")).warnings
    assert any(warning.startswith("records start around 1997") for warning in warnings)

"""What `check` learns of the sources."""

from datetime import date, timedelta

import pytest

from monitor.config import Config
from monitor.sources.inspection import inspect_sources
from tests.support.feeds import utc

OFFSETS = [0, 9, 31, 34, 70, 111, 118, 160, 201, 207]
DAYS = [date(2024, 1, 10) + timedelta(days) for days in OFFSETS]
REGISTER = "asset,class,in_service\nP,Pump,2024-01-01\n"
FAILURES = "asset,failed_at,mode,restored_at\n" + "".join(f"P,{day},,\n" for day in DAYS)


def inspect(folder, now="2024-09-01", analysis=None, **feeds):
    for name, content in feeds.items():
        (folder / f"{name}.csv").write_text(content)
    source = {"path": "."} | {name: f"{name}.csv" for name in feeds}
    config = Config.of({"sources": {"plant": source}, "analysis": analysis or {}}, folder)
    return inspect_sources(config, utc(now))


def test_sound_feeds_show_counts_and_parsed_rows_and_no_warning(tmp_path):
    found = inspect(tmp_path, assets=REGISTER, failures=FAILURES + "P,soon,,\nP,later,,\n")
    assets, failures = found.feeds
    assert found.warnings == []
    assert assets.sample == [{"asset": "P", "class": "Pump", "in_service": utc("2024-01-01")}]
    assert failures.counts == "12 rows: 10 usable, 2 rejected"
    assert (failures.first, failures.last) == (utc("2024-01-10"), utc("2024-08-04"))
    assert failures.reasons == [
        "failed_at 'soon' is not a date (failures.csv line 12); 2 rows like it"
    ]


def test_a_broken_feed_costs_only_itself(tmp_path):
    assets, failures = inspect(tmp_path, assets="aset\nP\n", failures=FAILURES).feeds
    assert "no column 'asset'; did you mean 'aset'" in assets.problem
    assert (failures.problem, failures.usable) == (None, 10)


def test_a_repeated_id_is_counted_as_the_cycle_counts_it(tmp_path):
    (feed,) = inspect(
        tmp_path, failures="id,asset,failed_at\n1,P,2024-01-10\n1,P,2024-01-11\n"
    ).feeds
    assert (feed.usable, feed.rejected) == (1, 1)


def test_records_that_start_long_after_in_service(tmp_path):
    feeds = {"assets": REGISTER.replace("2024", "2009"), "failures": FAILURES}
    (warning,) = inspect(tmp_path, **feeds).warnings
    assert "start around 2024-01-10, long after in_service of 1 asset ('P')" in warning
    assert not inspect(tmp_path, analysis={"observed_from": "2024-01-01"}, **feeds).warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"now": "2026-01-01"}, "the last failure is of 2024-08-04"),
        ({"failures": FAILURES + "P,2042-01-10,,\n"}, "dated in the future"),
        ({"failures": FAILURES + "P,2023-12-01,,\n"}, "precede their asset's in_service"),
        ({"assets": "asset,retired\nP,2024-08-01\n"}, "follow their asset's retirement"),
        ({"failures": FAILURES + "Q,2024-02-01,,\n"}, "('Q') not in the assets feed"),
        ({"assets": REGISTER + "p,Pump,\n"}, "'P' and 'p' count as two assets"),
        ({"assets": REGISTER + "007,,\n7,,\n"}, "'007' and '7' count as two assets"),
        ({"failures": FAILURES + "P,2024-02-01,,2024-01-01\n"}, "restored before the failure"),
        ({"failures": FAILURES + "P,2024-02-01,,2024-06-01\n"}, "paperwork"),
        ({"failures": FAILURES + "P,2024-02-01,,\n" * 20}, "the date of an import"),
        (
            {
                "assets": REGISTER + "".join(f"{name},Pump,\n" for name in "ABCDE"),
                "failures": FAILURES + "".join(f"{name},2024-02-01,,\n" for name in "ABCDE"),
            },
            "others probably never did",
        ),
        (
            {"assets": "asset,class\n0,Pump\n1,Pump\n", "failures": FAILURES.replace("P", "0")},
            "if it means unknown",
        ),
        ({"analysis": {"clock": "meter"}}, "no meter reading"),
        (
            {"failures": "asset,failed_at\n" + "".join(f"P,2024-0{m}-01\n" for m in range(1, 10))},
            "preventive orders",
        ),
        ({"claims": "product,claimed_at\nM,2024-02-01\n"}, "claims but no sales"),
        (
            {
                "sales": "product,sold_at\nM,2024-01-01\n",
                "claims": "product,claimed_at,quantity\nM,2024-02-01,2\n",
            },
            "more claims than units sold",
        ),
    ],
)
def test_what_would_mislead_is_said(tmp_path, changes, words):
    (warning,) = inspect(tmp_path, **{"assets": REGISTER, "failures": FAILURES} | changes).warnings
    assert words in warning

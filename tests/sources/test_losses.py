"""Cost, downtime and the other details of a row."""

from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.domain.records import Action, Claim, Failure
from monitor.sources.values.amounts import AmountParser
from monitor.sources.values.durations import DurationParser
from tests.sources.test_values import column
from tests.support.feeds import read_file, utc
from tests.support.first_look import table


@pytest.mark.parametrize(
    ("cells", "amounts"),
    [
        (["$1,234.50", "US$ 12", "12 USD", "£.50", "$1,234"], [1234.5, 12, 12, 0.5, 1234]),
        (["1.234,50 €", "EUR 7", "R$ 1.234", "12,- €", "1 234 zł"], [1234.5, 7, 1234, 12, 1234]),
        (["CHF 1'234.50", "Rs. 1,23,456", "₩1,200,000", "3,000円"], [1234.5, 123456, 1.2e6, 3000]),
        (["-$5", "$-5", "($5.00)", "$ (5.00)", "5.00-", "5.00 CR", "- 5 €", "−5"], [-5] * 8),
        (["", "-", "n/a", " $ -   ", "?", None, float("nan"), "0"], [*[None] * 7, 0]),
        ([("$5", "7"), ("", "7"), ("", "")], [12, 7, None]),
    ],
)
def test_amounts_as_people_save_them(cells, amounts):
    assert column(AmountParser, cells) == (amounts, {})


@pytest.mark.parametrize("cell", ["TBD", "5-10", "12%", "5 hrs", "#REF!", True, date(2024, 1, 2)])
def test_what_is_no_amount_is_never_a_number(cell):
    assert column(AmountParser, [cell]).problems


def test_doubts_about_amounts_are_said(tmp_path):
    scan = read_file(tmp_path, "asset;failed_at;cost\nP;2024-03-25;€1.234\nP;2024-03-26;$5\n")
    assert [failure.cost for failure in scan.records] == [1234, 5]
    assert "set decimal" in scan.warnings[0]
    assert "in € and $, and nothing is converted" in scan.warnings[1]


@pytest.mark.parametrize(
    "cell",
    [
        *(26.5, "26,5", "26:30", "26:30:00", "26h30", "26 h 30 min", "1590 min", "26.5 hrs"),
        *("1 day 02:30:00", "1 day, 2:30:00", "1.02:30:00", "1d 2h 30m", "P1DT2H30M", "PT26.5H"),
        *("26시간 30분", "26時間30分", timedelta(hours=26.5), datetime(1900, 1, 1, 2, 30)),
    ],
)
def test_spellings_of_a_downtime(cell):
    assert column(DurationParser, [cell]).values == [pytest.approx(26.5)]


@pytest.mark.parametrize("cell", ["Y", True, "2:75", "2024-03-25", "2-3 h", datetime(2024, 3, 25)])
def test_what_is_no_downtime_is_never_a_number(cell):
    assert column(DurationParser, [cell, time(2, 30)]).values == [None, 2.5]


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        *(("Downtime", 90), ("Downtime (hrs)", 90), ("downtime_minutes", 1.5)),
        *(("DowntimeMin", 1.5), ("Downtime in days", 2160), ("Downtime [s]", 0.025)),
    ],
)
def test_a_heading_names_the_unit(tmp_path, heading, hours):
    content = table(["asset", "failed_at", heading, "Cost (€)"], ["P", "2024-03-25", "90", "7"])
    (failure,) = read_file(tmp_path, content).records
    assert (failure.downtime, failure.cost) == (pytest.approx(hours), 7)
    assert read_file(tmp_path, content, downtime_unit="minutes").records[0].downtime == 1.5


def test_an_unreadable_amount_loses_only_itself_and_is_counted(tmp_path):
    rows = "P,2024-03-25,TBD,2\nP,2024-03-26,see PO,-1\nP,2024-03-27,,\nP,never,x,x\n"
    scan = read_file(tmp_path, "asset,failed_at,cost,downtime\n" + rows)
    assert [(f.cost, f.downtime) for f in scan.records] == [(None, 2), (None, None), (None, None)]
    assert "cost 'TBD' is not a number (feed.csv line 2); 2 rows like it" in scan.warnings[0]
    assert "downtime -1 is negative (feed.csv line 3)" in scan.warnings[1]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        (b"reported_at", b"03/04/2024"),
        (b"cost;cost", b"1;2"),
        (b"part", "Насос".encode("cp1251")),
        (b"lot", b"x" * 300),
    ],
)
def test_a_detail_never_stops_a_feed(tmp_path, headings, cells):
    scan = read_file(
        tmp_path, b"product;claimed_at;%s\nM;2024-03-25;%s\n" % (headings, cells), "claims"
    )
    assert scan.records == [Claim("M", utc("2024-03-25"))]
    assert scan.warnings


@pytest.mark.parametrize("style", ["postgres", "iso_8601"])
def test_postgresqls_money_and_intervals(postgresql, style):
    postgresql.url += f"?options=-c%20IntervalStyle%3D{style}"
    scan = postgresql.read(
        "SELECT 'P' AS asset, timestamp '2024-03-25' AS failed_at, "
        "interval '1 day 2 hours 30 minutes' AS downtime, (-1234.5)::money AS cost"
    )
    assert scan.records == [Failure("P", utc("2024-03-25"), downtime=26.5, cost=-1234.5)]


def test_mariadbs_times_and_decimals(mariadb):
    scan = mariadb.read(
        "SELECT 'P' AS asset, TIMESTAMP '2024-03-25 00:00:00' AS failed_at, "
        "TIME '26:30:00' AS downtime, 1234.50 AS cost"
    )
    assert scan.records == [Failure("P", utc("2024-03-25"), downtime=26.5, cost=1234.5)]


def test_actions(tmp_path):
    scan = read_file(tmp_path, "Asset,Done at,Note\nP,2024-03-25,New seal\n", "actions")
    assert scan.records == [Action("P", utc("2024-03-25"), "New seal")]


@given(st.lists(st.text("0123456789 -:.,()$€hmdptcr", max_size=12) | st.text(), max_size=20))
def test_no_text_crashes_a_column(cells):
    for kind in (AmountParser, DurationParser):
        assert len(column(kind, cells, decimal=".").values) == len(cells)

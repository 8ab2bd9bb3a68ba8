"""The spellings of times, numbers and names."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import SourceError
from monitor.sources.values.numbers import NumberParser
from monitor.sources.values.parser import Reading
from monitor.sources.values.text import IdentifierParser, ModeParser
from monitor.sources.values.times import TimeParser
from tests.support.feeds import read_file, source_of, utc
from tests.support.first_look import table


def column(kind, cells, zone="UTC", order=None, decimal=None, usual=None):
    source = source_of(path=".", failures="feed.csv", date_order=order, decimal=decimal)
    reading = Reading(source, ZoneInfo(zone), usual, [].append, [].append)
    return kind("value", reading, lambda: iter([cells]), required=False).convert(cells)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25", "2024/3/25", "2024.03.25", "2024. 3. 25.", "20240325", "45376", "45376.0"),
        *("25/03/2024", "3/25/2024", "25.03.2024", "25.03.24", "25-03-2024", "25. 3. 2024"),
        *("25 Mar 2024", "25-MAR-24", "25MAR2024", "March 25th, 2024", "Mon, 25 Mar 2024"),
        *("Monday, March 25, 2024", "25. März 2024", "25 mars 2024", "25 de marzo de 2024"),
        *(
            "2024년 3월 25일",
            "2024年3月25日",
            "２０２４-０３-２５",
            "2024-Mar-25",
            "2024-03-25 (월)",
        ),
    ],
)
def test_spellings_of_a_day(tmp_path, text):
    content = table(["asset", "failed_at"], ["P", text])
    (record,) = read_file(tmp_path, content, timezone="Asia/Seoul").records
    assert (record.failed_at, record.date_only) == (utc("2024-03-24 15:00"), True)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25 15:30", "2024-03-25T15:30:00.000", "2024-03-25T14:30:00Z", "20240325T153000"),
        *("2024/03/25 14:30:00+00", "2024-03-25 09:30:00 -0500", "2024-03-25 14:30 UTC"),
        *("2024-03-25 15:30:00 CET", "3/25/2024 3:30 PM", "3/25/24 3:30:00 p.m.", "202403251530"),
        *("25.03.2024, 15:30 Uhr", "25-MAR-24 03.30.00.000000 PM", "2024. 3. 25. 오후 3:30:00"),
        *("45376.6458333333", "45376,6458333333", "20240325153000", "20240325 15:30", "1711377000"),
        *("Mon, 25 Mar 2024 14:30:00 GMT", "25/03/2024 15h30", "2024-03-25-15.30.00.000000"),
        *("March 25, 2024 at 3:30 PM", "20240325 153000", "Mon Mar 25 15:30:00 2024"),
    ],
)
def test_spellings_of_a_time(tmp_path, text):
    content = table(["asset", "failed_at"], ["P", text])
    (record,) = read_file(tmp_path, content, timezone="Europe/Berlin").records
    assert (record.failed_at, record.date_only) == (utc("2024-03-25 14:30"), False)


@pytest.mark.parametrize(
    ("text", "clock"), [("12:05 AM", "00:05"), ("12:05 PM", "12:05"), ("3 pm", "15:00")]
)
def test_the_twelve_hour_clock(text, clock):
    assert column(TimeParser, [f"25 Mar 2024 {text}"]).values == [utc(f"2024-03-25 {clock}")]


@pytest.mark.parametrize(
    "text",
    [
        *("soon", "2024-02-30", "31/02/2024", "2024-03-25 25:00", "0224-03-25", "2024", "12.5"),
        *("2024-03-25 10:00 EST", "########", "2024-03-2 5", "15:30", "25 Mar", "9" * 400),
    ],
)
def test_what_is_not_a_time_is_refused(text):
    assert column(TimeParser, [text]).problems


@pytest.mark.parametrize(
    "text",
    [
        *("0000-00-00", "0000-00-00 00:00:00", "00000000", "00.00.0000", "0", "infinity", "NULL"),
        *("1900-01-01", "1900-01-01 00:00:00+00", "01/01/1900", "1899-12-30", "1/0/1900", "1"),
        *("9999-12-31", "9999-12-31 23:59:59-05:00", "31.12.9999", "12/31/9999", "99991231"),
        *("2958465", "0001-01-01T00:00:00Z", "1753-01-01", "4712-12-31", "n/a"),
    ],
)
def test_a_placeholder_is_empty_where_optional_and_rejects_where_required(tmp_path, text):
    rows = [["asset", "failed_at", "restored_at"], ["P", "2024-03-25", text], ["P", text, ""]]
    scan = read_file(tmp_path, table(*rows))
    assert [record.restored_at for record in scan.records] == [None]
    assert "placeholder" in scan.rejects[0].reason


@pytest.mark.parametrize("company", [[], ["25 Mar 2024"]], ids=["uniform", "mixed"])
def test_both_clock_changes(company):
    cells = ["2024-03-31 01:59:00", "2024-03-31 02:30:00", "2024-10-27 02:30:00"]
    cells += ["2024-10-27 03:00:00", *company]
    expected = ["2024-03-31 00:59", "2024-03-31 01:30", "2024-10-27 00:30", "2024-10-27 02:00"]
    assert column(TimeParser, cells, "Europe/Berlin").values[:4] == list(map(utc, expected))


def test_an_abbreviation_tells_the_repeated_hours_apart():
    cells = ["2024-10-27 02:30 CEST", "2024-10-27 02:30 CET"]
    times = column(TimeParser, cells, "Europe/Berlin").values
    assert times == [utc("2024-10-27 00:30"), utc("2024-10-27 01:30")]


def test_days_may_stand_among_times(tmp_path):
    scan = read_file(tmp_path, "asset,failed_at\nP,2024-03-25\nP,2024-03-26 00:00\n")
    assert [record.date_only for record in scan.records] == [True, False]


def test_a_month_dates_a_sale_but_not_a_failure(tmp_path):
    sales = read_file(tmp_path, "product,sold_at\nM,2024-03\nM,Mar 2024\nM,03/2024\n", "sales")
    assert [record.sold_at for record in sales.records] == [utc("2024-03-01")] * 3
    assert "no day" in read_file(tmp_path, "asset,failed_at\nP,2024-03\n").rejects[0].reason


@given(
    st.lists(st.datetimes(datetime(1901, 1, 1), datetime(2098, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(["UTC", "Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe"]),
)
def test_the_quick_and_the_careful_reading_agree(moments, zone):
    cells = [moment.isoformat() for moment in moments]
    expected = [moment.replace(tzinfo=ZoneInfo(zone), fold=0).astimezone(UTC) for moment in moments]
    assert column(TimeParser, cells, zone).values == expected
    assert column(TimeParser, [*cells, "n/a"], zone).values == [*expected, None]


def test_day_and_month_order_is_decided_for_each_column_from_all_its_rows(tmp_path):
    rows = "P,03/04/2024,04/05/2024\n" * 6000 + "P,25/04/2024,04/26/2024\n"
    first = read_file(tmp_path, "asset,failed_at,restored_at\n" + rows).records[0]
    assert (first.failed_at, first.restored_at) == (utc("2024-04-03"), utc("2024-04-05"))


def test_an_ambiguous_order_names_the_value_and_the_setting(tmp_path):
    content = "asset,failed_at\nP,03/04/2024\n"
    with pytest.raises(SourceError, match=r"feed.csv: failed_at '03/04/2024' is ambig.*date_order"):
        read_file(tmp_path, content)
    assert read_file(tmp_path, content, date_order="mdy").records[0].failed_at == utc("2024-03-04")


def test_mixed_orders_stop_the_feed_but_one_typing_error_does_not():
    with pytest.raises(SourceError, match="mixes day and month"):
        column(TimeParser, ["25/03/2024", "03/26/2024", "01/02/2024"])
    days = [f"{day}/{month}/2024" for day in range(13, 29) for month in (1, 2)]
    assert list(column(TimeParser, ["03/26/2024", *days]).problems) == [0]


def test_one_ambiguous_date_among_many_clear_ones_costs_only_its_row():
    clear = [f"2024-03-{day}" for day in range(10, 30)]
    assert list(column(TimeParser, ["03/04/2024", "05/05/2024", *clear * 2]).problems) == [0]


def test_two_digit_years_that_may_come_first_are_not_guessed():
    cells = ["24-03-25", "24-04-02", "24-05-17"]
    with pytest.raises(SourceError, match='date_order = "ymd"'):
        column(TimeParser, cells)
    assert column(TimeParser, cells, order="ymd").values[0] == utc("2024-03-25")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1234,5", "1.234", "2,500"], [1234.5, 1234, 2.5]),
        (["1,234.5", "1.234", "2,500"], [1234.5, 1.234, 2500]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1\xa0234,5", "1'234,5", ",5", "0,125"], [1234.5, 1234.5, 0.5, 0.125]),
        (["1,23,456.5", "1.5E+03", "１２"], [123456.5, 1500, 12]),
        (["3-", "(3)", "−3", "+3"], [-3, -3, -3, 3]),
    ],
)
def test_the_decimal_mark_is_decided_for_the_column(cells, numbers):
    assert column(NumberParser, cells) == (numbers, {})


def test_an_ambiguous_decimal_mark_names_the_setting():
    with pytest.raises(SourceError, match=r"could be 1.234 or 1234; set decimal"):
        column(NumberParser, ["1.234", "7"])
    assert column(NumberParser, ["1.234"], decimal=",").values == [1234]
    assert column(NumberParser, ["1.234", "1,234"], usual=".").values == [1.234, 1234]


@pytest.mark.parametrize("cell", ["about 3", "1,2,3", "inf", "1e999", "#DIV/0!", "1_0", 10**30])
def test_what_is_not_a_number_is_refused(cell):
    assert column(NumberParser, [cell]).problems


@pytest.mark.parametrize(
    ("feed", "content", "reason"),
    [
        ("sales", "product,sold_at,quantity\nM,2024-03-25,n/a\n", "quantity 'n/a' is not a number"),
        ("claims", "product,claimed_at,quantity\nM,2024-03-25,-1\n", "quantity -1 is negative"),
        ("peers", "class,name,failures,hours\nC,B,1,0\n", "hours 0 is not above zero"),
    ],
)
def test_a_bad_value_that_would_change_the_numbers_rejects_its_row(tmp_path, feed, content, reason):
    assert [row.reason for row in read_file(tmp_path, content, feed).rejects] == [reason]


@pytest.mark.parametrize(
    ("feed", "content", "reason"),
    [
        ("failures", "asset,failed_at,meter\nP,2024-03-25,-1\n", "meter -1 is negative"),
        ("failures", "asset,failed_at,restored_at\nP,2024-03-25,open\n", "'open' is not a date"),
        ("failures", "asset,failed_at,id\nP,2024-03-25,1.2E+11\n", "was rounded"),
        ("claims", "product,claimed_at,sold_at\nM,2024-03-25,??\n", "sold_at '??' is not a date"),
        ("assets", "asset,retired\nP,soon\n", "retired 'soon' is not a date"),
    ],
)
def test_a_bad_optional_value_costs_only_itself(tmp_path, feed, content, reason):
    scan = read_file(tmp_path, content, feed)
    without = "".join(line.rpartition(",")[0] + "\n" for line in content.splitlines())
    assert scan.records == read_file(tmp_path, without, feed).records != []
    assert reason in scan.warnings[0]


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["007", " P 1\0 ", 7.0, 7.5, 12], ["007", "P 1", "7", "7.5", "12"]),
        (["Pu\u0308mp", "Ｐ１", '="007"', "NULL", "NA"], ["Pümp", "P1", "007", None, "NA"]),
        (["7.0", "8.0"], ["7", "8"]),
        (["7.0", "7.1"], ["7.0", "7.1"]),
        (["=1+1", "<script>", "a\r\nb"], ["=1+1", "<script>", "a\nb"]),
    ],
)
def test_identifiers_are_trimmed_text(cells, names):
    assert column(IdentifierParser, cells) == (names, {})


def test_identifiers_that_a_spreadsheet_ruined_are_refused():
    assert set(column(IdentifierParser, ["1.23457E+11", "#REF!"]).problems) == {0, 1}


def test_candidate_sets_are_sorted():
    modes = column(ModeParser, ["seal | bearing|seal", " | ", "seal"]).values
    assert modes == ["bearing|seal", None, "seal"]


@given(st.lists(st.text("0123456789 -/.:,+TZapme년²", max_size=22) | st.text(), max_size=40))
def test_no_text_crashes_a_column(cells):
    for kind in (TimeParser, NumberParser, IdentifierParser):
        assert len(column(kind, cells, order="dmy", decimal=".").values) == len(cells)

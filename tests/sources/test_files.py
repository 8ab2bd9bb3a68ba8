"""A file as people save it gives the same records as a clean one."""

import io
from datetime import date, datetime, time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.domain.records import Failure
from monitor.errors import SourceError, UsageError
from monitor.sources.files import feed, workbook
from tests.support.feeds import read_file, read_source, source_of, utc

HEADER = "asset,failed_at,mode,meter\n"
ROWS = "007,2024-01-02 08:30,seal,1234.5\nPümpe,2024-03-25 18:30,,12\n"
CLEAN = HEADER + ROWS
RECORDS = [
    Failure("007", utc("2024-01-02 08:30"), "seal", meter=1234.5),
    Failure("Pümpe", utc("2024-03-25 18:30"), meter=12),
]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "bars": "".join(f"|{line}|\n-----\n" for line in CLEAN.replace(",", " |").splitlines()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "titles": 'Failures; by asset\nExported:,2024-04-01,"by Ann\n\n' + CLEAN,
    "totals": CLEAN + "Total,,,1246.5\n,Summe:,,1246.5",
    "empty rows": HEADER + "\n,,,\n  \n" + ROWS + ",,,\n\n\x1a",
    "repeated header": HEADER + ROWS.replace("\n", "\n" + HEADER),
    "headings in words": " ASSET ,Failed At,Mode , meter\n" + ROWS,
    "heading on two lines": 'asset,"Failed\nat",mode,meter\n' + ROWS,
    "spaces and quotes": CLEAN.replace(",", ", ").replace("seal", '"seal"'),
    "trailing separators": HEADER + ROWS.replace("\n", ",,\n"),
}


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving_a_file(tmp_path, way):
    scan = read_file(tmp_path, SAVED[way])
    assert (scan.records, scan.rejects, scan.filtered, scan.cut_short) == (RECORDS, [], 0, None)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("펌프 1호기", "cp949"), ("P-1 베어링 80℃", "cp949"), ("Größe ÄÖ", "cp1252"), ("é", "cp1252")],
)
def test_a_code_page_is_told_from_its_letters_and_said(tmp_path, name, encoding):
    scan = read_file(tmp_path, f"failed_at,asset\n2024-03-25,{name}".encode(encoding))
    assert scan.records[0].asset == name
    assert encoding in scan.warnings[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Насос", "cp1251"), ("ポンプ", "cp932"), ("离心泵轴承", "gbk"), ("Koło", "cp1250")],
)
def test_another_code_page_must_be_named_if_it_matters(tmp_path, name, encoding):
    content = f"asset,failed_at,note\n{name},2024-03-25,x\n".encode(encoding)
    with pytest.raises(SourceError, match="encoding = "):
        read_file(tmp_path, content)
    assert read_file(tmp_path, content, encoding=encoding).records[0].asset == name
    assert read_file(tmp_path, content, columns={"failures": {"asset": "note"}}).records


def test_a_mapped_heading_tells_the_code_page(tmp_path):
    content = "Агрегат,failed_at\nНасос,2024-03-25\n".encode("cp1251")
    scan = read_file(tmp_path, content, columns={"failures": {"asset": "Агрегат"}})
    assert scan.records[0].asset == "Насос"


def test_a_stray_byte_does_not_spoil_a_utf8_file(tmp_path):
    content = (HEADER + ROWS * 3).encode() + "Café,2024-03-25,,\n".encode("cp1252")
    assert [r.asset for r in read_file(tmp_path, content).records[-2:]] == ["Pümpe", "Café"]


def test_columns_are_mapped_joined_and_filtered(tmp_path):
    scan = read_file(
        tmp_path,
        "Site;No.;Day;Time;Type;Status;id\n"
        "A;007;20240325;83000;PM01;;1\n"
        "A;007;20240326;;pm03 ;;1\n"
        "A;007;20240327;000000;PM02;;1\n"
        "A;007;20240328;000000;PM01;Cancelled;1\n"
        "A;;20240329;240000;PM01;;1\n",
        columns={"failures": {"asset": ["Site", "No"], "failed_at": ["Day", "Time"], "id": ""}},
        constants={"failures": {"mode": "leak"}},
        keep={"failures": {"Type": ["PM01", "PM03"]}},
        drop={"failures": {"Status": "cancelled"}},
    )
    assert scan.records == [
        Failure("A/007", utc("2024-03-25 08:30"), "leak"),
        Failure("A/007", utc("2024-03-26"), "leak", date_only=True),
    ]
    assert scan.filtered == 2
    assert [(row.reason, row.origin) for row in scan.rejects] == [
        ("asset 'A' lacks one of its parts", "feed.csv line 6")
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": {"failures": {"asest": "A"}}}, "did you mean 'asset'"),
        ({"columns": {"failures": {"asset": ""}}}, "cannot be 0 columns"),
        ({"columns": {"failures": {"failed_at": list("abcdef")}}}, "cannot be 6 columns"),
        ({"keep": {"sales": {"a": "b"}}}, "has no 'sales' feed"),
        ({"encoding": "klingon"}, "is not an encoding"),
    ],
)
def test_a_wrong_mapping_is_a_configuration_error(keys, message):
    with pytest.raises(UsageError, match=message):
        source_of(path=".", failures="x.csv", **keys)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("asset,failed\n", {}, "no column 'failed_at'; did you mean 'failed'"),
        (CLEAN, {"keep": {"failures": {"modes": "x"}}}, "no column 'modes'; did you mean 'mode'"),
        ("asset,failed_at,asset\n", {}, "2 columns are named 'asset'"),
        ("", {}, "feed.csv: the file is empty"),
        ("\ufeff\n", {}, "the file is empty"),
        ("<html><table>", {}, "neither a CSV file nor a workbook"),
        (HEADER + "x" * 200_000 + "\n", {}, "line 2 has a field of more than 131,072"),
        (HEADER + "x," * 600_000, {}, "line 2 is longer than 1,000,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_stops_a_feed_is_said_plainly(tmp_path, content, keys, message):
    with pytest.raises(SourceError, match=message):
        read_file(tmp_path, content, **keys)


def test_a_glob_that_matches_nothing_is_an_error(tmp_path):
    (tmp_path / "~$orders.xlsx").write_text("lock")
    with pytest.raises(SourceError, match="no file matches"):
        read_source(source_of(path=tmp_path, failures="*.xlsx"))
    with pytest.raises(SourceError, match="no such folder"):
        read_source(source_of(path=tmp_path / "unmounted", failures="*.xlsx"))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(feed.MOST_BYTES + 1)
    with pytest.raises(SourceError, match="the limit is 250 MB"):
        read_source(source_of(path=tmp_path, failures="big.csv"))


def test_a_misspelt_optional_column_is_pointed_out(tmp_path):
    scan = read_file(tmp_path, "asset,failed_at,restored\nP,2024-03-25,\n")
    assert scan.warnings == ["the column 'restored' is not read; is it meant to be 'restored_at'?"]


@pytest.mark.parametrize(
    "note", ['"12 inch pipe', '"two\nlines, quoted"', r'"a \"b\", c"', r'"Blown \o\"" ring"']
)
@pytest.mark.parametrize("later", ["plain", '"quoted"', 'pipe 3"'])
def test_odd_quotes_swallow_no_rows(tmp_path, note, later):
    content = f"asset,note,failed_at\nA,{note},2024-03-25\nB,x,2024-03-26\nC,{later},2024-03-27\n"
    assert [record.asset for record in read_file(tmp_path, content).records] == ["A", "B", "C"]


def test_a_row_shifted_by_a_separator_is_rejected(tmp_path):
    scan = read_file(tmp_path, "asset,failed_at,note,mode\nP,2024-03-25,call,Ann,seal\n")
    assert "5 cells under a header of 4" in scan.rejects[0].reason
    assert "Ann" not in repr(scan.rejects)


def test_an_asset_may_be_called_total(tmp_path):
    assert read_file(tmp_path, "asset,failed_at\nTotal,2024-03-25\n").records[0].asset == "Total"
    register = read_file(tmp_path, "asset,class\nSum,Pump\nP,Pump\nTotal,\n", "assets")
    assert [record.asset for record in register.records] == ["Sum", "P"]


def test_a_workbook_with_titles_types_and_totals(tmp_path):
    content = xlsx(
        Notes=[["Made by hand"]],
        Orders=[
            ["Failures 2024"],
            [],
            [None, "Asset", "Day", "Time", "Meter"],
            [None, 7.0, date(2024, 1, 2), time(8, 30), 1234.5],
            [None, "007", 45376, None, "12"],
            [None, "P", datetime(2024, 3, 26), 0.5, "#DIV/0!"],
            [None, "Total", None, None, 1246.5],
        ],
    )
    scan = read_file(tmp_path, content, columns={"failures": {"failed_at": ["Day", "Time"]}})
    assert scan.records == [
        Failure("7", utc("2024-01-02 08:30"), meter=1234.5),
        Failure("007", utc("2024-03-25"), meter=12, date_only=True),
        Failure("P", utc("2024-03-26 12:00")),
    ]
    assert "meter '#DIV/0!' is not a number (feed.csv sheet 'Orders' row 6)" in scan.warnings[0]


def test_the_sheet_is_chosen_by_setting_then_by_the_feeds_name(tmp_path):
    def sheet(asset):
        return [["asset", "failed_at"], [asset, date(2024, 1, 2)]]

    content = xlsx(Old=sheet("A"), Failures=sheet("B"))
    assert read_file(tmp_path, content).records[0].asset == "B"
    assert read_file(tmp_path, content, sheet={"failures": "old"}).records[0].asset == "A"
    assert "not 'New'" in read_file(tmp_path, xlsx(Old=sheet("A"), New=sheet("B"))).warnings[0]
    with pytest.raises(SourceError, match="no sheet 'Olde'; did you mean 'Old'"):
        read_file(tmp_path, content, sheet="Olde")


def test_a_workbook_too_large_to_load_is_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["Z1000000"] = "asset", "stray"
    book.save(tmp_path / "far.xlsx")
    source = source_of(path=tmp_path, failures="far.xlsx")
    with pytest.raises(SourceError, match="stray cells"):
        read_source(source)
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(SourceError, match="unpacks to more than"):
        read_source(source)


def test_a_half_written_workbook_is_an_error(tmp_path):
    with pytest.raises(SourceError, match="half written"):
        read_file(tmp_path, xlsx(Orders=[["asset", "failed_at"]])[:-200])


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6) | st.sampled_from([b'"', b"\r", b";"]))
def test_damage_gives_rejects_or_a_source_error_and_never_a_crash(tmp_path, place, damage):
    clean = CLEAN.encode()
    try:
        scan = read_file(tmp_path, clean[:place] + damage + clean[place:])
    except SourceError as error:
        assert str(error).startswith("feed.csv: ")
    else:
        assert len(scan.records) + len(scan.rejects) >= 2
        if place >= len(HEADER):  # then one of the two rows is whole
            assert {each.failed_at for each in scan.records} & {each.failed_at for each in RECORDS}

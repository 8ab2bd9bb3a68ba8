"""Files that are half written, and exports that overlap."""

from zoneinfo import ZoneInfo

import pytest

from monitor.config import Config
from monitor.cycle import Monitor
from monitor.domain.records import FEEDS
from monitor.errors import SourceError
from monitor.sources.reader import open_feed
from tests.support.feeds import read_file, read_source, source_of, utc

ABOVE = "asset,note,failed_at\nP-10,a,2024-01-02 08:30:00\nP-10,b,2024-01-09 10:00:00\n"


def exports(folder, feed, header, *files):
    for number, rows in enumerate(files, 9):
        (folder / f"week-{number}.csv").write_text("\n".join([header, *rows, ""]))
    return read_source(source_of(path=folder, **{feed: "week-*.csv"}), feed)


def sales(*days, quantity=1):
    return [f"M,2024-03-{day:02},{quantity}" for day in days]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_cut_in_its_last_row_gives_no_wrong_record(tmp_path, encoding):
    above = ABOVE.encode(encoding)
    whole = (ABOVE + 'P-10,"펌프, c",2024-01-15 11:45:30').encode(encoding)
    complete = read_file(tmp_path, whole)
    assert (len(complete.records), complete.cut_short) == (3, None)
    believed = set()
    for size in range(len(above) + 1, len(whole)):
        scan = read_file(tmp_path, whole[:size])
        assert scan.records[:2] == complete.records[:2]
        assert bool(scan.cut_short) == (len(scan.records) == 2)
        believed.update(record.failed_at for record in scan.records[2:])
    assert believed == {utc("2024-01-15")}  # A day with no time could be all there is.


@pytest.mark.parametrize("cut", ["2024", "20240", "202401", "2024011"])
def test_a_cut_compact_date_is_not_taken_for_a_serial_number(tmp_path, cut):
    scan = read_file(tmp_path, f"asset,failed_at\nP,20240102\nP,20240109\nP,{cut}")
    assert scan.cut_short
    assert len(scan.records) == 2


@pytest.mark.parametrize("footer", ["End of report", "\n2 rows selected.", "Total: 2"])
def test_a_footer_with_no_line_end_is_not_a_cut(tmp_path, footer):
    scan = read_file(tmp_path, ABOVE + footer)
    assert (len(scan.records), scan.cut_short) == (2, None)


def test_a_cut_name_is_not_a_footer(tmp_path):
    assert read_file(tmp_path, ABOVE.replace("P-", "Feed pump ") + "Feed pu").cut_short


def test_a_file_cut_in_its_header_is_doubted(tmp_path):
    assert read_file(tmp_path, "asset,failed_at,mo").cut_short
    assert read_file(tmp_path, "asset,failed_at,mode\n").cut_short is None


def test_a_file_that_changes_under_the_scan_is_doubted(tmp_path):
    first = read_file(tmp_path, ABOVE)
    assert first.last_rows == first.records[-1:]
    source = source_of(path=tmp_path, failures="feed.csv")
    with open_feed(source, FEEDS["failures"], ZoneInfo("UTC")) as scan:
        assert scan.fingerprint == first.fingerprint
        (tmp_path / "feed.csv").write_text(ABOVE + "P-10,c,2024-02-01 00:00:00\n")
        list(scan.rows)
    assert "changed while" in scan.cut_short
    assert read_source(source).fingerprint != first.fingerprint


def test_overlapping_exports_count_each_sale_once(tmp_path):
    scan = exports(
        tmp_path, "sales", "product,sold_at,quantity", sales(1, 2, 2, 3), sales(2, 2, 3, 3, 4)
    )
    assert sorted(record.sold_at.day for record in scan.records) == [1, 2, 2, 3, 3, 4]
    assert (scan.filtered, scan.warnings, len(scan.last_rows)) == (3, [], 2)


def test_files_of_two_shops_add_up_though_a_row_happens_to_match(tmp_path):
    shops = sales(1, 2, 3, 4), sales(1, 2, 4, quantity=2) + sales(3)
    scan = exports(tmp_path, "sales", "product,sold_at,quantity", *shops)
    assert (len(scan.records), scan.filtered) == (8, 0)
    assert "cover the same days" in scan.warnings[0]


def test_a_file_for_each_product_raises_no_doubt(tmp_path):
    other = [row.replace("M", "N") for row in sales(1, 2)]
    scan = exports(tmp_path, "sales", "product,sold_at,quantity", sales(1, 2), other)
    assert (len(scan.records), scan.warnings) == (4, [])


def test_with_ids_the_later_file_wins(tmp_path):
    older, newer = ["1,P,2024-03-01,", "2,P,2024-03-02,"], ["2,P,2024-03-02,seal"]
    scan = exports(tmp_path, "failures", "id,asset,failed_at,mode", older, newer)
    assert {record.id: record.mode for record in scan.records} == {"1": None, "2": "seal"}
    assert (len(scan.records), scan.filtered) == (2, 1)


def test_ids_that_restart_in_each_file_lose_no_rows_silently(tmp_path):
    files = ([f"{n},P,2024-{month}-0{n}" for n in range(1, 7)] for month in ("03", "04"))
    with pytest.raises(SourceError, match=r'columns.failures.id = ""'):
        exports(tmp_path, "failures", "id,asset,failed_at", *files)


def test_a_short_export_learns_its_date_order_from_the_others(tmp_path):
    scan = exports(tmp_path, "failures", "asset,failed_at", ["P,25/03/2024"], ["P,02/04/2024"])
    assert {record.failed_at for record in scan.records} == {utc("2024-03-25"), utc("2024-04-02")}


def test_a_half_written_file_deletes_nothing(tmp_path):
    rows = "".join(f"P,2024-03-{day} 08:30:00\n" for day in range(10, 14))
    whole = f"asset,failed_at\n{rows}"
    source = {"path": ".", "failures": "orders.csv"}
    config = Config.of({"sources": {"plant": source}, "compute": {"workers": 1}}, tmp_path)
    with Monitor(config) as monitor:

        def cycle(content):
            (tmp_path / "orders.csv").write_text(content)
            return monitor.run(utc("2024-03-14"), tell=False)

        assert cycle(whole).new == 4
        for size in (0, 9, 16, 17, 25, 38, 55, 60, len(whole) - 4):
            assert cycle(whole[:size]).deleted == 0, size
            assert cycle(whole).new == 0, size

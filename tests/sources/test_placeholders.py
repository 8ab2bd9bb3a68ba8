"""What stands for "not known" is no date, tag, lot or serial."""

import pytest

from tests.support.feeds import read_file, utc
from tests.support.first_look import look
from tests.support.plant import at


@pytest.mark.parametrize(
    "text",
    [
        *("1970-01-01", "1970-01-01 09:00:00+09:00", "1969-12-31 19:00:00", "01/01/1970 01:00"),
        *("1904-01-01", "1980-01-01 00:00:00", "25569", "2038-01-19T03:14:07Z"),
    ],
)
def test_an_epoch_is_no_date(tmp_path, text):
    register = read_file(tmp_path, f"asset,in_service\nP,{text}\nQ,2019-05-01\n", "assets")
    assert [asset.in_service for asset in register.records] == [None, utc("2019-05-01")]
    assert "is a placeholder" in register.warnings[0]
    assert "placeholder" in read_file(tmp_path, f"asset,failed_at\nP,{text}\n").rejects[0].reason


def test_an_asset_may_really_date_from_1970(tmp_path):
    register = read_file(tmp_path, "asset,in_service\nP,1970-01-01\nQ,1968-01-01\n", "assets")
    assert register.records[0].in_service == utc("1970-01-01")


@pytest.mark.parametrize("text", ["N/A", "NA", "unknown", "0", "0000", "-", "?", "None", "없음"])
def test_a_placeholder_is_no_tag_lot_or_id(tmp_path, text):
    scan = read_file(tmp_path, f"asset,failed_at\n{text},2024-03-25\nP-1,2024-03-25\n")
    assert ([f.asset for f in scan.records], "placeholder" in scan.rejects[0].reason) == (
        ["P-1"],
        True,
    )
    rows = f"{text},M,2024-03-25,{text}\n" * 2 + "A7,M,2024-03-25,L1\n"
    sales = read_file(tmp_path, "id,product,sold_at,lot\n" + rows, "sales").records
    assert [(sale.id, sale.lot) for sale in sales] == [(None, None), (None, None), ("A7", "L1")]


@pytest.mark.parametrize(("others", "used"), [([1, 2], 3), ([], 1), ([134292, 4101323], 2)])
def test_zero_is_a_tag_where_the_others_count_up_from_it(sqlite, others, used):
    rows = (f"SELECT {tag} AS asset, '2024-03-25' AS failed_at" for tag in (0, *others))
    assert len(sqlite.read(" UNION ALL ".join(rows)).records) == used


@pytest.mark.parametrize(
    ("ids", "is_kept"),
    [
        ([999_998, 999_999, 1_000_000], True),
        ([999_999], True),  # as in a read of what changed
        ([17, 999_999], False),
        ([999_999, 999_999, 1_000_000], False),
    ],
)
def test_nines_are_an_id_where_a_count_has_reached_them(sqlite, ids, is_kept):
    rows = (f"SELECT {id} AS id, 'P' AS asset, '2024-03-25' AS failed_at" for id in ids)
    found = [record.id for record in sqlite.read(" UNION ALL ".join(rows)).records]
    assert found == [str(id) if is_kept or id != 999_999 else None for id in ids]


def test_classes_and_modes(tmp_path):
    register = read_file(tmp_path, "asset,class\nP,n/a\nQ,NA\nR,0\n", "assets").records
    assert [asset.asset_class for asset in register] == [None, "NA", "0"]
    assert read_file(tmp_path, "asset,failed_at,mode\nP,2024-03-25,N/A\n").records[0].mode is None


def test_claims_that_share_a_placeholder_are_not_of_one_unit(plant):
    plant.source |= {feed: f"SELECT * FROM {feed}" for feed in ("sales", "claims")}
    plant.insert("sales", {"product": "M", "sold_at": at(0), "quantity": 100})
    for serial in ("N/A", "unknown", "0", "-", "S1") * 2:
        plant.insert("claims", {"product": "M", "claimed_at": at(800), "serial": serial})
    plant.cycle(at(3000))
    assert [row["row"]["serial"] for row in plant.listed("rejects", "--merged")] == ["S1"]


@pytest.mark.parametrize(
    ("headings", "form"),
    [("Month", "1980-{:02}-01"), ("Month", "1980-{:02}"), ("Year,Month", "1980,{}")],
)
def test_a_series_may_really_start_in_1980(tmp_path, headings, form):
    rows = "".join(f"{form.format(month)},100,{month}\n" for month in range(1, 7))
    sales = look(tmp_path, f"{headings},Sold,Claims\n{rows}")["sales"]
    assert (len(sales), sales[0].sold_at) == (6, utc("1980-01-01"))


def test_the_day_after_an_epoch_does_not_vouch_for_it(tmp_path):
    scan = read_file(tmp_path, "asset,failed_at\nP,1980-01-01\nP,1980-01-02\nP,2024-03-25\n")
    assert "placeholder" in scan.rejects[0].reason

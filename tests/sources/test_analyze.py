"""`monitor analyze`."""

import math
from datetime import date, timedelta

import pytest

from monitor.config import Config
from monitor.resources import shipped
from monitor.sources.autodetect.flags import Hints
from monitor.sources.autodetect.plan import plan_for
from tests.support.data import boeing_gaps, published
from tests.support.feeds import read_source, utc
from tests.support.plant import monitor

OFFSETS = [0, 9, 31, 34, 70, 111, 118]
DAYS = [date(2024, 1, 10) + timedelta(days) for days in OFFSETS]


def analyze(folder, content, *flags):
    path = folder / "file.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return monitor("analyze", path, "--format", "json", *flags)


def values(ran, subject, analysis, metric):
    assert ran.status == 0, ran.err
    wanted = {"subject": subject, "analysis": analysis, "metric": metric}
    return [row["value"] for row in ran.json if wanted.items() <= row.items()]


def laplace(times):
    """For a window that ends at the last failure."""
    *inner, end = times
    return (sum(inner) / len(inner) - end / 2) / (end * math.sqrt(1 / (12 * len(inner))))


def test_an_untidy_export_gives_the_estimates_of_a_clean_file(tmp_path):
    clean = analyze(tmp_path, "asset,failed_at\n" + "".join(f"펌프,{day}\n" for day in DAYS))
    rows = "".join(f"{day:%d/%m/%Y};펌프;PM01\n" for day in DAYS)
    untidy = f"Orders\n\nMalfunct. start;Equipment;Type\n{rows}01/03/2024;펌프;PM02\nx;펌프;PM01\n"
    ran = analyze(tmp_path, untidy.encode("cp949"), "--keep", "type=PM01")
    assert ran.json == clean.json
    assert values(ran, "펌프", "trend", "laplace") == [pytest.approx(laplace(OFFSETS[1:]))]
    assert {row["as_of"] for row in ran.json} == {"2024-05-07T00:00:00+00:00"}
    for words in ("day first", "cp949", "9 read, 7 used, 1 rejected, 1 filtered", "'x' is not a"):
        assert words in ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["file.csv"]


def test_flags_name_what_cannot_be_told_and_a_report_is_written(tmp_path):
    content = "a,b,c,d\n" + "".join(f"X,7,{day},08:00\n" for day in DAYS)
    flags = ["--asset", "a", "--asset", "b", "--failed-at", "c", "--failed-at", "d"]
    flags += ["--timezone", "Asia/Seoul", "--as-of", "2024-03-01", "--output", tmp_path / "r.html"]
    ran = analyze(tmp_path, content, *flags)
    assert values(ran, "X/7", "trend", "failures") == [3]
    assert ran.json[0]["as_of"] == "2024-02-29T15:00:00+00:00"
    assert "<html" in (tmp_path / "r.html").read_text()


def test_a_date_in_the_future_does_not_stretch_the_window(tmp_path):
    ran = analyze(tmp_path, "Date\n2024-01-10\n2024-02-01\n2094-03-01\n")
    assert "as of 2024-02-01" in ran.err
    assert "1 waiting" in ran.err


def test_gaps_with_no_dates(tmp_path):
    gaps = boeing_gaps()["7912"]
    ran = analyze(tmp_path, "aircraft,gap_hours\n" + "".join(f"7912,{gap}\n" for gap in gaps))
    assert values(ran, "7912", "trend", "laplace") == [pytest.approx(laplace(gaps.cumsum()))]


def test_ages_with_an_end_of_observation(tmp_path):
    content = "unit,days,event\nA,0,Start\nA,10,repair\nA,25,repair\nA,100,End\nB,50,end\n"
    ran = analyze(tmp_path, content)
    assert values(ran, "A", "trend", "rate") == [pytest.approx(2 / 2400)]


@pytest.mark.parametrize("dated", [False, True])
def test_sales_and_claims_by_period_give_the_published_hazards(tmp_path, dated):
    content = (shipped("samples") / "vacuum_motor.csv").read_text()
    if dated:
        content = "Month;Units sold;Claims\n" + "".join(
            f"2021-{int(row['month']):02};{row['sold']};{row['failed']}\n"
            for row in published("vacuum_motor.csv")
        )
    hazards = values(analyze(tmp_path, content), "product", "warranty", "hazard")
    printed = [row for row in published("vacuum_motor_hazards.csv") if row["pattern"] == "1"]
    assert hazards == pytest.approx([float(r["hazard_per_1000"]) / 1000 for r in printed], abs=1e-7)


def feeds_of(folder, content):
    (folder / "file.csv").write_text(content)
    plan = plan_for(folder / "file.csv", Hints(), folder)
    source = Config.of({"sources": {"file": plan.source}}, folder).sources["file"]
    scans = {feed: read_source(source, feed) for feed in source.feeds}
    assert not any(scan.rejects for scan in scans.values())
    return {feed: scan.records for feed, scan in scans.items()}


def test_a_list_of_units_gives_sales_and_claims_with_ages(tmp_path):
    feeds = feeds_of(
        tmp_path, "Model,Ship date,Failure date\nM,2024-01-15,2024-05-20\nM,2024-02-21,\n"
    )
    (claim,) = feeds["claims"]
    assert len(feeds["sales"]) == 2
    assert (claim.sold_at, claim.claimed_at) == (utc("2024-01-15"), utc("2024-05-20"))


def test_a_failure_log_may_hold_its_own_register(tmp_path):
    content = "id,Machine,Installed,Purchase date,Failure date\n"
    feeds = feeds_of(tmp_path, content + "1,A,2020-01-01,,2024-01-15\n2,B,2021-01-01,,\n")
    assert [asset.in_service.year for asset in feeds["assets"]] == [2020, 2021]
    assert [failure.asset for failure in feeds["failures"]] == ["A"]


@pytest.mark.parametrize(
    "content", ["Tag,Date,Time\nP,2024-01-15,08:30\n", "Tag,When,Time\nP,2024-01-15 08:30,01:45\n"]
)
def test_a_time_column_is_joined_only_to_a_bare_date(tmp_path, content):
    assert feeds_of(tmp_path, content)["failures"][0].failed_at == utc("2024-01-15 08:30")


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        ("asset,date\nP,03/04/2024\n", [], "--date-order dmy or --date-order mdy"),
        ("thing,date\nP,2024-03-04\n", [], "name the column with --asset"),
        ("asset,cost\nP,3\n", [], "name the column with --failed-at"),
        ("asset,date\nP,2024-03-04\n", ["--mode", "dates"], "did you mean 'date'"),
        ("asset,date\nP,2024-03-04\n", ["--keep", "asset=Q"], "no rows that --keep"),
        ("asset,date\nP,2024-03-04\n", ["--keep", "asset"], "COLUMN=VALUE"),
        ("asset,date\nP,soon\n", [], "'soon' is not a date"),
        ("product,claimed_at\nM,2024-03-04\n", [], "needs both sales and claims"),
        ("asset,date\n", [], "has no rows"),
        ("", [], "is empty"),
    ],
)
def test_what_cannot_be_told_is_a_usage_error_that_names_the_way_out(
    tmp_path, content, flags, words
):
    ran = analyze(tmp_path, content, *flags)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err

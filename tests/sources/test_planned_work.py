"""Planned work is told from failures, and does not move the end of observation."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.domain.units import DAY
from monitor.errors import SourceError
from monitor.sources.autodetect.flags import configuration
from monitor.sources.autodetect.window import doubt_about_start
from monitor.sources.strays import strays_after
from tests.sources.test_inspection import inspect
from tests.support.feeds import read_file, read_source, utc
from tests.support.first_look import CASES, look, table
from tests.support.plant import monitor


def orders(heading, values, times=3):
    days = (date(2024, 1, 1) + timedelta(n * 5 + n * n % 4) for n in range(10_000))
    return table(["asset", "failed_at", heading], *(["P", next(days), v] for v in values * times))


@pytest.mark.parametrize(
    "name", ["preventive-flag-column", "preventive-category-column", "advice-keeps-preventive"]
)
def test_the_cases(tmp_path, name):
    seen = look(tmp_path, CASES / f"{name}.csv")
    days = sorted(str(failure.failed_at.date()) for failure in seen["failures"])
    assert (len(days), days[0], days[-1]) == (17, "2022-01-24", "2022-12-05")
    assert "25 of 42 rows are planned work" in seen.warnings
    assert len(look(tmp_path, CASES / f"{name}.csv", keep_planned=True)["failures"]) == 42


@pytest.mark.parametrize(
    ("heading", "failures", "planned"),
    [
        ("x", ["CM", "EM"], ["PM"]),
        ("Status", ["Corrective"], ["Preventive"]),
        ("Work Type", ["Emergency Repair", ""], ["Preventive Maintenance", "Calibration"]),
        ("Activity", ["Repair"], ["Inspection"]),
        ("Event type", ["Failure"], ["Inspection"]),
        ("Kind", ["Unplanned", "Not planned", "Planned corrective"], ["Planned"]),
        ("Reason", ["Lubrication", "Lack of preventive maintenance"], ["Scheduled maintenance"]),
        ("Order Type", ["PM01", "PM03"], ["PM02"]),
        ("Notifictn type", ["M1", "M2"], ["M3"]),
        ("is_planned", ["0"], ["1"]),
        ("PM?", ["N", ""], ["Y"]),
        ("Breakdown", ["X"], [""]),
        ("Machine failure", ["1"], ["0"]),
        ("Tipo", ["Correctivo", "No programado"], ["Preventivo", "Inspección"]),
        ("Tipo", ["Manutenção corretiva"], ["Manutenção preventiva", "Preditiva"]),
        ("Art", ["Instandsetzung", "Störung"], ["Wartung", "Inspektion"]),
        ("Nature", ["Curatif"], ["Préventif systématique"]),
        ("구분", ["고장수리", "사후보전"], ["예방정비", "정기점검"]),
        ("区分", ["突発"], ["予防保全", "点検"]),
        ("类型", ["故障维修", "计划外停机"], ["保养", "计划停机"]),
    ],
)
def test_planned_work_is_left_out_of_a_first_look_and_told_to_a_source(
    tmp_path, heading, failures, planned
):
    content = orders(heading, failures + planned)
    assert len(look(tmp_path, content)["failures"]) == 3 * len(failures)
    scan = read_file(tmp_path, content)
    assert len(scan.records) == 3 * len(failures + planned)
    assert f'set drop.failures = {{ "{heading}" = [' in scan.warnings[0]
    assert not read_file(tmp_path, content, drop={"failures": {heading: planned}}).warnings
    assert not read_file(tmp_path, content, keep={"failures": {heading: planned}}).warnings


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Shift", ["PM"]),
        ("x", ["AM", "PM"]),
        ("Technician", ["PM", "CM", "JS"]),
        ("Line", ["PM1", "PM2"]),
        ("Machine no", ["PM01", "PM02"]),
        ("Cell", ["M1", "M2", "M3"]),
        ("Status", ["Scheduled", "Open", "Completed"]),
        ("Priority", ["Emergency", "Routine"]),
        ("Cause", ["Lubrication", "Calibration", "Failure"]),
        ("Department", ["Inspection", "Assembly"]),
        ("Repeat failure", ["Y", "N"]),
        ("Fault code", ["0", "1", "2"]),
        ("Previous failures", ["0", "1", "2"]),
        ("Defect count", ["0", "1", "2"]),
        ("Emergency", ["Y", "N"]),
        ("Action taken", ["Repair", "Replace", "Cleaning", "Calibration"]),
        ("Corrective action", ["Repair", "Lubrication"]),
        ("Corrective action", ["Y", "N"]),
        ("Problem code", ["LUBE", "CORR", "LEAK"]),
        ("Damage", ["Y", "N"]),
        ("Result", ["Repair", "Overhaul"]),
        ("Phase", ["Test", "Service"]),
        ("PM overdue", ["Yes", "No"]),
        ("Detection method", ["Periodic maintenance", "Inspection", "Operator"]),
        ("Maintenance strategy", ["Preventive", "Run to failure"]),
        ("Department", ["Maintenance Services", "Production"]),
        ("Abteilung", ["Wartung", "Produktion"]),
        ("Ursache", ["Mangelnde Wartung", "Verschleiß"]),
    ],
)
def test_what_only_looks_planned_stays(tmp_path, heading, values):
    content = orders(heading, values)
    assert len(look(tmp_path, content)["failures"]) == 3 * len(values)
    assert not read_file(tmp_path, content).warnings


def test_the_whole_file_is_judged(tmp_path):
    seen = look(tmp_path, orders("x", ["CM"] * 5100 + ["PM"], times=1))
    assert (len(seen["failures"]), seen.scans["failures"].filtered) == (5100, 1)


def test_a_file_of_planned_work_alone_is_refused(tmp_path):
    with pytest.raises(SourceError, match="every row has Work Type=PM, which is preventive work"):
        look(tmp_path, CASES / "all-rows-preventive.csv")


@pytest.mark.parametrize("codes", [["ZM01", "ZM02", "A", "B", "C"], ["PM01", "PM02", "PM13"]])
def test_unknown_codes_are_all_listed_and_none_is_advised(tmp_path, codes):
    content = orders("Order type", codes)
    for told in (look(tmp_path, content).warnings, read_file(tmp_path, content).warnings[0]):
        assert ", ".join(f"{code}: 3" for code in codes) in told
        assert "VALUE" in told


def test_breakdown_as_one_reason_among_others_is_a_doubt(tmp_path):
    seen = look(tmp_path, orders("Reason", ["Breakdown", "Weather"]))
    assert "(Breakdown: 3, Weather: 3)" in seen.warnings


def test_cancelled_orders_are_pointed_out(tmp_path):
    seen = look(tmp_path, orders("Status", ["CLOSE", "CAN"]))
    assert "count as failures (3); to leave them out, use --drop Status=CAN" in seen.warnings


def test_a_query_is_told_what_to_add(database):
    scan = database.read(
        "SELECT 'P' AS asset, '2024-03-25' AS failed_at, 'PM' AS worktype "
        "UNION ALL SELECT 'P', '2024-03-26', 'CM'"
    )
    assert "add worktype NOT IN ('PM') to the WHERE" in scan.warnings[0]


def test_a_keep_that_matches_nothing_lists_the_values():
    ran = monitor("analyze", CASES / "keep-matches-nothing.csv", "--keep", "Notification type=M2")
    assert ran.status == 2
    assert "'Notification type' has none of the values to keep, only M1: 18" in ran.err


def test_rows_that_are_left_out_still_show_that_records_were_kept(tmp_path):
    seen = look(tmp_path, CASES / "keep-shortens-window.csv", keep={"Is fault": ["yes"]})
    assert (len(seen["failures"]), seen.end) == (12, utc("2023-11-28 07:00"))


@pytest.mark.parametrize("columns", [(0, 1, 2, 3, 4), (1, 2, 4), (1, 4)])
def test_orders_planned_ahead_do_not_stretch_the_window(tmp_path, columns):
    lines = (CASES / "planned-orders-stretch-window.csv").read_text().splitlines()
    seen = look(tmp_path, table(*([line.split(",")[at] for at in columns] for line in lines)))
    assert seen.end == utc("2021-09-14")
    assert "the file has 6 rows dated" in seen.warnings
    assert "--as-of 2024-10-22" in seen.warnings


@pytest.mark.parametrize("latecomers", [0, 10])
def test_the_start_of_the_records_is_offered_with_a_caution_if_many_came_later(
    tmp_path, latecomers
):
    rng = np.random.default_rng(1)
    rows = [["A0", date(2001, 1, 1)], ["A1", date(2020, 1, 1)]]  # The first is a typing error.
    for asset in range(40):
        days = rng.integers(700 * (asset >= 40 - latecomers), 1000, 8).tolist()
        rows += [[f"A{asset}", date(2020, 1, 1) + timedelta(day)] for day in days]
    seen = look(tmp_path, table(["asset", "date"], *rows))
    doubt = doubt_about_start(seen.plan, ZoneInfo("UTC"), seen.end)
    assert ("seem not to have" in doubt) == bool(latecomers)
    assert "--observed-from 2020-01-01" in doubt


def test_check_points_out_late_strays(tmp_path):
    content = orders("x", ["a"], times=30) + "P,2026-03-01,a\n"
    warnings = inspect(tmp_path, now="2026-03-02", failures=content).warnings
    assert any("failures all but stop after 2024-05-26, with only 1 since" in w for w in warnings)


def test_steady_records_have_no_strays_and_planted_ones_are_found():
    rng = np.random.default_rng(0)
    false = found = 0
    for _ in range(300):
        rows, days = rng.integers(20, 500), rng.uniform(200, 3000)
        stamps = rng.uniform(0, days, rows) * DAY
        false += strays_after([stamps]) is not None
        late = (days * rng.uniform(1.5, 4, rng.integers(1, 2 + rows // 20))) * DAY
        found += (strays_after([stamps, late]) or np.inf) <= stamps.max()
    assert false <= 1
    assert found >= 290


def test_keeping_planned_work_keeps_later_types_of_work_too(tmp_path):
    seen = look(tmp_path, orders("Work type", ["CM", "PM"]), keep_planned=True)
    assert "(PM: 3), and count as failures" in seen.warnings
    (tmp_path / "file.csv").write_text(orders("Work type", ["CM", "PM", "EM"]))
    saved = configuration(seen.plan.source, tmp_path).sources["file"]
    assert len(read_source(saved, "failures").records) == 9


@pytest.mark.parametrize(
    "heading", ["Failures", "No. of breakdowns", "Fault count", "Anzahl Störungen", "고장건수"]
)
def test_a_row_that_counts_no_failures_is_none(tmp_path, heading):
    content = orders(heading, ["0", "0", "1", "2"])
    seen = look(tmp_path, content)
    assert [failure.mode for failure in seen["failures"]] == [None] * 6
    assert "--keep-planned" in seen.warnings
    assert f"one failure, though {heading!r} is more in 3" in seen.warnings
    assert "set drop.failures" in read_file(tmp_path, content).warnings[0]

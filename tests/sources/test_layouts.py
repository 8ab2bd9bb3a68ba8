"""Headers, columns and dates are told from a file's contents. All rows are made up."""

import tomllib
from datetime import date, datetime, time, timedelta

import pytest

from monitor.errors import UsageError
from tests.sources.test_files import xlsx
from tests.support.data import field_file
from tests.support.feeds import read_file, utc
from tests.support.first_look import CASES, look, table
from tests.support.plant import monitor

STARTS = [
    datetime(2024, 1, 14, 8, 30) + timedelta(days=n * 9 + n * n % 5, hours=n) for n in range(12)
]
CELLS = {
    "tag": lambda n: f"P-{n % 3}",
    "other tag": lambda n: f"L-{n % 4}",
    "group": lambda n: ["Pump", "Pump", "Fan"][n % 3],
    "number": lambda n: 200_001_000 + n,
    "text": lambda n: f"Note number {n} about it",
    "code": lambda n: ["Seal", "Bearing"][n % 2],
    "start": lambda n: STARTS[n],
    "day": lambda n: STARTS[n].date(),
    "time": lambda n: f"{STARTS[n]:%H:%M}",
    "end": lambda n: STARTS[n] + timedelta(hours=2),
    "end time": lambda n: f"{STARTS[n] + timedelta(hours=2):%H:%M}",
    "later": lambda n: STARTS[n] + timedelta(days=3),
    "2": lambda n: 2,
    "120": lambda n: 120,
    "money": lambda n: 7.5,
    "flag": lambda n: n % 2,
    "blank": lambda n: "",
}
LAYOUTS = {
    "SAP, labels": """Notification=number; Notif.date=later; Description=text;
        Functional Loc.=other tag; Equipment=tag; Malfunct. start=day; Start Malfn (T)=time;
        Breakdown dur.=2; Cause code=code; TotalPlnndCosts=120; Total act.costs=money;
        Cost Center=number""",
    "SAP, fields": """QMNUM=number; TPLNR=tag; EQUNR=blank; AUSVN=day; AUZTV=time; AUSBS=day;
        AUZTB=end time; FECOD=code; GKSTI=money""",
    "Maximo, fields": """WONUM=number; LOCATION=other tag; ASSETNUM=tag; STATUSDATE=later;
        FAILDATE=blank; REPORTDATE=start; ACTFINISH=later; PROBLEMCODE=code; DOWNTIME=flag;
        Downtime Hours=2; ESTLABCOST=120; ACTTOTALCOST=money""",
    "English": """wo_id=number; unit=blank; machineID=tag; Machine Type=group; due_date=later;
        opened_at=start; closed_at=later; labor_hours=120; downtime_min=120; Root Cause=code;
        cost_parts=120; cost_total=money""",
    "a stop and a restart": """Line=tag; Start time=end; Stop time=start; Reason=code;
        Repair cost=money""",
    "one date for both": """Date=day; Vehicle #=tag; From=time; To=end time; Fault=code;
        Cost ($)=money""",
    "two alike": """Equipment=tag; Date=day; Time=time; Date=day; Time=end time; Cause=code;
        Cost=money""",
    "Spanish": """Nº OT=number; Código del equipo=tag; Fecha de cierre=later; Inicio avería=day;
        Hora in-avería=time; Duración parada=2; Modo de falla=code; Costo total=money""",
    "Portuguese": """Nota=number; Equipamento=tag; Data da nota=later; Início avaria=day;
        Hora início avaria=time; Fim da avaria=day; Hora do fim da avaria=end time; Causa=code;
        Custo (R$)=money""",
    "German": """Auftrag=number; Maschinennummer=tag; Erledigt am=later; Störungsdatum=day;
        Uhrzeit=time; Stillstandsdauer in Minuten=120; Fehlerursache=code; Gesamtkosten=money""",
    "French": """N° OT=number; Code équipement=tag; Date de début de panne=start;
        Date prévue=later; Durée d'arrêt (h)=2; Cause de la panne=code; Coût total=money""",
    "Korean": """관리번호=number; 설비 ID=tag; 완료일=later; 고장발생일시=start; 정지시간(분)=120;
        고장유형=code; 수리비용=money""",
    "Japanese": """管理番号=number; 設備名=tag; 発生日=day; 発生時刻=time; 復旧日時=end;
        故障原因=code; 修理費用=money""",
    "Chinese": """工单号=number; 设备编号=tag; 故障时间=start; 完成时间=later; 停机时长(分钟)=120;
        故障原因=code; 维修费用=money""",
}


def export(layout):
    columns = [each.strip().split("=") for each in layout.split(";")]
    rows = ([CELLS[kind](n) for _, kind in columns] for n in range(len(STARTS)))
    return table([heading for heading, _ in columns], *rows)


@pytest.mark.parametrize("name", LAYOUTS)
def test_exports_are_read_with_no_flags(tmp_path, name):
    encoding = {"Korean": "cp949", "Japanese": "cp932", "Chinese": "gb18030"}.get(name, "utf-8")
    seen = look(tmp_path, ("Report, 2024\n\n" + export(LAYOUTS[name])).encode(encoding))
    assert [
        (f.asset, f.failed_at.replace(tzinfo=None), f.mode, f.cost) for f in seen["failures"]
    ] == [(CELLS["tag"](n), start, CELLS["code"](n), 7.5) for n, start in enumerate(STARTS)], (
        seen.columns
    )
    for failure in seen["failures"]:
        assert (failure.downtime or (failure.restored_at - failure.failed_at).seconds / 3600) == 2


@pytest.mark.parametrize(
    ("name", "assets", "failures", "first", "last"),
    [
        ("half-swapped-dates.xlsx", 3, 36, "2024-03-03", "2024-06-15"),
        ("data-row-as-header-runs.csv", 4, 21, "2023-02-15", "2023-07-08"),
        ("data-row-as-header-refused.xlsx", 4, 21, "2023-02-15", "2023-07-08"),
        ("year-month-day-columns-en.csv", 2, 20, "2024-01-22", "2024-08-07"),
        ("maximo-reported-date.xlsx", 3, 18, "2023-01-24", "2023-05-23"),
        ("sap-time-columns.xlsx", 2, 18, "2023-01-28", "2023-05-31"),
    ],
)
def test_the_cases(tmp_path, name, assets, failures, first, last):
    found = look(tmp_path, CASES / name)["failures"]
    days = sorted(str(failure.failed_at.date()) for failure in found)
    assert (len({f.asset for f in found}), len(days), days[0], days[-1]) == (
        assets,
        failures,
        first,
        last,
    )
    if name.startswith("sap"):
        assert {f.restored_at - f.failed_at for f in found} == {timedelta(hours=2)}


def test_public_files_need_no_flags(tmp_path):
    seen = look(tmp_path, field_file("excavators.csv"))
    assert seen.columns == {"asset": "Asset", "failed_at": "BscStartDate", "cost": "Cost"}
    assert "PM01: 5,216" in seen.warnings
    breaks = look(tmp_path, field_file("kitchener_breaks.csv")).scans["failures"]
    assert {row.values["asset"] for row in breaks.rejects} == {"0"}


def test_a_refusal_lists_the_real_header(tmp_path):
    content = export("Quand=start; Chose=code; Truc=group").replace("Fan", "System", 1)
    with pytest.raises(UsageError, match="The columns are 'Quand', 'Chose', 'Truc'"):
        look(tmp_path, content)


def test_a_guess_is_said_with_its_flag(tmp_path):
    seen = look(tmp_path, export("Thing=tag; Created=start; Closed=later; Downtime=120"))
    assert seen.columns == {"asset": "Thing", "failed_at": "Created", "downtime": "Downtime"}
    for words in ("--asset COLUMN", "such as 'Closed'", "--downtime-unit minutes"):
        assert words in seen.warnings


def test_parts_of_a_cost_are_added_up(tmp_path):
    seen = look(
        tmp_path, export("ASSETNUM=tag; REPORTDATE=start; ACTLABCOST=120; ACTMATCOST=money")
    )
    assert {failure.cost for failure in seen["failures"]} == {127.5}


def test_an_id_that_repeats_is_not_that_of_the_row(tmp_path):
    assert len(look(tmp_path, export("ID=other tag; Machine=tag; Date=day"))["failures"]) == 12


def test_the_log_is_found_among_the_sheets(tmp_path):
    register = [["Asset", "Class", "Installed"], ["P", "Pump", date(2020, 1, 1)]]
    content = xlsx(Machines=register, Log=[["Machine", "When"], ["P", date(2024, 1, 2)]])
    assert look(tmp_path, content)["failures"][0].failed_at == utc("2024-01-02")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        (["Day", "Month", "Year", "Time"], [5, "Mar", 2024, "08:30"]),
        (["Año", "Mes", "Día", "Hora", "Minuto"], [2024, 3, 5, 8, 30]),
        (["年", "月", "日", "時刻"], [2024, 3, 5, time(8, 30)]),
    ],
)
def test_a_date_in_parts(tmp_path, headings, cells):
    seen = look(tmp_path, xlsx(Log=[["Asset", *headings], ["P", *cells]]))
    assert seen["failures"][0].failed_at == utc("2024-03-05 08:30")


def test_a_downtime_may_pass_midnight(tmp_path):
    (failure,) = look(tmp_path, "Asset,Date,Start,End\nP,2024-03-05,23:00,01:00\n")["failures"]
    assert failure.restored_at == utc("2024-03-06 01:00")


@pytest.mark.parametrize(
    "saved", [lambda day: day, str, lambda day: (day - date(1899, 12, 30)).days]
)
@pytest.mark.parametrize("text", ["%d/%m/%Y", "%m/%d/%y"])
def test_dates_that_excel_half_converted(tmp_path, saved, text):
    days = [start.date() for start in STARTS]
    cells = [f"{d:{text}}" if d.day > 12 else saved(date(d.year, d.day, d.month)) for d in days]
    content = xlsx(Log=[["asset", "failed_at"], *(["P", cell] for cell in cells)])
    scan = read_file(tmp_path, content)
    assert [failure.failed_at.date() for failure in scan.records] == days
    assert "swapped_dates = false takes them as they are" in scan.warnings[0]
    assert read_file(tmp_path, content, swapped_dates=False).records != scan.records


def test_dates_typed_among_date_cells_are_not_swapped(tmp_path):
    def read(*cells, **keys):
        scan = read_file(
            tmp_path, xlsx(Log=[["asset", "failed_at"], *(["P", c] for c in cells)]), **keys
        )
        return scan.records[0].failed_at, scan.warnings

    assert read(date(2024, 3, 5), date(2024, 3, 25), "26/03/2024") == (utc("2024-03-05"), [])
    monthly = [date(2024, month, 1) for month in range(2, 12)]
    assert read(*monthly, "26/03/2024") == (utc("2024-02-01"), [])
    first, (doubt,) = read(date(2024, 3, 5), "26/03/2024")
    assert (first, "swapped_dates = true" in doubt) == (utc("2024-03-05"), True)
    assert read(date(2024, 3, 5), "26/03/2024", swapped_dates=True)[0] == utc("2024-05-03")


def test_a_column_that_cannot_tell_its_order_follows_its_neighbour(tmp_path):
    content = "asset,failed_at,restored_at\nP,03/04/2024,04/05/2024\nP,25/04/2024,\n"
    assert read_file(tmp_path, content).records[0].restored_at == utc("2024-05-04")


def test_a_first_look_becomes_a_configuration_and_its_doubts_reach_the_report(tmp_path):
    config, report = tmp_path / "monitor.toml", tmp_path / "report.html"
    (tmp_path / "log.csv").write_bytes((CASES / "advice-keeps-preventive.csv").read_bytes())
    flags = ["--format", "json", "--timezone", "Asia/Seoul", "--write-config", config]
    ran = monitor("analyze", tmp_path / "log.csv", *flags, "--output", report)
    assert "--keep 'Order Type=Corrective'" in ran.err
    assert "--keep-planned" in report.read_text()
    assert tomllib.loads(config.read_text())["sources"]["file"]["path"] == "."
    config.write_text(
        config.read_text() + '[compute]\nworkers = 1\n[reports]\ntimeout = "0.001s"\n'
    )
    assert monitor("run", "--config", config, "--as-of", ran.json[0]["as_of"]).status == 0
    assert monitor("history", "--config", config, "--format", "json").json == ran.json
    assert monitor("analyze", tmp_path / "log.csv", *flags).status == 2


@pytest.mark.parametrize("heading", ["Hours", "Operating hours", "Time between failures"])
def test_many_hours_are_not_serial_dates(tmp_path, heading):
    rows = ([f"E{n % 3}", 20_000 + 1370 * n] for n in range(24))
    seen = look(tmp_path, table(["Engine", heading], *rows))
    assert (seen.plan.dated, len(seen["failures"])) == (False, 24)


@pytest.mark.parametrize("hours", [["0.25", "0.75", "1.5"], ["12000", "12101", "12375"]])
def test_hours_beside_a_date_are_not_its_time_of_day(tmp_path, hours):
    rows = (["T1", f"2024-03-{n + 1:02}", hours[n % 3]] for n in range(24))
    seen = look(tmp_path, table(["Truck", "Date", "Hours"], *rows))
    assert (seen.columns["failed_at"], len(seen["failures"])) == ("Date", 24)


def test_the_flag_that_is_advised_for_repeated_calls_merges_them(tmp_path):
    rows = (["P", f"2024-03-{day:02} 08:{minute}"] for day in (1, 9, 20) for minute in (10, 40))
    (tmp_path / "calls.csv").write_text(table(["asset", "failed_at"], *rows))
    saved = tmp_path / "calls.toml"
    ran = monitor(
        "analyze", tmp_path / "calls.csv", "--merge-within", "1h", "--write-config", saved
    )
    assert "3 used, 3 merged" in ran.err
    assert 'merge_within = "1h"' in saved.read_text()


@pytest.mark.parametrize("heading", ["Time", "Failure time"])
@pytest.mark.parametrize(
    "hours",
    [
        [0.25, 0.75, 1.5],
        [0.25, 0.5, 0.75],
        [0.333, 0.667, 2.167],
        ["01:30", "02:00", "36:00"],
        [1200, 1315, 1475],
        [3100, 4200, 5300],
        [12000, 12101, 12375],
        [21070, 33580, 45400],
    ],
)
def test_hours_under_a_heading_of_time_are_told_by_their_values(tmp_path, heading, hours):
    rows = (["T1", f"2024-03-{n + 1:02}", hours[n % 3]] for n in range(24))
    seen = look(tmp_path, table(["Truck", "Date", heading], *rows))
    assert (seen.columns["failed_at"], len(seen["failures"])) == ("Date", 24)
    assert ("downtime" in seen.columns) == (heading == "Failure time" and str(hours[0])[0] == "0")


@pytest.mark.parametrize(
    "times", [["0830", "1415"], [830, 1415], [83000, 141500], [0.354166667, 0.59375]]
)
def test_times_of_day_in_numbers_are_joined(tmp_path, times):
    rows = (["T1", "2024-03-05", each] for each in times)
    seen = look(tmp_path, table(["Truck", "Date", "Time"], *rows))
    assert [f"{failure.failed_at:%H:%M}" for failure in seen["failures"]] == ["08:30", "14:15"]


@pytest.mark.parametrize(("returned", "feed"), [(12, "failures"), (11, "failures"), (3, "sales")])
def test_a_workshop_log_is_no_list_of_units_sold(tmp_path, returned, feed):
    rows = (
        [f"V{n % 3}", day, day + timedelta(1), day + timedelta(5) if n < returned else ""]
        for n, day in enumerate(start.date() for start in STARTS)
    )
    content = table(["Vehicle", "Date", "Ship date", "Return date"], *rows)
    seen = look(tmp_path, content)
    assert (len(seen[feed]), "--sold-at" in seen.warnings) == (12, feed == "failures")
    assert len(look(tmp_path, content, columns={"sold_at": ["Ship date"]})["claims"]) == returned


def test_a_file_that_may_be_either_is_refused_with_the_flags_for_both(tmp_path):
    content = export("Serial number=tag; Delivery date=day; Date=later; Fault=code")
    with pytest.raises(UsageError, match=r"--claimed-at.*--asset"):
        look(tmp_path, content)
    seen = look(tmp_path, content, columns={"asset": ["Serial number"]})
    assert (seen.columns["failed_at"], len(seen["failures"])) == ("Date", 12)


def test_a_log_in_which_some_failures_were_claimed_is_still_a_log(tmp_path):
    rows = (["P", "2023-01-05", day, day if n < 2 else ""] for n, day in enumerate(STARTS))
    content = table(["Asset", "Purchase date", "Failure date", "Claim date"], *rows)
    assert len(look(tmp_path, content)["failures"]) == 12


def test_counts_of_sales_and_returns_are_warranty_whatever_the_product_is_called(tmp_path):
    rows = (["D1", f"2024-{month:02}-01", 100, month] for month in range(1, 7))
    seen = look(tmp_path, table(["Device", "Date", "Sold", "Returns"], *rows))
    assert [claim.quantity for claim in seen["claims"]] == [1, 2, 3, 4, 5, 6]

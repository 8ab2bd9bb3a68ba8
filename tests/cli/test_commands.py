import csv
import io
import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from pypdf import PdfReader

from monitor.cli.output import printable
from monitor.reports.charts.fonts import scripts_without_font
from tests.support.plant import at, gaps_of, monitor

HOSTILE = ("=1+1", "<script>", "../x", "[red]x", "two\nlines")


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    line = [sys.executable, "-m", "monitor", *arguments]
    shown = b""
    with subprocess.Popen(line, stdout=theirs), suppress(OSError):
        os.close(theirs)
        while chunk := os.read(ours, 65536):
            shown += chunk
    os.close(ours)
    return re.sub(r"\x1b\[[\d;]*m|\r", "", shown.decode())


@pytest.fixture
def analysed(plant):
    plant.add_asset("P-204", gaps_of(0, (40, 300), (30, 30)))
    plant.add_asset("idle")
    plant.source["silent_after"] = "30d"
    plant.cycle(at(20_000))
    return plant


@pytest.mark.pdf
def test_the_demo_ends_with_the_alert_and_its_pdf(tmp_path):
    ran = monitor("demo", "--dir", tmp_path)
    assert ran.status == 0, ran.err
    title, path = ran.out.splitlines()[-1].split(": ", 1)
    assert title == "Alert report"
    assert "P-204" in PdfReader(path).pages[0].extract_text()
    alerts = monitor("alerts", "--format", "json", "--config", tmp_path / "monitor.toml").json
    [trend] = [a for a in alerts if (a["subject"], a["kind"]) == ("P-204", "trend")]
    assert (trend["historical"], Path(trend["report_pdf"]).exists()) == (False, True)
    assert "simulated" in trend["summary"]


def test_the_demo_never_replaces_a_users_files(plant):
    before = plant.config.read_text()
    assert monitor("demo", "--dir", plant.folder).status == 2
    assert (plant.folder / "monitor.toml").read_text() == before


@pytest.mark.parametrize("command", ["--help", "status"])
def test_a_quick_command_imports_no_numerics_and_no_pdf_code(analysed, command):
    line = [sys.executable, "-X", "importtime", "-m", "monitor", command]
    environment = os.environ | {"MONITOR_CONFIG": str(analysed.config)}
    ran = subprocess.run(line, capture_output=True, text=True, env=environment, check=True)
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "numba", "matplotlib", "weasyprint", "alembic"}


def test_a_pipe_gets_csv_and_a_terminal_a_table(analysed):
    arguments = [
        "history",
        "--subject",
        "P-204",
        "--metric",
        "laplace",
        "--config",
        analysed.config,
    ]
    [row] = csv.DictReader(io.StringIO(monitor(*arguments).out))
    assert float(row["value"]) == analysed.latest("P-204", "trend")["laplace"]
    assert row["as_of"] == at(20_000).isoformat()

    shown = on_a_terminal(*arguments)
    assert "─" in shown
    assert f"{float(row['value']):.5g}" in shown


def test_an_unknown_subject_suggests_near_names(analysed):
    ran = analysed.command("history", "--subject", "p204")
    assert (ran.status, "did you mean 'P-204'?" in ran.err) == (2, True)


def test_history_says_why_there_is_no_estimate(analysed):
    ran = analysed.command("history", "--subject", "idle", "--latest", "--format", "table")
    assert "No trend estimate: it has not failed" in ran.err
    runs = analysed.listed("history", "--results", "--subject", "idle", "--analysis", "msm")
    assert [(run["status"], run["reason"]) for run in runs] == [("skipped", "it has not failed")]


def test_status_for_a_person_names_the_trouble(analysed):
    shown = analysed.command("status", "--format", "table").out
    assert "plant.failures: no record is dated after" in shown
    assert "asset 2" in shown


def test_source_text_stays_text(plant):
    for name in HOSTILE:
        plant.add_asset(name, [5])
    plant.cycle(at(100))
    selection = ("history", "--metric", "incidents", "--format")
    assert {row["subject"] for row in plant.command(*selection, "json").json} == set(HOSTILE)
    in_csv = {
        row["subject"] for row in csv.DictReader(io.StringIO(plant.command(*selection, "csv").out))
    }
    assert in_csv == {"'=1+1", *HOSTILE[1:]}
    table = plant.command(*selection, "table").out
    assert "[red]x" in table


def test_a_control_character_cannot_steer_the_terminal():
    assert printable("\x1b[2Jwipe") == r"\x1b[2Jwipe"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "--as-of", "last week"], "is not a time such as"),
        (["status"], "'monitor run' creates it"),
        (["backtest", "--from", "2021-01-01", "--to", "2020-01-01"], "later than --from"),
        (
            ["backtest", "--from", "2020-01-01", "--to", "2021-01-01", "--every", "1m"],
            "10,000 cycles",
        ),
        (["outbox", "drop"], "name a message"),
    ],
)
def test_wrong_usage_exits_with_2_and_says_why(plant, arguments, words):
    ran = plant.command(*arguments)
    assert (ran.status, words in ran.err, ran.out) == (2, True, "")
    assert not (plant.folder / "monitor.db").exists()


def test_a_missing_configuration_points_to_init(tmp_path):
    ran = monitor("run", "--config", tmp_path / "none.toml")
    assert (ran.status, "monitor init" in ran.err) == (2, True)


def test_unsent_mail_is_listed_and_can_be_dropped(plant, mail_server):
    plant.tables["email"] = mail_server.settings()
    plant.skip_drawing()
    mail_server.refuse["ann@example.org"] = "550 no such user"
    plant.run(status=1)
    [unsent] = plant.listed("outbox")
    assert "no such user" in unsent["error"]
    assert monitor("outbox", "--config", plant.config, "drop", unsent["message_id"]).status == 0
    assert plant.listed("outbox") == []
    plant.run()


@pytest.mark.pdf
def test_check_tries_everything_and_stores_nothing(plant_on_each_store, mail_server):
    plant = plant_on_each_store
    plant.add_asset("P-204", [10, 20])
    plant.tables["email"] = mail_server.settings()
    ran = plant.command("check", "--send-test")
    assert (ran.status, len(mail_server.received)) == (0, 1)
    for words in ("2 rows: 2 usable", "2020-01-01 10:00", "will be set up"):
        assert words in ran.out
    [on_reports] = re.findall(r"reports: (.*)", ran.out)
    assert on_reports.startswith("no font for" if scripts_without_font() else "a PDF was drawn")
    assert plant.command("status").status == 2


def test_check_names_what_fails(plant, mail_server):
    plant.source["failures"] = "SELECT asset, failed_at AS faild_at FROM failures"
    plant.tables["email"] = mail_server.settings()
    plant.skip_drawing()
    plant.tables["store"]["url"] = f"postgresql://127.0.0.1:{mail_server.port}/none"
    mail_server.stop()
    ran = plant.command("check")
    failed = [line.split()[1] for line in ran.out.splitlines() if line.startswith("FAILED")]
    assert (ran.status, failed) == (1, ["plant.failures:", "store:", "mail:"])
    assert "faild_at" in ran.out


def test_80_columns_hold_every_name_and_digit_and_a_date_is_a_date(analysed):
    shown = on_a_terminal("history", "--subject", "P-204", "--latest", "--config", analysed.config)
    assert max(map(len, shown.splitlines())) <= 80
    assert re.search(r"changed_at\[1\]( +2021-\d\d-\d\d){3}", shown)
    assert all(name in shown for name in analysed.latest("P-204", "msm"))


def test_analyze_gives_a_person_one_line_for_each_subject(tmp_path):
    rows = (f"P-204,{at(hours):%Y-%m-%d %H:%M}" for hours in gaps_of(0, (30, 300)).cumsum())
    (tmp_path / "orders.csv").write_text("\n".join(["asset,failed_at", *rows, ""]))
    assert re.search(
        r"^P-204 +29 +\d+ days", on_a_terminal("analyze", tmp_path / "orders.csv"), re.M
    )


def test_a_mistyped_metric_or_class_gets_the_nearest_name(analysed):
    assert "did you mean 'beta'?" in analysed.command("history", "--metric", "betta").err
    analysed.sql("UPDATE assets SET class = 'Haul truck'")
    analysed.tables["classes"] = {"haul truck": {"clock": "meter"}}
    analysed.skip_drawing()
    assert "did you mean 'Haul truck'?" in analysed.command("check").out

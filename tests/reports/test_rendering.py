"""The child process, and the traps of the libraries that it uses."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pypdf
import pytest
from PIL import Image

from monitor.reports import check_rendering
from monitor.reports.render import renderer
from monitor.reports.render.pdf import to_pdf
from tests.support.plant import wait_until
from tests.support.reporting import attached, pdf_pages

ALL = "all@example.org"
FOREVER = "{% for _ in range(10**12) %}{% endfor %}"


def child_with(monkeypatch, preamble):
    script = f"{preamble}\nfrom monitor.reports.render.child import main\nmain()"
    monkeypatch.setattr(renderer, "COMMAND", (sys.executable, "-c", script))


def override(desk, name, text):
    path = desk.folder / "own" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    desk.tables.setdefault("reports", {})["templates"] = "own"


@pytest.mark.pdf
def test_500_alerts_are_ranked_in_one_small_mail_with_the_rest_as_csv(real_desk):
    real_desk.tables["reports"] = {"paper": "Letter"}
    for number in range(500):
        real_desk.alert(f"P{number}x", extra_failures=number * 7 % 500 + 1)
    (mail,) = real_desk.tell().values()
    assert mail.subject.startswith("Warning: Asset P357x")
    assert mail.subject.endswith("(and 499 more)")
    assert len(mail.html.encode()) < 100_000
    assert sum(len(each.content) for each in mail.attachments) < 1_000_000
    rows = list(csv.DictReader(io.StringIO(attached(mail, ".csv").decode("utf-8-sig"))))
    assert [int(row["subject"][1:-1]) * 7 % 500 for row in rows] == list(range(499, -1, -1))

    pdf, alert = attached(mail, ".pdf"), real_desk.alerts()[0]
    pages, html = pdf_pages(pdf), Path(alert.report_html).read_text()
    assert len(pages) <= 5
    assert all(row["subject"] in "".join(pages) and row["summary"] in html for row in rows[1:])
    assert Path(alert.report_pdf).read_bytes() == pdf
    assert list(pypdf.PdfReader(io.BytesIO(pdf)).pages[0].mediabox) == [0, 0, 612, 792]


@pytest.mark.pdf
def test_a_pdf_spends_no_pages_on_bare_names(real_desk):
    for number in range(540):
        real_desk.alert(f"P{number}x", extra_failures=1000 - number)
    (mail,) = real_desk.tell().values()
    text = " ".join(pdf_pages(attached(mail, ".pdf")))
    assert "509 more subjects" in text  # after the lead and thirty more
    assert "P80x and others." in text


def test_without_pango_the_alert_goes_out_as_html_and_says_what_to_install(real_desk, monkeypatch):
    child_with(
        monkeypatch,
        "import cffi\n"
        "def missing(self, name, flags=0): raise OSError(f'cannot load library {name}')\n"
        "cffi.FFI.dlopen = missing",
    )
    real_desk.alert("P-204")
    mail = real_desk.tell()[ALL]
    assert b"P-204" in attached(mail, ".html")
    for text in (mail.text, mail.html, *real_desk.reported.problems):
        assert "libpango-1.0-0" in text
    (alert,) = real_desk.alerts()
    assert (real_desk.reported.files, alert.report_pdf) == ([alert.report_html], None)


def test_a_crash_in_the_pdf_leaves_the_html(real_desk, monkeypatch):
    child_with(
        monkeypatch,
        "import os, monitor.reports.render.pdf as pdf\n"
        "pdf.to_pdf = lambda _: os.kill(os.getpid(), 9)",
    )
    real_desk.alert("P-204")
    mail = real_desk.tell()[ALL]
    assert "There is no PDF: rendering crashed (exit status -9)." in mail.html
    assert attached(mail, ".html")


@pytest.mark.parametrize(
    ("command", "why"),
    [
        ((sys.executable, "-c", "import time; time.sleep(600)"), "more than 1 s (reports.timeout)"),
        (("/no/such/python",), "could not start"),
    ],
)
def test_when_nothing_renders_the_alert_goes_out_as_plain_text(
    real_desk, monkeypatch, command, why
):
    monkeypatch.setattr(renderer, "COMMAND", command)
    real_desk.tables["reports"] = {"timeout": "1s"}
    alert, before = real_desk.alert("P-204"), psutil.Process().children()
    mail = real_desk.tell()[ALL]
    assert (mail.html, mail.attachments) == (None, [])
    assert alert.summary in mail.text
    assert why in mail.text
    assert why in real_desk.reported.problems[0]
    assert psutil.Process().children() == before
    assert real_desk.tell() == {}


def test_the_child_does_not_outlive_a_killed_parent(real_desk):
    override(real_desk, "mail/message.txt.j2", FOREVER)
    script = (
        "from pathlib import Path; from monitor.config import Config\n"
        "from monitor.reports import check_rendering\n"
        f"check_rendering(Config.of({real_desk.tables!r}, Path({str(real_desk.folder)!r})))"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        try:
            (child,) = wait_until(psutil.Process(parent.pid).children)
            wait_until(lambda: child.num_threads() > 2)  # it has its orders and is at work
        finally:
            parent.kill()

    def is_gone():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_until(is_gone, seconds=60)


@pytest.mark.pdf
def test_check_says_when_no_cjk_font_is_installed(real_desk, monkeypatch):
    child_with(
        monkeypatch,
        "from matplotlib import font_manager\nfont_manager.findSystemFonts = lambda: []",
    )
    (problem,) = check_rendering(real_desk.config)
    assert "no font for Korean, Chinese and Japanese" in problem


@pytest.mark.pdf
def test_a_pdf_fetches_no_file_whatever_its_html_asks_for(tmp_path):
    Image.new("RGB", (8, 8)).save(tmp_path / "private.png")
    (tmp_path / "private.css").write_text("p::after { content: 'LEAKED' }")
    folder = tmp_path.as_uri()
    pdf = to_pdf(
        f'<link rel="stylesheet" href="{folder}/private.css"><img src="{folder}/private.png">'
        f'<link rel="attachment" href="{folder}/private.css"><p>text</p>'
    )
    reader = pypdf.PdfReader(io.BytesIO(pdf))
    assert (pdf_pages(pdf), len(reader.pages[0].images), dict(reader.attachments)) == (
        ["text"],
        0,
        {},
    )


def test_name_logo_and_templates_are_the_users_to_set(desk):
    Image.new("RGB", (8, 8)).save(desk.folder / "logo.png")
    desk.tables["reports"] = {"organisation": "Müller & Co", "logo": "logo.png"}
    override(desk, "report/custom.css", "h1 { color: teal }")
    override(
        desk,
        "report/report.html.j2",
        '{% extends "shipped/report/report.html.j2" %}'
        "{% block basis %}Ask about {{ report.lead.title }}{% endblock %}",
    )
    desk.alert("<b>")
    page = attached(desk.tell()[ALL], ".html").decode()
    for part in ("Müller &amp; Co", "data:image/png;base64,", "teal", "Ask about Asset &lt;b&gt;"):
        assert part in page
    assert desk.reported.problems == []


def test_a_broken_template_or_logo_costs_only_itself(desk):
    desk.tables["reports"] = {"logo": os.devnull + "/missing.png"}
    override(desk, "mail/message.txt.j2", "{% if %}")
    alert = desk.alert("P-204")
    mail = desk.tell()[ALL]
    assert alert.summary in mail.text
    assert "mail/message.txt.j2, line 1" in mail.text
    assert "reports.logo cannot be read" in " ".join(desk.reported.problems)

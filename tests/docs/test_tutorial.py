"""The tutorial, from start to end, on the exports that the product ships."""

from pathlib import Path
from urllib.request import urlopen

import pytest
from pypdf import PdfReader

from tests.support.plant import monitor
from tests.support.terminal import Terminal, follow_tutorial


@pytest.mark.pdf
def test_the_tutorial_ends_with_an_alert_on_the_pump_that_went_wrong(tmp_path):
    with Terminal(tmp_path) as terminal:
        assert len(list(follow_tutorial(terminal))) > 5
        assert "200" in PdfReader("first.pdf").pages[0].extract_text()
        alerts = monitor("alerts", "--format", "json").json
        [alert] = [each for each in alerts if each["status"] == "acknowledged"]
        assert (alert["subject"], alert["historical"]) == ("P-204", False)
        assert alert["detected_at"] > Path("export-date.txt").read_text()
        assert "P-204 (simulated)" in PdfReader(alert["report_pdf"]).pages[0].extract_text()
        assert not [each for each in alerts if each["kind"] == "source"]
        with urlopen(f"http://127.0.0.1:{terminal.port}") as fleet_page:
            assert b"P-204" in fleet_page.read()


def test_the_exports_never_replace_a_file(tmp_path):
    (tmp_path / "later").mkdir()
    (tmp_path / "later" / "orders-2.csv").write_text("mine")
    ran = monitor("demo", "--exports", "--dir", tmp_path)
    assert (ran.status, "orders-2.csv exists" in ran.err) == (2, True)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]

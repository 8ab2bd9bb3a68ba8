"""What is told, to whom and when."""

import csv
import io
import json
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from monitor.reports import step
from monitor.store.alerts import add_event, change_alert
from tests.support.reporting import EMAIL, HOSTILE, Desk, attached, render_without_pdf

ALL = "all@example.org"


def flat(text):
    return " ".join(text.split())


def test_an_alert_is_told_once_and_filed(tmp_path, store_url, monkeypatch):
    monkeypatch.setattr(step, "render_orders", render_without_pdf)
    desk = Desk(tmp_path, store_url)
    with desk.store:
        desk.baseline()
        assert desk.tell()[ALL].subject == "Baseline: No usable record yet"
        alert = desk.alert("P-204")
        mail = desk.tell()[ALL]
        assert mail.subject == (
            "Warning: Asset P-204 has failed about three times as often since early March 2026"
        )
        assert alert.summary in mail.text
        assert "Every 9 days, against 28 before." in mail.html
        assert desk.reported == ([desk.alerts()[0].report_html], [])
        assert "P-204" in Path(desk.reported.files[0]).read_text()
        assert desk.tell() == {}


def test_a_cycle_with_nothing_to_tell_renders_nothing(desk, monkeypatch):
    monkeypatch.delattr(step, "render_orders")
    assert desk.tell() == {}
    assert not (desk.folder / "reports").exists()


def test_importing_the_step_loads_no_numerics_or_pdf_code():
    heavy = "{'numpy', 'matplotlib', 'weasyprint', 'jinja2'}"
    script = f"import sys, monitor.reports; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_a_failure_before_the_commit_leaves_all_to_the_next_cycle(desk, monkeypatch):
    desk.alert("P-204")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(step, "mark_reported", lambda *_: 1 / 0)
        desk.tell()
    assert desk.alerts()[0].report_html is None
    assert list(desk.tell()) == [ALL]


def test_related_alerts_are_one_story_with_one_cost(desk):
    desk.alert("P-204", kind="states", state_is_new=True, extra_failures=5)
    desk.alert("P-204")
    mail = desk.tell()[ALL]
    assert "three times as often" in mail.subject
    assert "more)" not in mail.subject
    assert "spells of quick failures" in flat(mail.text)
    assert flat(mail.text).count("Expect about") == mail.html.count("Expect about") == 1


def test_the_end_of_an_alert_is_told_with_its_reason_and_keeps_the_first_report(desk):
    alert = desk.alert("P-204")
    desk.tell()
    first = desk.alerts()[0].report_html
    desk.move(alert, "withdrawn", "The records behind it were corrected or deleted.")
    mail = desk.tell()[ALL]
    assert mail.subject.startswith("Withdrawn: Asset P-204")
    assert "corrected or deleted" in flat(mail.text)
    assert desk.alerts()[0].report_html == first
    desk.move(alert, "reopened", "The records support it again.")
    assert "This alert had been closed. The records support it again." in desk.tell()[ALL].text
    desk.move(alert, "resolved")
    assert desk.tell()[ALL].subject == "Resolved: Asset P-204 is back at its earlier level"


def test_an_alert_withdrawn_before_anyone_heard_of_it_is_not_told(desk):
    desk.move(desk.alert("P-204"), "withdrawn")
    assert desk.tell() == desk.tell() == {}


def test_what_a_back_fill_finds_is_one_summary_and_no_alarm(desk):
    for name in "ABC":
        desk.alert(name, severity="critical", historical=True)
    (mail,) = desk.tell().values()
    assert mail.subject == "Summary: 3 changes found in the past of several subjects"
    assert all(alert.report_html for alert in desk.alerts())


def test_while_a_source_is_at_fault_every_report_says_that_quiet_is_no_evidence(desk):
    fault = desk.fault()
    assert desk.tell()[ALL].subject == "Data problem: Source plant cannot be read"
    desk.alert("P-204", direction="better")
    mail = desk.tell()[ALL]
    for text in (mail.text, mail.html, attached(mail, ".html").decode()):
        assert "recent quiet is not evidence" in flat(text)
    desk.move(fault, "resolved", "The source has recovered.")
    mail = desk.tell()[ALL]
    assert mail.subject == "Resolved: The problem with source plant is over"
    assert "not evidence" not in flat(mail.text)


def route(desk, *routes):
    desk.tables["email"] = EMAIL | {"routes": list(routes)}


def test_each_recipient_gets_one_mail_with_only_their_alerts(desk):
    desk.add_assets(P1="pumps", F1="fans")
    route(
        desk,
        {"to": ["pumps@example.org", "Both <BOTH@example.org>"], "classes": ["pumps"]},
        {"to": ["both@example.org", "quality@example.org"], "products": ["X1"]},
        {"to": ["boss@example.org"], "severity": "critical"},
        {"to": ["fans@example.org"], "classes": ["fans"], "kinds": ["trend"]},
        {"to": ["it@example.org"], "kinds": ["source"]},
        {"to": ["copy@example.org"]},
    )
    desk.alert("P1")
    desk.alert("F1", severity="critical")
    desk.alert("X1", of="product", kind="warranty")
    heard = {
        to: [name for name in ("P1", "F1", "X1") if name in mail.text + str(mail.attachments)]
        for to, mail in desk.tell().items()
    }
    assert heard == {
        "all@example.org copy@example.org": ["P1", "F1", "X1"],
        "pumps@example.org": ["P1"],
        "Both <BOTH@example.org>": ["P1", "X1"],
        "quality@example.org": ["X1"],
        "boss@example.org fans@example.org": ["F1"],
    }


def test_whoever_heard_of_an_alert_hears_of_its_end(desk):
    route(desk, {"to": ["boss@example.org"], "severity": "critical"})
    alert = desk.alert("P1", severity="critical")
    desk.tell()
    desk.move(alert, "resolved", severity="warning")
    assert list(desk.tell()) == [f"{ALL} boss@example.org"]


def test_a_baseline_goes_to_the_routes_when_there_is_nobody_else(desk):
    route(desk, {"to": ["pumps@example.org"], "classes": ["pumps"]})
    desk.baseline()
    assert list(desk.tell()) == [ALL]
    desk.tables["email"]["to"] = []
    desk.baseline()
    assert list(desk.tell()) == ["pumps@example.org"]


def test_a_muted_alert_is_filed_at_once_and_sent_when_the_mute_ends_if_still_open(desk):
    until = date(2026, 6, 6)
    desk.tables["alerts"] = {"mute": [{"subject": name, "until": until} for name in ("P1", "P2")]}
    desk.tables["webhook"] = {"url": "https://example.org/hook"}
    desk.alert("P1")
    passing = desk.alert("P2")
    assert desk.tell() == {}
    assert all(alert.report_html for alert in desk.alerts())
    assert (desk.tell(), desk.reported.files) == ({}, [])
    desk.move(passing, "resolved")
    assert desk.tell() == {}
    told = desk.tell()
    assert "P1" in told[ALL].subject
    assert [event["alert"]["subject"] for event in told["webhook"]["events"]] == ["P1"]
    assert desk.tell() == {}


@pytest.mark.parametrize(("digest", "days"), [("weekly", [5, 12, 19, 26]), ("monthly", [28])])
def test_a_digest_comes_in_the_first_cycle_of_each_period(desk, digest, days):
    desk.tables["reports"] = {"digest": digest}
    desk.baseline()
    assert [day for day in range(30) if desk.tell()] == [0, *days]


def test_a_digest_that_is_due_joins_the_alerts_of_its_cycle(desk):
    desk.add_assets(P1="pumps", P2="pumps")
    desk.tables["reports"] = {"digest": "weekly"}
    desk.alert("P1")
    desk.tell(days=7)
    assert desk.tell(days=7)[ALL].subject == "Digest: Asset P1 needs attention"
    desk.alert("P2")
    (mail,) = desk.tell().values()
    assert mail.subject.startswith("Warning: Asset P2")
    assert "OTHER OPEN ALERTS\n* Warning: Asset P1" in mail.text


def test_the_webhook_is_not_told_that_a_revised_alert_was_raised(desk):
    desk.tables["webhook"] = {"url": "https://example.org/hook"}
    alert = desk.alert("P1")
    desk.tell()
    with desk.store.writing() as db:
        add_event(db, "revised", alert.raised_at, change_alert(db, alert, status="withdrawn"))
    assert [event["event"] for event in desk.tell()["webhook"]["events"]] == ["revised"]


def test_the_webhook_gets_every_event_with_the_columns_of_the_alert(desk):
    desk.tables["webhook"] = {"url": "https://example.org/hook"}
    desk.add_assets(P1="pumps")
    alert = desk.alert("P1")
    told = desk.tell()
    body, (event,) = told["webhook"], told["webhook"]["events"]
    assert (body["text"], body["as_of"]) == (told[ALL].subject, "2026-06-03T06:00:00+00:00")
    assert (event["event"], event["class"], event["alert"]["id"]) == ("raised", "pumps", alert.id)
    assert event["alert"]["report_html"] == desk.alerts()[0].report_html


def test_a_webhooks_body_stays_within_its_limit_and_counts_what_it_left_out(desk):
    desk.tables["webhook"] = {"url": "https://example.org/hook", "max_bytes": 4000}
    desk.add_assets(**{f"P{n}": "pumps" for n in range(10)})
    for n in range(10):
        desk.alert(f"P{n}")
    body = desk.tell()["webhook"]
    assert 3000 < len(json.dumps(body)) <= 4000
    assert len(body["events"]) + body["more_events"] == 10


def test_a_directory_that_cannot_be_written_does_not_stop_the_mail(desk):
    (desk.folder / "reports").write_text("a file is in the way")
    desk.alert("P1")
    assert attached(desk.tell()[ALL], ".html")
    assert "cannot write into" in desk.reported.problems[0]
    assert desk.alerts()[0].report_html is None


@pytest.mark.parametrize("name", [*HOSTILE, "a\r\nBcc: x@example.org\n", "\x1eenclosures\x1e"])
def test_source_text_stays_text(desk, name):
    desk.alert(name, severity="critical")
    for other in range(12):
        desk.alert(f"P{other}")
    mail = desk.tell()[ALL]
    assert mail.subject.isprintable()
    (path,) = map(Path, desk.reported.files)
    assert path.parent == desk.folder / "reports"
    assert path.stem.replace("-", "").isalnum()
    assert "<script" not in mail.html + path.read_text()
    assert mail.text.count("is attached") == 2
    first = next(csv.DictReader(io.StringIO(attached(mail, ".csv").decode("utf-8-sig"), "")))
    assert first["subject"] == ("'=1+1" if name == "=1+1" else name)


def test_a_mail_stays_small_whatever_the_names(desk):
    for number in range(40):
        for kind in ("trend", "states", "rate"):
            desk.alert(f"{number}" + "<&'" * 84, kind=kind, modes=("<" * 255,) * 3)
    mail = desk.tell()[ALL]
    assert len(mail.subject) < 200
    assert max(len(mail.html.encode()), len(mail.text.encode())) < 100_000


@pytest.mark.parametrize("ending", ["withdrawn", "resolved"])
def test_the_end_of_an_alert_quotes_what_was_sent(desk, ending):
    alerts = [desk.alert(name) for name in ("P1", "P2")]
    desk.tell()
    for alert in alerts:
        desk.move(alert, ending, summary="A later revision.")
    mail = desk.tell()[ALL]
    for text in (mail.text, mail.html):
        assert "later revision" not in flat(text)
        assert all(f"The alert of 3 Jun 2026 said: {a.summary}" in flat(text) for a in alerts)


def test_an_alert_that_was_never_sent_is_not_quoted_as_if_it_had_been(desk):
    desk.move(desk.alert("P1"), "resolved")
    text = flat(desk.tell()[ALL].text)
    assert "came and went before it could be reported" in text
    assert "said:" not in text


def test_an_alert_names_the_report_that_it_shares_with_a_digest(desk):
    desk.tables |= {"reports": {"digest": "weekly"}, "webhook": {"url": "https://example.org/hook"}}
    desk.alert("P1", severity="critical")
    told = desk.tell()
    assert desk.reported.files[0].endswith("-alert-P1.html")
    assert "Alert report with the digest" in attached(told[ALL], ".html").decode()
    assert told["webhook"]["occasion"] == "alert"


@pytest.mark.parametrize(
    ("severity", "verdict", "costs"),
    [("info", "Follow-up", 0), ("critical", "Critical follow-up", 1)],
)
def test_more_on_a_known_trouble_reads_as_a_follow_up(desk, severity, verdict, costs):
    first = desk.alert("P1")
    desk.tell()
    desk.alert("P1", kind="states", state_is_new=True, severity=severity, follows=first.id)
    mail = desk.tell()[ALL]
    assert mail.subject.startswith(f"{verdict}: Asset P1")
    for text in (flat(mail.text), mail.html):
        assert f"alert {first.id}, which was raised on 3 Jun 2026 and is still open" in text
        assert text.count("Expect about") == costs


def test_a_digest_lists_an_open_alert_though_its_subject_has_other_news(desk):
    desk.tables["reports"] = {"digest": "weekly"}
    desk.alert("P1", severity="critical")
    desk.tell(days=7)
    desk.alert("P1", kind="states", state_is_new=True, severity="info")
    assert "OTHER OPEN ALERTS\n* Critical: Asset P1" in desk.tell()[ALL].text


def test_an_escalation_says_what_the_alert_was_before(desk):
    routes = [{"to": ["chief@example.org"], "severity": "critical"}]
    desk.tables["email"] = EMAIL | {"routes": routes}
    alert = desk.alert("P1")
    desk.tell()
    with desk.store.writing() as db:
        add_event(db, "escalated", desk.now, change_alert(db, alert, severity="critical"))
    mail = desk.tell()["chief@example.org"]
    assert mail.subject.startswith("Now critical: Asset P1 has failed")
    assert "since 3 Jun 2026, when it was raised with the severity warning" in flat(mail.text)

import html
import re

import pytest

from monitor.store import Store
from monitor.web.app import create_app
from monitor.web.templates import subject_url
from tests.support.plant import Plant
from tests.support.showcase import HOSTILE_NAMES


def links(response):
    return {html.unescape(link) for link in re.findall(r'href="(/[^"#]*)', response.text)}


def test_every_link_leads_somewhere(showcase, client_of):
    """One estimate's page stands for the others, and fresh reports have their own test."""
    client = client_of(showcase)
    seen, waiting = set(), {"/", "/?per_page=5"}
    while waiting:
        seen.add(address := waiting.pop())
        response = client.get(address)
        assert response.status_code == 200, address
        if response.mimetype == "text/html":
            found = {link for link in links(response) if not re.search("^/report|metric=", link)}
            waiting |= found - seen
    assert {"/quality", "/alerts/1", subject_url("product", "Motor")} <= seen
    assert {subject_url("asset", name) for name in HOSTILE_NAMES} <= seen


def test_a_subjects_page_does_not_count_the_rows_of_every_feed(client, monkeypatch):
    monkeypatch.delattr("monitor.reports.content.gather.row_counts")
    assert client.get(subject_url("asset", "P-204")).status_code == 200


def test_a_class_lists_the_open_alerts_of_its_assets(client):
    page = client.get(subject_url("class", "pumps")).text
    assert "Feed pump P-204 has failed" in page.split("Open alerts on its assets")[1]


def test_a_subject_shows_its_finding_and_any_estimate_over_time(client):
    page = client.get(subject_url("asset", "P-204")).text
    assert re.search(r"Feed pump P-204 has failed about \w+ times as often", page)
    assert page.count("<svg") == 2
    assert re.search(r"Mean failure rate \(per \w+\) against date of the cycle", page)
    chosen = client.get(subject_url("asset", "P-204", analysis="trend", metric="beta")).text
    assert "Chart: Power-law shape" in chosen
    assert "1 Dec 2021, 01:00 CET" in chosen
    missing = client.get(subject_url("asset", "P-204", analysis="trend", metric="no"))
    assert "No such estimate" in missing.text


def test_a_product_has_its_parts_and_its_heat_map_or_says_what_they_need(demo, showcase, client_of):
    with Store(demo.store.url) as store:
        client = create_app(demo, store).test_client()
        [name] = [row["name"] for row in client.get("/api/fleet?q=kettle").json["items"]]
        page = client.get(subject_url("product", name)).text
        parts = client.get(f"/api/estimates?subject={name}&metric=part_claims&latest=1").json
    most = max(parts["items"], key=lambda part: part["value"])
    first = re.search(r'class="parts".*?"typed">(.*?)<.*?"number">(.*?)<', page, re.S)
    assert first.groups() == (most["key"], f"{most['value']:,.0f}")
    assert "Chart: Claims per 1,000 sold, by months in service" in page
    assert "A heat map needs" in client_of(showcase).get(subject_url("product", "Motor")).text


def test_a_date_is_shown_as_a_date(client):
    address = subject_url("asset", "P-204", analysis="changepoint", metric="changed_at", key="1")
    assert re.search(
        r"Date of change 1: the last.*?<td>\d+ \w+ 202[23]</td>", client.get(address).text, re.S
    )


def test_an_unknown_subject_suggests_near_names(client):
    response = client.get("/subject?name=p204")
    assert response.status_code == 404
    assert subject_url(None, "P-204") in links(response)


def test_data_quality_accounts_for_the_bad_row(client):
    page = client.get("/quality").text
    assert "1 rejected" in page
    assert "&lt;i&gt;yesterday&lt;/i&gt;" in page


@pytest.mark.pdf
def test_an_alert_links_to_the_report_that_was_written(showcase, client_of):
    client = client_of(showcase)
    alert = client.get("/api/alerts?subject=P-204&kind=trend").json["items"][0]
    assert client.get(alert["report_pdf_url"]).data.startswith(b"%PDF")
    assert "P-204" in client.get(alert["report_html_url"]).text
    elsewhere = client_of(showcase, reports={"directory": "elsewhere"})
    assert elsewhere.get(alert["report_pdf_url"]).status_code == 404


def test_a_report_is_made_on_request_but_one_at_a_time(showcase, client_of):
    client = client_of(showcase)
    address = subject_url("asset", "../x", "/report.html")
    assert "Asset ../x has no open alert" in client.get(address).text
    assert client.get(f"{address}&as_of=2001-01-01").status_code == 404
    with client.application.extensions["monitor"].rendering:
        busy = client.get(address)
    assert (busy.status_code, busy.headers["Retry-After"]) == (503, "5")


def test_templates_can_be_extended_and_a_broken_one_is_passed_over(showcase, client_of, tmp_path):
    (tmp_path / "web").mkdir()
    (tmp_path / "web/alerts.html.j2").write_text(
        '{% extends "shipped/web/alerts.html.j2" %}{% block title %}{{ "<Ours>" }}{% endblock %}'
    )
    (tmp_path / "web/fleet.html.j2").write_text("{{ nonsense }}")
    client = client_of(showcase, reports={"templates": str(tmp_path)})
    assert "<title>&lt;Ours&gt;" in client.get("/alerts").text
    assert "P-204" in client.get("/").text


PAGES = ["/", "/alerts", "/alerts/1", "/quality", "/subject?name=x", "/report.pdf", "/api/fleet"]


def test_the_pages_wait_for_a_store_and_do_not_create_it(tmp_path, store_url, client_of):
    plant = Plant(tmp_path, store=store_url)
    client = client_of(plant)
    assert {client.get(page).status_code for page in PAGES} == {503}
    assert not (tmp_path / "monitor.db").exists()
    plant.cycle(None)
    assert "No subject has been analysed yet" in client.get("/").text


@pytest.mark.parametrize("damage", ["unreadable", "newer"])
def test_a_store_that_cannot_be_read_is_explained(tmp_path, client_of, damage):
    plant = Plant(tmp_path, source=f"sqlite:///{tmp_path}/monitor.db")
    if damage == "newer":
        plant.sql("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
    else:
        (tmp_path / "monitor.db").write_text("not a database " * 100)
    client = client_of(plant)
    for page in PAGES:
        response = client.get(page)
        assert response.status_code == 503
        assert ("newer version" if damage == "newer" else "not a database") in response.text
    assert client.get("/healthz").status_code == 503
    assert "monitor_store_up 0.0" in client.get("/metrics").text


@pytest.mark.parametrize(
    "page", ["/?q=p", "/alerts?status=live", "/alerts/1", "/subject?name=pumps"]
)
def test_the_other_pages_are_filled_on_both_stores(client, page):
    assert "P-204" in client.get(page).text

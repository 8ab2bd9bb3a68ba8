"""Whole reports, from source rows through real cycles."""

import io
import re
from dataclasses import replace
from datetime import timedelta
from html import unescape
from pathlib import Path

import numpy as np
import pypdf
import pytest
from playwright.sync_api import sync_playwright

from monitor.config import load_config
from monitor.domain.analyses import ANALYSES
from monitor.domain.analysis import Metric
from monitor.domain.records import Subject
from monitor.domain.results import Estimate, Result
from monitor.reports import on_demand, render_report, report, step
from monitor.reports.charts.catalogue import CHARTS
from monitor.reports.content.gather import Gatherer
from monitor.reports.render.renderer import Order
from monitor.store import Store
from monitor.store.cycles import last_cycle
from monitor.store.fleet import Filter, count_fleet, rank_fleet
from tests.support import reporting
from tests.support.data import START
from tests.support.needs import need_chromium, need_cjk_font
from tests.support.plant import Plant, at, gaps_of
from tests.support.reporting import (
    EMAIL,
    HOSTILE,
    attached,
    pdf_pages,
    render_without_pdf,
    take_mail,
)

pytestmark = pytest.mark.pdf

AILING = HOSTILE[0]
BEFORE, AFTER = at(20_000), at(22_000)


def fill(plant):
    """The first asset fails eightfold after 20,000 hours, and a product's claims triple."""
    rng = np.random.default_rng(5)
    for seed, name in enumerate(HOSTILE):
        hours = np.cumsum(gaps_of(seed, (80, 400)))
        if name == AILING:
            hours = [*hours[hours < 20_000], *(20_000 + np.cumsum(gaps_of(9, (60, 50))))]
        plant.add_asset(name, of="pumps")
        for mode in (0, 1):
            plant.add_failures(name, [at(h) for h in hours[mode::2]], mode=HOSTILE[2 + 3 * mode])
    plant.add_asset("never failed", of="pumps")
    plant.add_failures("failed once", [at(5)])
    months = [START + timedelta(days=14 + 30.44 * month) for month in range(30)]
    plant.insert("sales", *({"product": "X1", "sold_at": t, "quantity": 5000} for t in months))
    claims = (
        {"product": "X1", "claimed_at": months[now], "sold_at": months[sold]}
        | {"quantity": int(rng.poisson(30 if now >= 27 else 10)) + 1}
        for now in range(30)
        for sold in range(max(now - 5, 0), now + 1)
    )
    plant.insert("claims", *claims)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("plant"), feeds=("assets", "failures", "sales", "claims"))
    plant.tables |= {"email": EMAIL, "warranty": {"length": 6}, "analysis": {"renewal": True}}
    plant.tables |= {"timezone": "Asia/Seoul"}
    fill(plant)
    plant.settings = load_config(plant.config)
    plant.mails = []
    with Store(plant.settings.store.url) as plant.store:
        for as_of in (BEFORE, AFTER):
            plant.cycle(as_of)
            with plant.store.reading() as db:
                cycle = last_cycle(db)
            with pytest.MonkeyPatch.context() as patch:
                if as_of == BEFORE:
                    patch.setattr(step, "render_orders", render_without_pdf)
                assert report(plant.store, plant.settings, cycle).problems == []
            plant.mails += take_mail(plant.store).values()
        yield plant


@pytest.fixture
def page_of(plant, monkeypatch):
    def flawless(orders, settings):
        (rendered,) = render_without_pdf(orders, settings)
        assert rendered.flaws == []
        return [rendered]

    monkeypatch.setattr(on_demand, "render_orders", flawless)
    return lambda subject, **how: render_report(
        plant.store, plant.settings, subject, **how
    ).decode()


def words(html):
    return " ".join(unescape(re.sub(r"<style>.*?</style>|<[^>]+>", " ", html, flags=re.S)).split())


def test_the_baseline_ranks_the_fleet_and_accounts_for_the_rows(plant):
    assert plant.mails[0].subject.startswith("Baseline: ")
    assert "CLAIMS TO EXPECT IN THE NEXT MONTH\n* X1: " in plant.mails[0].text
    assert "Claims to expect in the next month" in plant.mails[0].html
    page = words(attached(plant.mails[0], ".html").decode())
    for part in ("8 assets, 1 class and 1 product", "The watch list", "Feed plant.failures"):
        assert part in page


def test_the_mail_has_a_png_by_content_id_and_the_pdf(plant):
    mail = plant.mails[1]
    (picture,) = (each for each in mail.attachments if each.content_id)
    assert picture.content.startswith(b"\x89PNG")
    assert f'src="cid:{picture.content_id}"' in mail.html
    assert "<svg" not in mail.html
    assert attached(mail, ".pdf").startswith(b"%PDF")


def test_page_one_is_plain_words_and_the_evidence_follows(plant):
    pdf = attached(plant.mails[1], ".pdf")
    pages = pdf_pages(pdf)
    for part in ("as often", "How sure", "in the next 90 days"):
        assert part in pages[0]
    assert not re.search(r"p-value|beta|theta|lambda|\de-\d|[α-ω]", pages[0])
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
    reader = pypdf.PdfReader(io.BytesIO(pdf))
    bookmarks = [entry.title for entry in reader.outline if not isinstance(entry, list)]
    assert f"Evidence: Asset {AILING}" in bookmarks
    assert bookmarks[-1] == "What this rests on"


def test_the_pdf_embeds_a_font_for_cjk_names(plant):
    need_cjk_font()
    # Extracted text is right even where the page shows boxes, so look at the fonts.
    page = pypdf.PdfReader(io.BytesIO(attached(plant.mails[1], ".pdf"))).pages[0]
    fonts = " ".join(f.get_object()["/BaseFont"] for f in page["/Resources"]["/Font"].values())
    assert re.search("CJK|Fallback|Gothic|Hei|Han", fonts)


def test_every_chart_is_drawn_for_some_subject(plant):
    with plant.store.reading() as db:
        gatherer = Gatherer(db, last_cycle(db), plant.settings.timezone)
        subjects = [("asset", AILING), ("class", "pumps"), ("product", "X1")]
        reports = [gatherer.subject(Subject(*subject)) for subject in subjects]
    drawn = {name for name, chart in CHARTS.items() for r in reports if chart(r.dossiers[0], r)}
    assert set(CHARTS) - drawn <= {"season"}


@pytest.mark.parametrize(
    ("subject", "parts"),
    [
        (("asset", AILING), ["TTT plot", "This asset (posterior)", "Source id", "At the earlier"]),
        (("class", "pumps"), ["Nelson-Aalen", "Weibull plot", "Kaplan-Meier", "$x^$", "B10"]),
        (("product", "X1"), ["Claims for X1 have come", "(hazard)", "Forecast, 95%", "Nevada"]),
        (("asset", "never failed"), ["has no open alert", "it has not failed"]),
        (("asset", "failed once"), ["its only failure starts the clock"]),
    ],
)
def test_a_subject_shows_the_evidence_that_applies(page_of, subject, parts):
    page = words(page_of(Subject(*subject)))
    assert [part for part in parts if part not in page] == []
    assert not re.search(r"\b(None|nan|inf|unknown)\b|\{\{", page.replace("modes = unknown", ""))


def test_an_odd_result_costs_only_its_section_and_a_new_analysis_gets_a_table(plant, monkeypatch):
    with plant.store.reading() as db:
        gatherer = Gatherer(db, last_cycle(db), plant.settings.timezone)
        content = gatherer.subject(Subject("asset", AILING))
    stored = content.dossiers[0].stored
    stored["msm"] = replace(stored["msm"], result=Result())
    repairs = replace(
        ANALYSES["trend"], name="repairs", title="repairs", metrics={"mttr": Metric("Mean", "span")}
    )
    monkeypatch.setitem(ANALYSES, "repairs", repairs)
    stored["repairs"] = replace(stored["msm"], result=Result(estimates=[Estimate("mttr", "", 4.5)]))
    monkeypatch.setattr(reporting, "_MAKERS", {})
    (rendered,) = render_without_pdf([Order(content, ("html",))], plant.settings.reports)
    page = words(rendered.parts["html"].decode())
    assert "Is the rate drifting?" in page
    assert "Repairs Estimate Value 95% bounds Mean (hours) 4.5" in page
    (flaw,) = rendered.flaws
    assert flaw.startswith("the msm section of")


def test_a_report_on_the_past_knows_nothing_of_what_came_later(page_of):
    then = BEFORE + timedelta(days=1)
    assert f"Asset {AILING} has no open alert" in words(
        page_of(Subject("asset", AILING), as_of=then)
    )
    assert "Claims for X1 have come" not in words(page_of(None, as_of=then))
    assert "Claims for X1 have come" in words(page_of(None))


def test_the_fleet_is_ranked_now_and_as_it_stood(plant):
    with plant.store.reading() as db:
        now, then = rank_fleet(db), rank_fleet(db, as_of=BEFORE)
        assert rank_fleet(db, as_of=AFTER) == now
        assert rank_fleet(db, limit=3, offset=2) == now[2:5]
        assert [row.name for row in rank_fleet(db, Filter(search="NEVER"))] == ["never failed"]
        assert rank_fleet(db, Filter(search="%")) == []
        assert count_fleet(db, Filter(class_name="pumps"), as_of=BEFORE) == {"asset": 7}
    assert (now[0].name, now[-1].name) == (AILING, "X1")
    assert now[0].severity
    assert now[-1].severity
    assert not {AILING, "X1"} & {row.name for row in then if row.alerts}
    expected = [row.expected.failures.value for row in now if row.kind == "asset"]
    assert expected == sorted(expected, reverse=True)


def test_the_command_writes_where_it_is_told_and_explains_what_it_cannot_do(plant, page_of):
    ran = plant.command("report", "../x")
    written = Path(ran.out.strip())
    assert written.parent == plant.folder / "reports"
    assert "Asset ../x" in written.read_text()
    for arguments, why in [
        (["pump"], "did you mean 'pumps'"),
        (["X1", "--kind", "asset"], "there is no asset 'X1'"),
        (["--output", plant.folder / "x.docx"], ".html or .pdf"),
        (["--as-of", "2001-01-01"], "no cycle had run by 1 Jan 2001"),
    ]:
        ran = plant.command("report", *arguments)
        assert (ran.status, why in ran.err) == (2, True)


def test_in_a_browser_names_are_as_typed_and_nothing_overflows_a_phone(plant, page_of):
    chromium = need_chromium()
    filed = Path(plant.alerts(subject=AILING, kind="trend")[0]["report_html"]).read_text()
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as b:
        page = b.new_page()
        for html in (filed, plant.mails[1].html, page_of(None)):
            page.set_content(html)
            for width in (1280, 360):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate("document.scripts.length") == 0
            assert AILING in page.inner_text("body")
        assert all(name in page.inner_text("body") for name in HOSTILE)


def test_a_class_opens_with_the_open_alerts_of_its_assets(page_of):
    opening = words(page_of(Subject("class", "pumps"))).split("Evidence:")[0]
    assert f"Critical Asset {AILING} has failed" in opening
    assert (
        AILING not in words(page_of(Subject("class", "pumps"), as_of=BEFORE)).split("Evidence")[0]
    )


def test_notes_on_the_records_and_lists_of_settings_are_shown_in_words(plant):
    with plant.store.reading() as db:
        content = Gatherer(db, last_cycle(db), plant.settings.timezone).subject(
            Subject("asset", AILING)
        )
    content.dossiers[0].result("records").notes.append("Some downtime is ignored.")
    content.basis.settings["analysis"]["masked_modes"] = ["other", "misc"]
    (rendered,) = render_without_pdf([Order(content, ("html",))], plant.settings.reports)
    page = words(rendered.parts["html"].decode())
    assert "Some downtime is ignored." in page
    assert "masked_modes = other, misc" in page


def test_the_forecast_reaches_the_latest_claims(plant):
    with plant.store.reading() as db:
        content = Gatherer(db, last_cycle(db), plant.settings.timezone).subject(
            Subject("product", "X1")
        )
    series = CHARTS["main"](content.dossiers[0], content).series
    bars = max(each.curve.x[-1] for each in series if each.look == "bars")
    assert max(each.curve.x[-1] for each in series if each.tone == "fit") == bars

"""A simulated plant with something of everything: an alert, a product, a reject, odd names."""

import os
from datetime import UTC, datetime
from pathlib import Path

import pytest
from filelock import FileLock

from monitor.config import load_config
from monitor.cycle import Monitor
from monitor.demo import Demo
from monitor.reports.charts import canvas
from monitor.reports.content.gather import Gatherer
from monitor.reports.content.news import items_of, stories_of
from monitor.reports.muting import Mutes
from monitor.reports.render.parts import PartMaker
from monitor.store import Store
from monitor.store.alerts import unreported_events
from monitor.store.cycles import last_cycle
from monitor.store.fleet import Filter, rank_fleet
from monitor.web import templates
from monitor.web.app import create_app
from monitor.web.templates import subject_url
from tests.support.plant import Plant

HOSTILE_NAMES = [
    "<script>document.title='x'</script>",
    "=1+1",
    "$x^$",
    "../x",
    "two\nlines",
    "\"'><img src=x> &amp; {{7*7}} 100%_#?",
    "급수 펌프 " + "W" * 120,
]
CYCLES = [datetime(year, 12, 1, tzinfo=UTC) for year in (2021, 2022, 2023)]


def build_showcase(folder, *, store=None, report=False):
    """Pump P-204 fails eight times as often from 2023 on."""
    plant = Plant(folder, store=store, feeds=("assets", "failures", "sales", "claims"))
    plant.tables["timezone"] = "Europe/Berlin"
    plant.add_asset("P-204", [*[500, 900] * 19, *[70, 110] * 60], of="pumps", name="Feed pump")
    for number in (1, 2, 3):
        plant.add_asset(f"P-20{number}", [500, 900 + 50 * number] * 25, of="pumps")
    for name in HOSTILE_NAMES:
        plant.add_asset(name, [3000, 5000] * 4, of="<b>odd</b>")
    plant.add_failures("P-201", ["<i>yesterday</i>"], mode=HOSTILE_NAMES[0])
    months = [datetime(2022 + month // 12, month % 12 + 1, 15, tzinfo=UTC) for month in range(23)]
    plant.insert("sales", *({"product": "Motor", "sold_at": at, "quantity": 1000} for at in months))
    claims = ({"claimed_at": at, "quantity": 5 + 3 * age} for age, at in enumerate(months))
    plant.insert("claims", *({"product": "Motor"} | claim for claim in claims))
    with Monitor(load_config(plant.config)) as monitor:
        for as_of in CYCLES:
            monitor.run(as_of, tell=report and as_of == CYCLES[-1])
    return plant


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The configuration of the demo, after its two cycles, whose events are still to be told."""
    # It is slow to make and only read, so the processes of one parallel run share it.
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with FileLock(shared / "demo.lock"):
        if not (made := shared / "demo-config").exists():
            made.write_text(str(_run_demo(tmp_path_factory.mktemp("demo"))))
    return load_config(Path(made.read_text()))


def _run_demo(folder):
    story = Demo(folder)
    config = load_config(story.config_path)
    config = config.model_copy(update={"compute": config.compute.model_copy(update={"workers": 1})})
    with Monitor(config) as monitor:
        for as_of in (story.first_cycle, story.second_cycle):
            story.work_until(as_of)
            monitor.run(as_of, tell=False)
    return story.config_path


def show_everything(config):
    """Makes each kind of report, mail and page in this process, and gives what went wrong."""
    maker, flaws = PartMaker(config.reports), []
    with Store(config.store.url) as store, store.reading() as db:
        gatherer = Gatherer(db, last_cycle(db), config.timezone)
        news = stories_of(db, items_of(unreported_events(db), Mutes(db, config)))
        firsts = {(row.kind, row.class_name, row.severity): row for row in rank_fleet(db)[::-1]}
        classes = rank_fleet(db, Filter(kind="class"))
        subjects = sorted({row.subject for row in (*firsts.values(), *classes)})
        reports = [gatherer.news(news, "alert"), gatherer.news([], "fleet")]
        pages = ["/", "/fleet", "/alerts", "/alerts/1", "/quality"]
        pages += [subject_url(*subject) for subject in subjects]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(templates.log, "warning", flaws.append)
            patch.setattr(canvas, "to_svg", lambda *_: "<svg></svg>")  # slow, and not at issue
            client = create_app(config, store).test_client()
            flaws += [page for page in pages if client.get(page).status_code != 200]
            for report in (*reports, *map(gatherer.subject, subjects)):
                for part in ("text", "letter", "html"):
                    maker.make(part, report)
    return flaws + maker.take_flaws()

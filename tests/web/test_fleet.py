"""The fleet table, the search and a subject's figures, against what the records give by hand."""

import csv
import html
import io
import re
from collections import Counter
from contextlib import ExitStack
from datetime import timedelta
from itertools import pairwise

import pytest

from monitor.config import load_config
from monitor.domain.search import stem, words_of
from monitor.store import Store
from monitor.web.app import create_app
from monitor.web.templates import subject_url
from tests.support.databases import scratch_database
from tests.support.plant import Plant, at

DAY = timedelta(days=1)
NOW = at(24 * 1000)
DAYS_AGO = {
    "PK-103": [2, 30, 89, 200, 400],
    "PK-1030": [100, 500],
    "P-007": [10, *range(95, 995, 20)],
    "=Süd": [91],
    "IDLE": [],
    "OLD": [600, 700, 800],
}
HOURS_DOWN = {"PK-103": 24, "PK-1030": 240, "P-007": 1, "=Süd": 2, "OLD": 1}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def works(request, tmp_path_factory):
    """Its last cycle analyses nothing, but by then a failure of =Süd is no longer recent."""
    folder = tmp_path_factory.mktemp("works")
    with ExitStack() as stack:
        on_server = request.param == "postgresql"
        plant = Plant(
            folder, store=on_server and stack.enter_context(scratch_database("postgresql"))
        )
        plant.source["silent_after"] = "10y"
        for name, days in DAYS_AGO.items():
            label = "Boiler feed pump" if name == "PK-103" else None
            retired = NOW - 550 * DAY if name == "OLD" else None
            plant.insert(
                "assets",
                {
                    "asset": name,
                    "class": "pumps",
                    "name": label,
                    "in_service": at(0),
                    "retired": retired,
                },
            )
            for failed in (NOW - ago * DAY for ago in days):
                restored = failed + timedelta(hours=HOURS_DOWN[name])
                mode = "Seal leak" if name.startswith("PK") else "bearing|rotor"
                plant.add_failures(name, [failed], mode=mode, restored_at=restored)
        plant.add_failures("PK-103", [NOW - 30 * DAY + timedelta(hours=1)])
        plant.cycle(NOW - DAY - timedelta(seconds=1))
        assert plant.cycle(NOW).analysed == 0
        config = load_config(plant.config)
        yield create_app(config, stack.enter_context(Store(config.store.url))).test_client()


def words_on(page):
    return " ".join(re.sub("<.*?>", " ", page).split())


def names(works, query):
    return [row["name"] for row in works.get(f"/api/fleet?kind=asset&{query}").json["items"]]


def test_the_figures_are_those_of_the_records(works):
    rows = {row["name"]: row for row in works.get("/api/fleet?retired=true").json["items"]}
    for name, days in DAYS_AGO.items():
        assert rows[name]["failures_90"] == sum(ago < 90 for ago in days)
        assert rows[name]["last_failure_at"] == (
            (NOW - days[0] * DAY).isoformat() if days else None
        )
    assert rows["pumps"]["failures_90"] == 4
    assert rows["PK-1030"]["mtbf"] == pytest.approx((999 * 24 - 2 * 240) / 2, rel=1e-4)
    assert rows["PK-1030"]["availability"] == pytest.approx(1 - 10 / 365)
    assert rows["OLD"]["retired_at"] == (NOW - 550 * DAY).isoformat()


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("sort=last_failure", "PK-103 P-007 =Süd PK-1030 IDLE"),
        ("sort=last_failure&order=asc", "PK-1030 =Süd P-007 PK-103 IDLE"),
        ("sort=failures_90&per_page=2", "PK-103 P-007"),
        ("sort=mtbf&retired=true", "P-007 PK-103 PK-1030 =Süd IDLE OLD"),
        ("sort=mtbf&per_page=2&page=2", "PK-1030 =Süd"),
        ("sort=availability", "PK-1030 PK-103 P-007 =Süd IDLE"),
        ("sort=outlook&per_page=1", "P-007"),
        ("failures_90_min=1&failures_90_max=1", "P-007"),
        ("mtbf_days_min=100&mtbf_days_max=600&sort=name", "PK-103 PK-1030"),
        ("availability_percent_max=98", "PK-1030"),
        ("outlook_min=10", "P-007"),
        (
            f"last_failure_min={NOW - 100 * DAY:%F}&last_failure_max={NOW - 91 * DAY:%F}&sort=mtbf",
            "PK-1030 =Süd",
        ),
        ("retired=only", "OLD"),
        ("q=PK103", "PK-103 PK-1030"),
        ("q=pk 1030", "PK-1030"),
        ("q=pump boiler", "PK-103"),
        ("q=p7", "P-007"),
        ("q=SUD", "=Süd"),
        ("q=leaks seal&sort=name", "PK-103 PK-1030"),
        ("q=rotor&sort=mtbf", "P-007 =Süd OLD"),
        ("q=rotor&sort=mtbf&retired=false", "P-007 =Süd"),
        ("q=rotor boiler", ""),
    ],
)
def test_sorting_filtering_and_searching(works, query, expected):
    assert names(works, query) == expected.split()


def test_a_korean_syllable_is_not_found_inside_another():
    assert stem("펌프") in words_of(["급수 펌프-1"])
    assert stem("퍼") not in words_of(["급수 펌프-1"])


@pytest.mark.parametrize(
    "query",
    [
        "sort=age",
        "order=up",
        "outlook_min=nan",
        "mtbf_days_max=1e400",
        "last_failure_max=9999-12-31",
    ],
)
def test_a_wrong_argument_is_named(works, query):
    response = works.get(f"/api/fleet?{query}")
    assert (response.status_code, query.split("=")[0] in response.json["error"]) == (400, True)


def test_the_export_is_the_whole_table_and_its_cells_stay_text(works):
    page = works.get("/fleet?kind=asset&sort=mtbf&per_page=2").text
    export = works.get(html.unescape(re.search(r'href="(/fleet.csv.*?)"', page)[1]))
    rows = list(csv.DictReader(io.StringIO(export.data.decode("utf-8-sig"))))
    assert [row["name"] for row in rows] == ["P-007", "PK-103", "PK-1030", "'=Süd", "IDLE", "OLD"]
    assert (rows[-1]["retired_at"], rows[1]["failures_90"]) == (f"{NOW - 550 * DAY:%F}", "3")


def test_the_table_shows_what_is_retired_and_which_mode_was_found(works):
    assert re.search("OLD.*Retired", works.get("/fleet").text, re.S)
    assert ">Seal leak</mark> 5 times" in works.get("/fleet?q=seal").text


def test_the_first_page_has_the_year_against_the_one_before_and_the_watch_list(works):
    page = works.get("/").text
    this_month = NOW.replace(day=1)
    years = [this_month.replace(year=NOW.year - back) for back in (0, 1, 2)]
    hours = [
        [HOURS_DOWN[n] for n in DAYS_AGO for ago in DAYS_AGO[n] if start <= NOW - ago * DAY < end]
        for end, start in pairwise(years)
    ]
    said = words_on(page)
    assert "Failures, last 12 months {} {} the year before".format(*map(len, hours)) in said
    assert "Hours down, last 12 months {} {} the year before".format(*map(sum, hours)) in said
    assert re.findall(r"kind=asset&amp;name=.*?>(.*?)<", page) == names(works, "")
    assert "Last 90 days" in works.get("/?kind=asset").text


def test_a_class_has_its_pareto_charts_and_heat_map(works):
    page = works.get(subject_url("class", "pumps")).text
    # PK-103 had not been restored from its last failure when it was analysed.
    assert re.search("Asset Hours down Up to here PK-1030 240 73% PK-103 72 ", words_on(page))
    assert "Mode Hours down Up to here Seal leak 312 " in words_on(page)
    row = re.search('class="heat".*?>PK-103<(.*?)</tr>', page, re.S)[1]
    by_month = Counter(f"{NOW - ago * DAY:%Y-%m}" for ago in DAYS_AGO["PK-103"] if ago < 365)
    assert words_on(f"<{row}").split() == [str(by_month[month]) for month in sorted(by_month)]


def test_an_asset_leads_with_its_figures_and_its_place(works):
    page = words_on(works.get(subject_url("asset", "PK-103")).text)
    lead = page.split("Its failures")[0]
    assert "Last 90 days 3 failures class average 0.8 Worst of 5" in lead
    assert re.search(r"MTBF, whole record 6.5 months class \d+ days 2nd worst of 5", lead)
    assert "Laplace" in page.split("Its failures")[1]


def test_an_assets_history_pages_through_every_failure(works):
    address, days = subject_url("asset", "P-007"), []
    while address:
        page = works.get(address).text
        days += re.findall(r'<tr><td class="whole">(.*?)</td>', page)
        more = re.search(r'rel="next" href="(.*?)#history"', page)
        address = more and html.unescape(more[1])
    assert days == [f"{NOW - ago * DAY:%-d %b %Y}" for ago in DAYS_AGO["P-007"]]
    merged = 2, sum(map(len, DAYS_AGO.values())) + 1
    assert ">{}, {}<".format(*merged) in works.get(subject_url("asset", "PK-103")).text


@pytest.mark.parametrize(("name", "words"), [("IDLE", "None is on record"), ("OLD", "Retired 2")])
def test_an_asset_that_never_failed_or_is_retired_has_its_page(works, name, words):
    assert words in words_on(works.get(subject_url("asset", name)).text)


def test_a_meters_units_are_not_compared_with_hours(plant, client_of):
    plant.tables["classes"] = {"trucks": {"clock": "meter", "meter_unit": "km"}}
    plant.add_asset("pump", [2400] * 4)
    plant.add_asset("truck", of="trucks")
    for number in range(1, 5):
        plant.add_failures("truck", [at(2400 * number)], meter=100 * number)
    plant.cycle(at(9601))
    client = client_of(plant)
    assert names(client, "sort=mtbf") == names(client, "sort=mtbf&order=desc") == ["pump", "truck"]
    assert names(client, "mtbf_days_max=1000") == ["pump"]
    assert "100 km" in client.get(subject_url("asset", "truck")).text


def test_a_running_server_ranks_by_cost_as_soon_as_costs_are_known(plant, client_of):
    plant.add_asset("often", [500] * 18)
    plant.add_asset("dear", [3000] * 3)
    plant.cycle(at(9001))
    client = client_of(plant)
    assert names(client, "") == ["often", "dear"]
    plant.source["failures"] = "SELECT *, iif(asset = 'dear', 9000, 10) AS cost FROM failures"
    plant.cycle(at(9002))
    assert names(client, "") == ["dear", "often"]

"""Every SQL recipe of docs/history.md, run as printed on both stores."""

import re
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.support.databases import engine_for

PAGE = (Path(__file__).parents[2] / "docs" / "history.md").read_text()
RECIPES = dict(re.findall(r"^### (.+?)\n.*?```sql\n(.*?)```", PAGE, re.S | re.M))


def an_estimate_over_time(rows, plant):
    assert len(rows) == 3
    assert rows[-1][1] == plant.latest("P-204", "trend")["beta"]


def bad_actors(rows, plant):
    assert rows[0][:2] == ("P-204", "pumps")
    assert rows[0][2] == pytest.approx(plant.latest("P-204", "prior")["rate"] * 24 * 365.25)


def one_row_an_asset(rows, plant):
    trend = plant.latest("P-204", "trend")
    assert len(rows) == 11
    assert ("P-204", "pumps", trend["failures"], trend["beta"], trend["laplace_p"]) in rows


def as_it_stood_on_a_date(rows, plant):
    assert len(rows) == 11
    assert {str(as_of)[:7] for _, as_of, _ in rows} <= {"2022-11", "2022-12"}


def the_warranty_forecast(rows, plant):
    assert [row[1] for row in rows] == list(range(1, len(rows) + 1))
    assert rows[0][2] == plant.latest("Motor", "warranty")["forecast[1]"]


def live_alerts(rows, plant):
    live = plant.alerts(status="open", direction="worse")
    assert live
    assert sorted(row[3] for row in rows) == sorted(alert["summary"] for alert in live)


def why_an_estimate_is_missing(rows, plant):
    assert ("modes", "skipped") in [row[:2] for row in rows]
    assert all(reason for _, _, reason, _ in rows)


@pytest.mark.parametrize("title", RECIPES)
def test_recipe(each_showcase, title):
    check = globals()[title.lower().replace(" ", "_")]
    check(each_showcase.stored(RECIPES[title]), each_showcase)


def test_the_page_names_every_view_and_column(each_showcase):
    assert len(RECIPES) == PAGE.count("```sql")
    store = sa.inspect(engine_for(each_showcase.tables["store"]["url"]))
    views = [view for view in store.get_view_names() if not view.startswith("stored_")]
    names = {*views, *(column["name"] for view in views for column in store.get_columns(view))}
    assert names - set(re.findall(r"`(\w+)`", PAGE)) == set()

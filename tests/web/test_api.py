import re

import pytest

from tests.support.showcase import HOSTILE_NAMES


def everything(client, address):
    items = []
    while address:
        page = client.get(address).json
        assert len(page["items"]) <= page["per_page"]
        items, address = items + page["items"], page["next"]
    return items


def test_the_fleet_is_ranked_and_paging_misses_nothing(client):
    whole = client.get("/api/fleet").json
    assert everything(client, "/api/fleet?per_page=3") == whole["items"]
    assert whole["total"] == len(whole["items"]) == 14
    assert client.get("/api/fleet?kind=asset").json["items"][0]["name"] == "P-204"
    assert client.get("/api/fleet?page=9").json["items"] == []


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({"q": "FEED"}, ["P-204"]),
        ({"q": "%_"}, [HOSTILE_NAMES[5]]),
        ({"q": "' OR 1=1 --"}, []),
        ({"kind": "product"}, ["Motor"]),
        ({"class": "<b>odd</b>"}, HOSTILE_NAMES),
    ],
)
def test_search(client, query, names):
    found = client.get("/api/fleet", query_string=query).json["items"]
    assert sorted(item["name"] for item in found) == sorted(names)


@pytest.mark.parametrize(
    ("address", "command"),
    [
        ("estimates?subject=P-204&per_page=40", "history --subject P-204"),
        (
            "estimates?latest=1&metric=beta&until=2023-01-01",
            "history --latest --metric beta --until 2023-01-01",
        ),
        ("results?subject=Motor", "history --results --subject Motor"),
        ("alerts?per_page=1", "alerts"),
        ("rejects", "rejects"),
    ],
)
def test_the_rows_are_those_of_the_commands(client, each_showcase, address, command):
    printed = each_showcase.listed(*command.split())
    served = everything(client, f"/api/{address}")
    assert printed
    assert [{name: row[name] for name in printed[0]} for row in served] == printed


def test_alerts_are_filtered_and_have_their_events(client):
    [alert] = client.get("/api/alerts?subject=P-204&kind=trend&status=live").json["items"]
    assert [event["kind"] for event in client.get(f"/api/alerts/{alert['id']}").json["events"]] == [
        "raised"
    ]
    assert client.get("/api/alerts?status=withdrawn").json["items"] == []


def test_a_feeds_counts_add_up(client):
    [feed] = [feed for feed in client.get("/api/feeds").json["items"] if feed["feed"] == "failures"]
    assert feed["rejected"] == 1
    assert feed["read"] == 158 + 3 * 50 + 7 * 8 + 1 == feed["used"] + feed["waiting"] + 1


@pytest.mark.parametrize(
    ("address", "status"),
    [
        *((f"fleet?{query}", 400) for query in ("page=0", "page=x", "page=" + "9" * 30, "q=%00")),
        *((f"fleet?{query}", 400) for query in ("per_page=1001", "kind=pump", "q=" + "x" * 2000)),
        ("estimates?since=soon", 400),
        ("estimates?until=0001-01-01", 400),
        ("alerts/999", 404),
        ("alerts/" + "9" * 30, 404),
        ("nothing", 404),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_request_is_told_why(client, address, status):
    response = client.get(f"/api/{address}")
    assert response.status_code == status
    named = f"'{address.partition('?')[2].partition('=')[0]}'"
    assert re.search(named if status == 400 else "no alert|not found", response.json["error"])

"""What people do through the pages and the API, and who may."""

import re
import threading
from datetime import timedelta

import pytest

from monitor.config import load_config
from monitor.cycle import Monitor
from monitor.store import Store
from monitor.store.alerts import alert_by_id, change_alert
from monitor.web.app import create_app
from tests.support.plant import Plant, at, gaps_of, wait_until
from tests.support.reporting import Desk

READ, WRITE = "read-51c0de", "write-9a77b3"
BEARER = {"Authorization": f"Bearer {WRITE}"}
NOTE = "<b>seal</b> & {{ 7*7 }}\n=1+1 펌프"


def with_alert(desk):
    """Alert 1, on asset P1."""
    desk.add_assets(P1="pumps", P2="pumps")
    with desk.store.writing() as db:
        db.exec_driver_sql("UPDATE subjects SET analysed_at = '2026-06-01T00:00:00+00:00'")
    desk.tell()
    desk.alert("P1")
    return desk


@pytest.fixture
def alerted(desk):
    return with_alert(desk)


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    """A client for the tests whose writes come to nothing."""
    desk = Desk(tmp_path_factory.mktemp("unchanged"))
    with desk.store:
        yield client_at(with_alert(desk))


def client_at(desk, **web):
    desk.tables["web"] = {"write_token": WRITE} | web
    return create_app(desk.config, desk.store).test_client()


def csrf_token(client, **request):
    return re.search(r'name="csrf_token" value="(.+?)"', client.get("/alerts", **request).text)[1]


def signed_in(client, name="Ann", **request):
    form = {"name": name, "token": WRITE}
    assert client.post("/sign-in", data=form, **request).status_code == 303
    return {"csrf_token": csrf_token(client, **request)}


def writes(client):
    routes = client.application.url_map.iter_rules()
    posted = {re.sub("<.*>", "1", route.rule) for route in routes if "POST" in route.methods}
    assert {"/mutes", "/api/alerts/1/acknowledge"} < posted
    return sorted(posted - {"/sign-in"})


def test_without_a_token_for_writing_nothing_can_be_written(alerted, client_of):
    client = client_of(alerted)
    for address in (*writes(client), "/sign-in"):
        response = client.post(address, headers=BEARER)
        assert (response.status_code, "write_token" in response.text) == (403, True)
    assert "<form" not in client.get("/alerts/1").text


def test_the_reading_token_gives_no_write_and_no_cookie(alerted):
    client, reader = client_at(alerted, token=READ), ("ann", READ)
    for address in writes(client):
        assert client.post(address).status_code == 401
        assert client.post(address, auth=reader).status_code == 403
        assert client.post(address, headers={"Authorization": f"Bearer {READ}"}).status_code == 403
        assert client.get(address, headers=BEARER).status_code == 405 or "/api/" in address
    refused = client.post("/sign-in", data={"name": "Ann", "token": READ}, auth=reader)
    assert (refused.status_code, "not the token for writing" in refused.text) == (403, True)
    for response in (refused, client.get("/alerts/1", auth=reader)):
        assert "Set-Cookie" not in response.headers
    assert alerted.alerts()[0].status == "open"


def test_what_a_browser_sends_by_itself_is_not_enough(alerted):
    client, others = client_at(alerted), signed_in(client_at(alerted), "Bob")
    signed_in(client)
    for address in writes(client):
        for form in ({}, {"csrf_token": "ü"}, others):
            assert client.post(address, data=form).status_code == 403
            assert client.post(address, data=form, auth=("ann", WRITE)).status_code == 403
    assert alerted.alerts()[0].status == "open"


def test_an_acknowledgement_has_who_and_when_and_its_note_stays_text(alerted):
    client = client_at(alerted)
    form = signed_in(client) | {"note": NOTE.replace("\n", "\r\n"), "back": "/alerts/1"}
    page = client.post("/alerts/1/acknowledge", data=form, follow_redirects=True).text
    assert "Alert 1 is acknowledged." in page
    for shown in (page, client.get("/alerts").text):
        assert "&lt;b&gt;seal&lt;/b&gt; &amp; {{ 7*7 }}" in shown
        assert "<b>seal" not in shown
    alert = client.get("/api/alerts/1").json
    assert (alert["status"], alert["noted_by"], alert["note"]) == ("acknowledged", "Ann", NOTE)
    said = {"kind": "acknowledged", "at": alert["noted_at"], "note": NOTE, "who": "Ann"}
    assert alert["events"][-1] == said


def test_a_sign_in_holds_on_another_instance_until_the_token_changes(alerted):
    first = client_at(alerted)
    form = signed_in(first)
    cookie = first.get_cookie(first.application.config["SESSION_COOKIE_NAME"])
    assert (cookie.http_only, cookie.same_site, cookie.secure) == (True, "Lax", False)
    for token, status in (("another-4e21", 403), (WRITE, 303)):
        other = client_at(alerted, write_token=token)
        other.set_cookie(other.application.config["SESSION_COOKIE_NAME"], cookie.value)
        assert other.post("/alerts/1/acknowledge", data=form).status_code == status
    first.post("/sign-out", data=form)
    assert first.post("/alerts/1/acknowledge", data=form).status_code == 403


def test_behind_tls_the_cookie_is_kept_to_it(alerted):
    client, form = client_at(alerted, url="https://m.test"), {"name": "Ann", "token": WRITE}
    response = client.post("/sign-in", data=form, headers={"Host": "m.test"})
    assert "Secure" in response.headers["Set-Cookie"]


def test_the_token_for_writing_as_the_password_signs_in(alerted):
    client, login = client_at(alerted, token=READ), ("Bob", WRITE)
    form = {"csrf_token": csrf_token(client, auth=login)}
    assert client.post("/alerts/1/acknowledge", data=form, auth=login).status_code == 303
    assert alerted.alerts()[0].noted_by == "Bob"


@pytest.mark.parametrize("back", ["//other.test", "/\\other.test", "https://other.test", "/\nx"])
def test_a_form_leads_back_to_this_server_only(unchanged, back):
    form = {"name": "Ann", "token": WRITE, "back": back}
    assert unchanged.post("/sign-in", data=form).location == "/"


@pytest.mark.parametrize(
    ("web", "peer", "who"),
    [
        ({"user_header": "X-User"}, "127.0.0.1", "Zoë"),
        ({"user_header": "X-User"}, "192.0.2.7", "Ann (unverified)"),
        ({"user_header": "X-User", "proxies": ["192.0.2.0/28"]}, "192.0.2.7", "Zoë"),
        ({"user_header": "X-User", "proxies": ["192.0.2.0/28"]}, "::1", "Ann (unverified)"),
        ({}, "127.0.0.1", "Ann"),
    ],
)
def test_only_a_trusted_proxy_names_people_and_it_admits_nobody(alerted, web, peer, who):
    client = client_at(alerted, **web)
    client.environ_base |= {"REMOTE_ADDR": peer, "HTTP_X_USER": "Zoë".encode().decode("latin-1")}
    assert client.post("/alerts/1/acknowledge").status_code == 403
    client.post("/alerts/1/acknowledge", data=signed_in(client))
    client.post("/api/alerts/1/acknowledge", json={"who": "Ann"}, headers=BEARER)
    assert [event["who"] for event in client.get("/api/alerts/1").json["events"]][1:] == [who] * 2


@pytest.mark.parametrize(
    ("address", "body", "status", "words"),
    [
        ("alerts/9/acknowledge", {}, 404, "no alert 9"),
        ("alerts/1/acknowledge", {"notes": "x"}, 400, "did you mean 'note'"),
        ("alerts/1/acknowledge", [], 400, "JSON object"),
        ("alerts/1/acknowledge", {"note": 7}, 400, "not text"),
        ("alerts/1/acknowledge", {"note": "a\0"}, 400, "not text"),
        ("alerts/1/acknowledge", {"note": "\ud800"}, 400, "not text"),
        ("alerts/1/acknowledge", {"note": "x" * 2001}, 400, "longer than 2,000"),
        ("alerts/1/restore", {}, 409, "not marked"),
        ("mutes", {"subject": "P1"}, 400, "'until' is missing"),
        ("mutes", {"subject": "P1", "until": "soon"}, 400, "a date such as"),
        ("mutes", {"subject": "P1", "until": "2026-06-03"}, 400, "after 3 Jun 2026"),
        ("mutes", {"subject": "P9", "until": "2027-01-01"}, 404, "no subject"),
        ("actions", {"asset": "P1", "done_at": "May"}, 400, "a time such as"),
        ("actions", {"asset": "P1", "done_at": "0026-05-01"}, 400, "from 1800"),
        ("actions", {"asset": "plant", "done_at": "2026-05-01"}, 404, "no subject"),
        ("actions/7/remove", {}, 404, "id 7"),
        ("mutes/end", {"subject": "P1"}, 409, "not muted"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_wrong_write_is_told_why(unchanged, address, body, status, words):
    response = unchanged.post(f"/api/{address}", json=body, headers=BEARER)
    assert (response.status_code, words in response.json["error"]) == (status, True)


def test_a_refused_form_gives_the_note_back(alerted):
    client = client_at(alerted)
    form = signed_in(client) | {"note": "a long story", "back": "/alerts/1"}
    alerted.move(alerted.alerts()[0], "resolved")
    response = client.post("/alerts/1/acknowledge", data=form)
    assert response.status_code == 409
    assert re.search('already resolved.*a long story.*href="/alerts/1"', response.text, re.S)


def test_a_mute_holds_mail_until_its_day_or_its_end(alerted):
    client = client_at(alerted)
    alerted.alert("P2")
    for name, until in (("P1", "2026-06-06"), ("P2", "2027-01-01")):
        mute = {"subject": name, "until": until, "who": "Ann", "note": "overhaul"}
        assert client.post("/api/mutes", json=mute, headers=BEARER).status_code == 200
    assert [m["until"] for m in client.get("/api/mutes").json["items"]] == [
        "2026-06-06",
        "2027-01-01",
    ]
    assert "Muted until 6 Jun 2026" in client.get("/alerts/1").text
    assert alerted.tell() == alerted.tell() == {}
    [mail] = alerted.tell().values()
    assert ("P1" in mail.text, "P2" in mail.text) == (True, False)
    client.post("/mutes/end", data=signed_in(client) | {"subject": "P2"})
    [mail] = alerted.tell().values()
    assert "P2" in mail.subject
    assert client.get("/api/mutes").json["items"] == []


def test_a_false_alarm_is_not_mailed_when_its_mute_ends(alerted):
    client = client_at(alerted)
    client.post("/api/mutes", json={"subject": "P1", "until": "2026-06-05"}, headers=BEARER)
    assert alerted.tell() == {}
    client.post("/api/alerts/1/false-alarm", headers=BEARER)
    assert alerted.tell() == {}


def test_a_sources_fault_stands_even_as_a_false_alarm(alerted):
    fault, client = alerted.fault(), client_at(alerted)
    marked = client.post(f"/api/alerts/{fault.id}/false-alarm", headers=BEARER).json
    assert (marked["status"], marked["false_alarm"]) == ("acknowledged", True)
    assert "Marked as a false alarm" in client.get(f"/alerts/{fault.id}").text


def test_mail_and_webhook_link_to_each_alerts_page(alerted):
    alerted.tables["web"] = {"url": "https://monitor.example.org/"}
    alerted.tables["webhook"] = {"url": "https://example.org/hook"}
    alerted.alert("P2")
    told = alerted.tell()
    links = [f"https://monitor.example.org/alerts/{number}" for number in (1, 2)]
    assert sorted(event["url"] for event in told.pop("webhook")["events"]) == links
    [mail] = told.values()
    assert sorted(re.findall(r"https://\S+", mail.text)) == links
    assert sorted(re.findall(r'href="(.+?)"', mail.html)) == links


@pytest.fixture
def worn(tmp_path, store_url):
    """Real cycles have raised an alert on P-204, and it goes on failing."""
    plant = Plant(tmp_path, store=store_url)
    plant.tables["web"] = {"write_token": WRITE}
    times = plant.add_asset("P-204", [*[500, 900] * 15, *[70, 110] * 30])
    plant.cycle(at(10))
    plant.cycle(times[-20])
    [alert] = plant.alerts(kind="trend", status="open")
    return plant, f"/api/alerts/{alert['id']}", times[-20]


def test_a_false_alarm_marked_during_a_cycle_stays_closed_until_it_is_restored(worn, client_of):
    plant, address, now = worn
    client, answers = client_of(plant), []

    def meanwhile(what, *_):
        if what.startswith("analysing") and not answers:
            answers.append(
                client.post(f"{address}/false-alarm", json={"who": "Ann"}, headers=BEARER)
            )

    with Monitor(load_config(plant.config), meanwhile) as running:
        for days in (20, 40):
            running.run(now + timedelta(days=days), tell=False)
    assert answers[0].status_code == 200
    [alert] = plant.alerts(kind="trend")
    assert (alert["status"], alert["false_alarm"], alert["noted_by"]) == ("withdrawn", True, "Ann")
    assert plant.stored("SELECT noted_by FROM alert_history WHERE false_alarm") == [("Ann",)]
    assert "<svg" in client.get(address.removeprefix("/api")).text

    assert client.post(f"{address}/restore", headers=BEARER).json["status"] == "open"
    plant.cycle(now + timedelta(days=60))
    life = [event["kind"] for event in client.get(address).json["events"]]
    assert life == ["raised", "false alarm", "restored"]


def test_a_bad_actor_that_is_a_false_alarm_is_not_raised_again_as_its_dates_move(plant, client_of):
    plant.tables["web"] = {"write_token": WRITE}
    for number in range(12):
        plant.add_asset(f"P{number}", gaps_of(number, (30, 2000)), of="pumps")
    plant.add_asset("BAD", gaps_of(99, (200, 250)), of="pumps")
    plant.cycle(at(10_000))
    [alert] = plant.alerts(subject="BAD", kind="rate")
    client_of(plant).post(f"/api/alerts/{alert['id']}/false-alarm", headers=BEARER)
    for hours in (15_000, 25_000, 40_000):
        plant.cycle(at(hours))
    assert [each["status"] for each in plant.alerts(subject="BAD", kind="rate")] == ["withdrawn"]


def test_an_action_entered_during_a_cycle_is_judged_and_can_be_taken_back(worn, client_of):
    plant, address, now = worn
    client, answers = client_of(plant), []
    action = {"asset": "P-204", "done_at": f"{now:%F}", "note": NOTE, "who": "Ann"}

    def meanwhile(what, *_):
        if what.startswith("analysing") and not answers:
            answers.extend(client.post("/api/actions", json=action, headers=BEARER) for _ in "12")

    with Monitor(load_config(plant.config), meanwhile) as running:
        for hours in (200, 201):
            running.run(now + timedelta(hours=hours), tell=False)
    [listed] = client.get("/api/actions?asset=P-204").json["items"]
    assert [listed] == plant.listed("actions")
    assert (listed["verdict"], listed["entered_by"], listed["note"]) == ("too early", "Ann", NOTE)
    for page in (address.removeprefix("/api"), "/subject?name=P-204"):
        assert re.search("Ann.*&lt;b&gt;seal", client.get(page).text, re.S)
    client.post(f"/api/actions/{answers[0].json['id']}/remove", headers=BEARER)
    assert client.get("/api/actions").json["items"] == []


def test_the_table_and_the_first_page_show_what_is_acknowledged(worn, client_of):
    client = client_of(worn[0])

    def found():
        return [
            client.get(f"/api/fleet?alert={a}").json["total"]
            for a in ("open", "acknowledged", "none")
        ]

    assert (found(), "times as often since" in client.get("/").text) == ([1, 0, 0], True)
    for alert in client.get("/api/alerts?status=open").json["items"]:
        client.post(f"/api/alerts/{alert['id']}/acknowledge", headers=BEARER)
    assert (found(), "No alert is waiting" in client.get("/").text) == ([0, 1, 0], True)
    assert '"badge">Acknowledged<' in client.get("/fleet").text


@pytest.mark.parametrize("store_url", ["postgresql"], indirect=True)
def test_an_acknowledgement_does_not_revive_what_a_cycle_is_resolving(worn, client_of):
    plant, address, _ = worn
    client, answers = client_of(plant), []
    person = threading.Thread(
        target=lambda: answers.append(client.post(f"{address}/acknowledge", headers=BEARER))
    )
    waiting = """SELECT 1 FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock'"""
    with Store(load_config(plant.config).store.url) as store, store.writing() as db:
        change_alert(db, alert_by_id(db, int(address.split("/")[-1])), status="resolved")
        person.start()
        wait_until(lambda: plant.stored(waiting), 30)
    person.join()
    assert answers[0].status_code == 409
    assert client.get(address).json["status"] == "resolved"

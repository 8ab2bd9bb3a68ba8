"""Whatever stops the monitor's own work is shown everywhere, and told by whatever still works."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
import pytest

from monitor.analyses.run import tasks
from monitor.config import load_config
from monitor.store import Store
from monitor.web import serving
from monitor.web.app import create_app
from tests.support.plant import Plant, at, wait_until
from tests.support.smtp import free_port, http_receiver
from tests.support.throwaway import Postgres, small_disk

WEEK = 168


@pytest.fixture
def receiver():
    with http_receiver() as server:
        yield server


@pytest.fixture
def watched(plant, mail_server, receiver):
    """Past its baseline, with mail and a heartbeat."""
    plant.add_asset("A", [24] * 5)
    plant.cycle(at(120))
    plant.stored("UPDATE events SET reported = true RETURNING 1")
    plant.tables["email"] = mail_server.settings()
    plant.tables["heartbeat"] = {"url": f"{receiver.url}/secret-beat"}
    return plant


def shown(plant):
    """The word of `/healthz`, once the banner, `status`, the JSON and the gauges agree with it."""
    config = load_config(plant.config)
    with Store(config.store.url) as store:
        client = create_app(config, store).test_client()
        health, page, status = (
            client.get(path) for path in ("/healthz", "/quality", "/api/status")
        )
        gauges = client.get("/metrics").text
    troubles = plant.listed("status")["troubles"]
    assert (health.status_code, status.json["troubles"]) == (503 if troubles else 200, troubles)
    assert status.json["status"] == health.json["status"]
    for trouble in troubles:
        assert f"<strong>{trouble['headline']}.</strong>" in page.text
        assert f'monitor_trouble{{kind="{trouble["topic"]}"}} 1.0' in gauges
        assert trouble["detail"] in plant.command("status", "--format", "table").out
    return health.json["status"]


def subjects(mail_server, address="ann@example.org"):
    return [mail.message["Subject"] for mail in mail_server.mail_for(address)]


def test_a_cluster_that_is_down_is_told_once_a_week_until_it_is_back(
    watched, mail_server, receiver
):
    watched.add_failures("A", [at(130)])
    watched.tables["compute"] = {"dask": f"tcp://127.0.0.1:{free_port()}", "dask_timeout": "0.1s"}
    for hours, mails in ((131, 1), (132, 1), (131 + WEEK, 2)):
        watched.run(at(hours), status=1)
        assert subjects(mail_server) == ["Notice: Analyses are not being done"] * mails
    assert "Dask scheduler" in mail_server.received[0].text
    assert (shown(watched), receiver.posted) == ("work undone", [])
    watched.command("report", "--output", report := watched.folder / "fleet.html")
    assert "but the figures are out of date" in report.read_text()

    watched.tables["compute"] = {"workers": 1}
    for hours in (300, 301):
        watched.run(at(hours))
    assert subjects(mail_server)[2:] == ["Notice: Analyses are being done again"]
    assert (shown(watched), len(receiver.posted)) == ("ok", 2)


def test_failed_analyses_stay_a_trouble_when_nothing_is_due(watched, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "_code", lambda _: 1 / 0)
        watched.run(at(121), "--full", status=1)
    assert "no heartbeat was sent" in watched.run(at(122))["warnings"][0]
    assert shown(watched) == "work undone"
    watched.run(at(123), "--full")
    assert shown(watched) == "ok"


@pytest.mark.parametrize(
    ("step", "word"), [("judge", "work undone"), ("report", "report unwritten")]
)
def test_a_step_that_throws_is_mailed(watched, mail_server, monkeypatch, step, word):
    monkeypatch.setattr(f"monitor.cycle.{step}", lambda *_, **__: 1 / 0)
    watched.run(at(121), status=1)
    [mail] = mail_server.received
    assert f"the {step} step failed" in " ".join(mail.text.split())
    assert shown(watched) == word


def test_a_notice_shares_the_one_mail_of_its_cycle(watched, mail_server, monkeypatch):
    watched.skip_drawing()
    watched.source["failures"] = "SELECT * FROM no_such_table"
    monkeypatch.setattr("monitor.cycle.analyse", lambda *_, **__: 1 / 0)
    for hours in (121, 122):
        watched.run(at(hours), status=1)
    [mail] = mail_server.received
    assert "cannot be read" in mail.message["Subject"]
    assert "Analyses are not being done" in mail.text


def test_mail_that_stays_unsent_is_told_to_the_others(watched, mail_server, receiver):
    watched.skip_drawing()
    watched.tables["email"]["to"] = ["ann@example.org", "bob@example.org"]
    watched.tables["webhook"] = {"url": f"{receiver.url}/hook"}
    watched.tables["reports"]["digest"] = "monthly"
    mail_server.refuse["bob@example.org"] = "451 try later"
    for hours, told in ((121, 0), (121.5, 0), (122, 1), (123, 1)):
        watched.run(at(hours), status=1)
        assert subjects(mail_server)[1:] == ["Notice: Messages are not going out"] * told
    assert "bob@example.org" in mail_server.received[1].text
    body = json.loads(receiver.posted[1].body)
    assert (body["occasion"], body["notices"][0]["topic"]) == ("notice", "unsent")

    del watched.tables["reports"]
    watched.run(at(124), status=1)
    assert shown(watched) == "mail unsent"
    watched.command("outbox", "drop", "--recipient", "bob@example.org")
    assert shown(watched) == "ok"
    assert [posted.path for posted in receiver.posted] == ["/hook"] * 2


def test_a_report_that_could_not_be_written_shows_until_one_can_be(watched, mail_server):
    (watched.folder / "reports").write_text("a file where the folder should be")
    watched.tables["reports"] = {"digest": "monthly"}
    for hours in (121, 122):
        watched.run(at(hours))
        assert shown(watched) == "report unwritten"
    [mail] = mail_server.received
    assert "The report was not filed: cannot write into" in mail.text

    (watched.folder / "reports").unlink()
    watched.run(at(123))
    assert (shown(watched), [*(watched.folder / "reports").iterdir()]) == ("ok", [])


def test_an_open_source_alert_is_told_again_until_it_is_acknowledged(watched, mail_server):
    watched.skip_drawing()
    watched.source["failures"] = "SELECT * FROM no_such_table"
    for hours in (121, 120 + WEEK, 121 + WEEK, 122 + WEEK, 121 + 2 * WEEK):
        watched.run(at(hours), status=1)
    told = [f"{word}: Source plant cannot be read" for word in ("Data problem", *["Reminder"] * 2)]
    assert subjects(mail_server) == told
    assert "first told 14 days ago" in mail_server.received[-1].text

    [alert] = watched.alerts(kind="source")
    watched.command("alerts", "ack", alert["id"])
    watched.run(at(121 + 4 * WEEK), status=1)
    assert subjects(mail_server) == told


def test_a_heartbeat_that_fails_is_a_warning_that_keeps_its_address_secret(watched, receiver):
    assert watched.run(at(121))["warnings"] == []
    assert [(posted.path, posted.body) for posted in receiver.posted] == [("/secret-beat", b"")]
    receiver.answer = lambda _: (404, b"no /secret-beat here")
    watched.run(at(122))
    assert watched.listed("status")["last_cycle"]["warnings"] == [
        "no heartbeat was sent: its address answered 404"
    ]


def test_the_daemon_beats_only_while_its_cycles_are_good(plant, receiver):
    plant.tables |= {"heartbeat": {"url": receiver.url}, "schedule": {"every": "0.2s"}}
    plant.skip_drawing()
    plant.cycle(None)
    plant.stored("UPDATE events SET reported = true RETURNING 1")
    with plant.serving():
        wait_until(lambda: len(receiver.posted) >= 2)
        plant.sql("DROP TABLE failures")
        wait_until(lambda: "no such table" in plant.log)
        beats = len(receiver.posted)
        plant.wait_for_cycles(2)
        assert len(receiver.posted) == beats


@contextmanager
def frozen(pid_file):
    server = psutil.Process(int(pid_file.read_text().split()[0]))
    with ExitStack() as thaw:
        server.suspend()
        thaw.callback(server.resume)
        for process in server.children():
            with suppress(psutil.NoSuchProcess):
                process.suspend()
                thaw.callback(process.resume)
        yield


def test_health_answers_while_the_store_is_frozen_and_pages_pile_up(tmp_path):
    def get(path, seconds=60):
        try:
            with urlopen(url + path, timeout=seconds) as response:
                return response.status, response.read().decode()
        except HTTPError as error:
            with error:
                return error.code, error.read().decode()

    with small_disk() as disk, Postgres(disk) as postgres:
        plant = Plant(tmp_path, store=postgres.url)
        plant.tables["web"] = {"listen": "127.0.0.1:0"}
        plant.cycle(None)
        with serving(load_config(plant.config)) as url, ThreadPoolExecutor(70) as readers:
            wait_until(lambda: get("/healthz")[0] == 200)
            with frozen(disk / "postgres" / "postmaster.pid"):
                pages = [readers.submit(get, "/api/feeds") for _ in range(70)]
                wait_until(lambda: any(page.done() for page in pages))
                for _ in range(3):
                    status, body = get("/healthz", seconds=5)
                    assert (status, json.loads(body)) == (503, {"status": "store unreachable"})
                assert "monitor_store_up 0.0" in get("/metrics", seconds=5)[1]
            assert {page.result()[0] for page in pages} == {200, 503}
            wait_until(lambda: get("/healthz")[0] == 200)

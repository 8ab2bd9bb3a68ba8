"""The daemon, as a real process."""

import io
import json
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from pypdf import PdfReader

from monitor.domain.analyses import ANALYSES
from tests.support.data import ROOT
from tests.support.plant import Plant, gaps_of, wait_until


@pytest.mark.pdf
def test_rows_inserted_while_it_runs_give_one_mail_whose_pdf_names_the_asset(
    tmp_path, store_url, postgres_url, mail_server
):
    plant = Plant(tmp_path, store=store_url, source=postgres_url)
    plant.tables |= {"email": mail_server.settings(), "schedule": {"every": "0.5s"}}
    now = datetime.now(UTC)
    healthy = [now - timedelta(days=9, hours=h) for h in gaps_of(0, (40, 300)).cumsum()]
    plant.add_failures("P-204", healthy)

    with plant.serving() as process:
        mail_server.wait_for(1, seconds=240)
        second = plant.command("run")
        assert (second.status, "another instance" in second.err) == (3, True)
        assert plant.command("serve").status == 3

        plant.add_failures("P-204", [now - timedelta(hours=7 * n) for n in range(25)])
        alert = mail_server.wait_for(2, seconds=120)[1]
        [pdf] = [body for name, body in alert.attachments.items() if name.endswith(".pdf")]
        assert "P-204" in PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
        assert "P-204" in alert.message["Subject"]
        assert plant.command("alerts", "ack", plant.alerts(kind="trend")[0]["id"]).status == 0

        plant.wait_for_cycles(4)
        assert len(mail_server.received) == 2
        process.terminate()
        assert process.wait(60) == 0
    assert plant.log.endswith("stopped\n")


def test_unsent_mail_does_not_wait_for_a_daily_schedule(plant, mail_server):
    plant.tables |= {"email": mail_server.settings(), "schedule": {"cron": "0 6 1 1 *"}}
    plant.skip_drawing()
    mail_server.stop()
    with plant.serving():
        plant.wait_for_cycles(1)
        [unsent] = plant.listed("status")["unsent"]
        assert (unsent["attempts"], bool(unsent["error"])) == (1, True)
        mail_server.start()
        with_no_wait = "UPDATE outbox SET retry_at = NULL RETURNING 1"
        assert plant.stored(with_no_wait)
        mail_server.wait_for(1)
        assert plant.log.count("Cycle as of") == 1


def test_a_standby_takes_over_when_the_working_instance_dies(tmp_path, postgres_url):
    first, second = (Plant(tmp_path / name, store=postgres_url) for name in ("first", "second"))
    for plant in (first, second):
        plant.tables["schedule"] = {"every": "0.3s"}
        plant.skip_drawing()
    with first.serving() as working:
        first.wait_for_cycles(1)
        with second.serving("--standby") as standby:
            wait_until(lambda: "standing by" in second.log)
            first.wait_for_cycles(3)
            assert "Cycle" not in second.log

            working.kill()
            second.wait_for_cycles(2)
            standby.send_signal(signal.SIGINT)
            assert standby.wait(60) == 0


@pytest.mark.long
def test_500_cycles_grow_neither_memory_nor_connections(plant_on_each_store):
    plant = plant_on_each_store
    line = [
        sys.executable,
        "-m",
        "tests.support.endurance",
        plant.folder,
        plant.tables["store"]["url"],
    ]
    ran = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    after_100, after_500 = map(json.loads, ran.stdout.splitlines())
    assert after_500["megabytes"] - after_100["megabytes"] < 5
    assert after_500["descriptors"] <= after_100["descriptors"]
    assert after_500["threads"] <= after_100["threads"]
    done = plant.stored("SELECT analysis FROM result_latest WHERE status = 'ok' AND cycle > 400")
    assert {analysis for (analysis,) in done} == set(ANALYSES)

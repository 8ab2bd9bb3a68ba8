"""The daemon, as a real process."""

import io
import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from pypdf import PdfReader

from tests.support.data import ROOT
from tests.support.plant import Plant, gaps_of, wait_until


@contextmanager
def serving(plant, *flags):
    with plant.start("serve", *flags) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_cycles(plant, more):
    target = plant.log.count("Cycle as of") + more
    wait_until(lambda: plant.log.count("Cycle as of") >= target)


def test_rows_inserted_while_it_runs_give_one_mail_whose_pdf_names_the_asset(
    tmp_path, store_url, postgres_url, mail_server
):
    plant = Plant(tmp_path, store=store_url, source=postgres_url)
    plant.tables |= {"email": mail_server.settings(), "schedule": {"every": "0.5s"}}
    now = datetime.now(UTC)
    healthy = [now - timedelta(days=9, hours=h) for h in gaps_of(0, (40, 300)).cumsum()]
    plant.add_failures("P-204", healthy)

    with serving(plant) as process:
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

        wait_for_cycles(plant, 4)
        assert len(mail_server.received) == 2
        process.terminate()
        assert process.wait(60) == 0
    assert plant.log.endswith("stopped\n")


def test_unsent_mail_does_not_wait_for_a_daily_schedule(plant, mail_server):
    plant.tables |= {"email": mail_server.settings(), "schedule": {"cron": "0 6 1 1 *"}}
    plant.tables["reports"] = {"timeout": "0.001s"}
    mail_server.stop()
    with serving(plant):
        wait_for_cycles(plant, 1)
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
        plant.tables |= {"schedule": {"every": "0.3s"}, "reports": {"timeout": "0.001s"}}
    with serving(first) as working:
        wait_for_cycles(first, 1)
        with serving(second, "--standby") as standby:
            wait_until(lambda: "standing by" in second.log)
            wait_for_cycles(first, 3)
            assert "Cycle" not in second.log

            working.kill()
            wait_for_cycles(second, 2)
            standby.send_signal(signal.SIGINT)
            assert standby.wait(60) == 0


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

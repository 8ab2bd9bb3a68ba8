"""kill -9 anywhere in a cycle loses nothing."""

import random
import signal
import time
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from monitor.store.tables import metadata
from tests.support.databases import engine_for
from tests.support.killer import killer_of
from tests.support.plant import at, gaps_of, wait_until

STATE = (
    "SELECT feed_id, key, copy, subject, body, problem FROM records",
    "SELECT as_of, subject, analysis, metric, key, value, lower, upper FROM estimate_latest",
    "SELECT kind, subject, direction, severity, status, historical, changed_at, detected_at, "
    "raised_at, summary FROM alert_history",
    # PostgreSQL skips the ids of a killed transaction, so a followed alert is named by its kind.
    "SELECT e.kind, coalesce(followed.kind, e.note) FROM events e "
    "LEFT JOIN alerts a ON a.id = e.alert_id AND e.kind = 'raised' "
    "LEFT JOIN alerts followed ON followed.id = a.follows_id WHERE e.reported",
)
AS_OF = at(12_000)


def prepare(plant, mail_server):
    """A store with a past, and a cycle ahead with new, edited, deleted and unusable rows."""
    plant.tables["email"] = mail_server.settings()
    plant.tables["schedule"] = {"refresh": "10y"}
    plant.source["silent_after"] = "10y"
    times = plant.add_asset("P-204", gaps_of(0, (30, 250)), of="pump")
    plant.add_asset("P-205", gaps_of(1, (8, 250)), of="pump")
    plant.run(times[-1])
    plant.add_failures("P-204", [times[-1] + timedelta(hours=h) for h in range(9, 200, 9)])
    plant.add_failures("P-205", ["never"])
    plant.sql(
        "UPDATE failures SET mode = 'seal', updated_at = :t WHERE id = 3", t=datetime.now(UTC)
    )
    plant.sql("DELETE FROM failures WHERE id = 33")
    mail_server.received.clear()


def snapshot(plant):
    """Gives a function that puts the store back as it is now."""
    engine = engine_for(plant.tables["store"]["url"])
    with engine.connect() as db:
        rows = {
            t: [row._asdict() for row in db.execute(t.select())] for t in metadata.sorted_tables
        }

    def restore():
        with engine.begin() as db:
            for table in reversed(rows):
                db.execute(table.delete())
            for table in filter(rows.get, rows):
                db.execute(table.insert(), rows[table])

    return restore


def state(plant):
    return [Counter(plant.stored(query)) for query in STATE]


@pytest.mark.long
def test_a_cycle_killed_at_50_seeded_points_is_finished_by_the_next(
    plant_on_each_store, mail_server, request
):
    plant = plant_on_each_store
    plant.skip_drawing()  # drawing is killed in the test below
    prepare(plant, mail_server)
    restore = snapshot(plant)
    request.addfinalizer((stack := ExitStack()).close)
    killer = stack.enter_context(killer_of(plant, AS_OF))
    restore()
    mail_server.received.clear()
    status, points = killer()
    expected = state(plant)
    [undisturbed] = mail_server.received
    assert (status, "P-204" in undisturbed.text, all(expected)) == (0, True, True)

    accepted = points.index("accepted") + 1
    recorded = points.index("commit", accepted) + 1
    others = sorted(set(range(1, len(points) + 1)) - {accepted - 1, accepted, recorded})
    for point in [accepted - 1, accepted, recorded, *random.Random(5).sample(others, 47)]:
        restore()
        mail_server.received.clear()
        assert killer(point)[0] == -signal.SIGKILL
        assert killer()[0] == 0
        assert state(plant) == expected, f"killed at point {point}"
        mails = [mail.message for mail in mail_server.received]
        assert len(mails) == (2 if accepted <= point <= recorded else 1), f"killed at point {point}"
        assert len({mail["Message-ID"] for mail in mails}) == 1
        assert mails[0]["Subject"] == undisturbed.message["Subject"]


@pytest.mark.pdf
def test_a_kill_while_the_report_is_drawn_leaves_no_process_and_loses_no_mail(plant, mail_server):
    prepare(plant, mail_server)
    with plant.start("run", "--as-of", AS_OF.isoformat()) as process:
        wait_until(lambda: plant.stored("SELECT 1 FROM events WHERE NOT reported"))
        children = wait_until(psutil.Process(process.pid).children)
        time.sleep(0.5)
        process.kill()
    wait_until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children), 60)
    assert mail_server.received == []

    plant.run(AS_OF)
    [mail] = mail_server.received
    assert any(name.endswith(".pdf") for name in mail.attachments)

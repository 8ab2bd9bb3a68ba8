"""What a mute holds back stays held, and is told as it stands when the mute ends."""

from datetime import date

import pytest

from monitor.config import load_config
from monitor.store import Store
from monitor.store.mutes import EnteredMute, add_mute
from tests.support.plant import at


def mute(plant, until, hours):
    with Store(load_config(plant.config).store.url) as store, store.writing() as db:
        add_mute(db, EnteredMute("asset", "P", until, None, "Ann", at(hours)))


@pytest.fixture
def muted(plant, mail_server):
    """An asset that was alerted under a mute. Only the baseline has been mailed."""
    plant.tables["email"], plant.source["silent_after"] = mail_server.settings(), "10y"
    plant.skip_drawing()
    plant.add_asset("P", [*[290, 310] * 20, *[30] * 30])
    plant.run(at(12_000))
    mute(plant, date(2100, 1, 1), 12_000)
    assert plant.run(at(12_900))["alerts"]
    assert len(mail_server.received) == 1
    return plant


def test_a_new_tag_does_not_let_a_muted_alert_out(muted, mail_server):
    for table in ("assets", "failures"):
        muted.sql(f"UPDATE {table} SET asset = 'Q'")
    muted.run(at(12_901))
    assert muted.alerts(subject="Q", kind="trend")
    assert len(mail_server.received) == 1


def test_a_held_alert_is_mailed_with_its_present_figures(muted, mail_server):
    [before] = muted.alerts(kind="trend")
    muted.add_failures("P", [at(12_900 + 10 * step) for step in range(1, 11)])
    muted.run(at(13_000))
    mute(muted, None, 13_000)
    muted.run(at(13_001))
    [now] = muted.alerts(id=before["id"])
    headline = now["summary"].split(":")[0].split(". ")[0]
    assert headline not in before["summary"]
    [told] = mail_server.received[1:]
    assert headline in " ".join(told.text.split())


def test_an_alert_that_came_and_went_is_not_mailed_when_its_mute_is_ended_early(muted, mail_server):
    muted.sql("UPDATE assets SET retired = :at", at=at(12_950))
    muted.run(at(13_000))
    assert {alert["status"] for alert in muted.alerts()} == {"resolved"}
    mute(muted, None, 13_001)
    muted.run(at(13_002))
    assert len(mail_server.received) == 1

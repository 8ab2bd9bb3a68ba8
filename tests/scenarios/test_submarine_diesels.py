"""Two real engines in PostgreSQL, replayed: Halfbeak deteriorated and Grampus did not."""

from tests.support.data import field
from tests.support.plant import Plant, at


def loaded(tmp_path, url, name, rows, column):
    plant = Plant(tmp_path, source=url)
    repairs = [row for row in rows if row["event"].lower() in ("report", "repair")]
    times = [at(round(1000 * float(row[column]))) for row in repairs]
    plant.insert("assets", {"asset": name, "in_service": at(0)})
    plant.add_failures(name, times)
    return plant, times


def test_halfbeak_is_mailed_as_worse_by_its_30th_failure(tmp_path, postgres_url, mail_server):
    plant, times = loaded(tmp_path, postgres_url, "Halfbeak", field("halfbeak.csv"), "hours")
    plant.tables["email"] = mail_server.settings()
    plant.skip_drawing()
    for failed_at in times[:30]:
        plant.run(failed_at)
    [alert] = plant.alerts(kind="trend")
    assert (alert["direction"], alert["historical"]) == ("worse", False)
    assert sum(alert["summary"][:30] in " ".join(m.text.split()) for m in mail_server.received) >= 1


def test_grampus_is_never_alerted(tmp_path, postgres_url):
    plant, times = loaded(tmp_path, postgres_url, "Grampus", field("grampus.csv"), "kilohours")
    assert len(times) > 50
    for failed_at in times:
        plant.cycle(failed_at)
    assert plant.alerts() == []

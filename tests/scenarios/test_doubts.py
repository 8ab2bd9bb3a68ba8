"""Imports, repeated calls and mistyped meters, in `check`, `analyze` and the cycle alike."""

from datetime import timedelta

import numpy as np
import pytest

from tests.support.plant import Plant, at, gaps_of, monitor

IMPORTED = 30_000


def plant_with_import(plant, owners):
    for n in range(12):
        plant.add_asset(f"A{n}", gaps_of(n, (40, 900)), of="pump")
    plant.cycle(at(IMPORTED - 24))
    for place, owner in enumerate(owners):
        plant.add_failures(f"A{owner}", [at(IMPORTED + place * 20 / 3600)])


@pytest.mark.parametrize("owners", [[3] * 30, list(range(12)) * 8], ids=["one asset", "in turn"])
def test_an_import_is_one_incident_of_each_asset_and_no_critical_alert(plant, owners):
    plant_with_import(plant, owners)
    told = f"{len(owners)} failures are stamped seconds apart on {at(IMPORTED):%Y-%m-%d}"
    assert told in plant.cautions()
    assert told in plant.cycle(at(IMPORTED + 2)).warnings[0]
    plant.cycle(at(IMPORTED + 1000))
    assert plant.latest("pump", "records")["rows_merged"] == len(owners) - len(set(owners))
    assert not plant.alerts(severity="critical")


@pytest.mark.parametrize(("others", "severity"), [(0, "critical"), (9, "warning")])
def test_an_alert_that_a_bunch_sets_off_waits_for_another_failure_to_be_critical(
    plant, others, severity
):
    for n in range(12):
        plant.add_asset(f"A{n}", gaps_of(n, (30, 3000)), of="pump")
    times = plant.add_asset("P", gaps_of(12, (15, 3000), (20, 60)), of="pump")
    tipping = next(t for t in times[16:] if plant.cycle(t) and plant.alerts(subject="P"))
    plant.add_failures("A0", [tipping + timedelta(seconds=n + 1) for n in range(others)])
    plant.cycle(tipping + timedelta(minutes=1))
    assert plant.alerts(subject="P", kind="trend")[0]["severity"] == severity
    plant.cycle(times[-1])
    assert plant.alerts(subject="P", kind="trend")[0]["severity"] == "critical"


def test_a_bunch_that_grows_or_goes_gives_the_answer_of_a_fresh_store(plant_on_each_store):
    plant = plant_on_each_store
    plant.add_failures("A", [at(10), at(500), at(500.01)])
    plant.cycle(at(500.015))
    assert plant.latest("A", "records")["rows_merged"] == 0
    plant.add_failures("B", [at(500.02 + n / 100) for n in range(8)])
    plant.cycle(at(501))
    assert plant.latest("A", "records")["rows_merged"] == 1
    plant.sql("DELETE FROM failures WHERE asset = 'B'")
    plant.command("confirm", "plant")
    plant.cycle(at(530))
    assert plant.latest("A", "records")["rows_merged"] == 0


def test_repeated_calls_suggest_a_span_until_it_is_set(tmp_path):
    plant, hours = Plant(tmp_path), np.cumsum(gaps_of(3, (48, 480)))
    times = [at(each) for each in sorted([*hours, *(hours[::4] + 4 / 60)])]
    plant.add_failures("P", times)
    assert "12 failures come within 5m" in plant.command("check").out
    assert 'set merge_within = "5m"' in plant.cycle(times[-1]).warnings[0]
    plant.tables["analysis"] = {"merge_within": "5m"}
    plant.cycle(times[-1])
    assert "merge_within" not in plant.cautions() + plant.command("status").out

    (tmp_path / "calls.csv").write_text("asset,failed_at\n" + "".join(f"P,{t}\n" for t in times))
    assert "set --merge-within 5m" in monitor("analyze", tmp_path / "calls.csv").err


def test_a_mistyped_reading_is_pointed_out(plant):
    plant.tables["analysis"] = {"clock": "meter"}
    plant.add_asset("T")
    for place, reading in enumerate([1000, 2100, 29_000, 4000, 5050], 1):
        plant.add_failures("T", [at(240 * place)], meter=reading)
    told = "29,000 of 'T' on 2020-01-31, taken as mistyped"
    assert told in plant.cautions()
    assert told in plant.cycle(at(1300)).warnings[0]
    assert plant.latest("T", "records")["exposure"] == 5050

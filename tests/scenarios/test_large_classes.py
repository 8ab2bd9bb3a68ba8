"""The daemon leaves a large class's own results for a while, and never its assets'."""

import pytest

from monitor.store import subjects
from tests.support.plant import Plant, at, gaps_of

NOW = 9000


@pytest.fixture
def pumps(plant_on_each_store, monkeypatch):
    monkeypatch.setattr(subjects, "LARGE_CLASS", 100)
    plant = plant_on_each_store
    plant.source["silent_after"] = "10y"
    for seed in range(9):
        plant.add_asset(f"P{seed}", gaps_of(seed, (12, 400)), of="pump")
    plant.add_asset("F", gaps_of(9, (12, 400)), of="fan")
    plant.cycle(at(NOW))
    return plant


def test_a_few_failures_reach_their_assets_at_once_and_their_class_within_the_limit(pumps):
    for asset in ("P0", "F"):
        pumps.add_failures(asset, [at(NOW + 0.5)])
    summary = pumps.cycle(at(NOW + 1), back_off=True)
    assert (summary.analysed, summary.classes, pumps.latest("fan", "trend")["failures"]) == (
        2,
        1,
        13,
    )
    fresh = Plant(pumps.folder / "fresh", source=pumps.source_url)
    fresh.cycle(at(NOW + 1))
    for analysis in ("prior", "outlook", "trend_watch"):
        assert pumps.latest("P0", analysis) == fresh.latest("P0", analysis) != {}

    assert [pumps.cycle(at(NOW + h), back_off=True).classes for h in (11, 12, 13)] == [0, 1, 0]
    assert pumps.latest("pump", "trend")["failures"] == 9 * 12 + 1


def test_many_failures_a_single_run_and_a_limit_of_nothing_do_not_wait(pumps):
    pumps.add_failures("P0", [at(NOW + n / 10) for n in range(1, subjects.FEW_FAILURES + 1)])
    assert pumps.cycle(at(NOW + 3), back_off=True).classes == 1
    pumps.add_failures("P1", [at(NOW + 3.5)])
    assert pumps.cycle(at(NOW + 4)).classes == 1
    pumps.tables["schedule"] = {"large_classes": "0s"}
    pumps.add_failures("P2", [at(NOW + 4.5)])
    assert pumps.cycle(at(NOW + 5), back_off=True).classes == 1

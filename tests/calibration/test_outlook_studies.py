"""Small runs of the studies, on other seeds than the published ones."""

import numpy as np
import pytest

from studies import actions, losses, outlook, outlook_fleets, replacement
from studies.outlook_fleets import Trial
from tests.support.data import field_file


def scores(trial, every):
    return outlook.score(Trial(trial.classes, trial.origins[1::every], trial.end)).values()


def test_the_outlook_of_an_ordinary_plant_is_as_good_as_the_best_plain_forecast():
    for score in scores(outlook_fleets.plant(np.random.default_rng(200)), 3):
        assert max(score.against_best) < 1.03
        assert score.assets_covered > 0.93


@pytest.mark.parametrize(
    ("file", "fleet", "every"),
    [("excavators.csv", "Excavators", 1), ("kitchener_mains.csv", "Kitchener, one class", 9)],
)
def test_and_so_is_that_of_a_real_fleet(file, fleet, every, monkeypatch):
    monkeypatch.setattr(outlook_fleets, "FIELD", field_file(file).parent)
    for score in scores(outlook.REAL[fleet](), every):
        assert max(score.against_best) < 1.03
        assert score.assets_covered > 0.93


def test_the_bounds_of_heavy_tailed_costs_cover():
    rng = np.random.default_rng(200)
    for failures in (5, 100):
        assert min(losses.coverage(losses.lognormal(1.5), failures, 500, rng)) > 0.93


def test_a_useless_repair_after_a_bad_run_is_seldom_called_a_success():
    found = actions.verdicts(outlook_fleets.plant, actions.three_in_90_days, 80, 200)
    worked = {left: sum(outcome == "worked" for outcome, _ in each) for left, each in found.items()}
    assert worked[1.0] <= 4 < worked[0.5] < worked[0.1]


def test_the_bounds_of_the_best_age_cover():
    advised, age, saving, _ = replacement.trial((2, 4), 60, 100, 200)
    assert advised > 0.95
    assert min(age, saving) > 0.88

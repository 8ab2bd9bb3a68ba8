import numpy as np
import pytest

from monitor.stats.replacement import best_age, cost_rate
from tests.support.plant import at

COSTS = {"planned_cost": 100, "unplanned_cost": 1000}


@pytest.mark.parametrize(
    ("shape", "costs", "said"),
    [
        (3, COSTS, "Replacing before failure pays for failures as a whole"),
        (3, {}, "Set planned_cost and unplanned_cost"),
        (3, COSTS | {"planned_cost": 990}, "at these costs replacing by age will not help"),
        (0.8, COSTS, "Replacing by age will not help"),
    ],
)
def test_a_class_is_told_whether_and_when_to_replace(plant, shape, costs, said):
    rng = np.random.default_rng(3)
    for number in range(10):
        plant.add_asset(f"C-{number}", 1000 * rng.weibull(shape, 60), of="crushers")
    plant.tables["classes"] = {"crushers": {"renewal": True} | costs}
    plant.cycle(at(30_000))
    plant.command("report", "crushers", "--output", plant.folder / "r.html")
    assert said in (plant.folder / "r.html").read_text()
    found = plant.latest("crushers", "modes")
    if "pays" in said:
        age = best_age(3, 1000, 100, 1000)
        saving = cost_rate(np.inf, 3, 1000, 100, 1000) - cost_rate(age, 3, 1000, 100, 1000)
        assert found["replace_at[(all)]"] == pytest.approx(age, rel=0.1)
        assert found["yearly_saving[(all)]"] == pytest.approx(10 * 8766 * saving, rel=0.1)
    else:
        assert "replace_at[(all)]" not in found

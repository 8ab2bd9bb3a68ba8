import numpy as np
import pytest
from scipy import integrate, optimize, stats

from monitor.stats.modes import Lives, fit_modes, simulate_lives
from monitor.stats.replacement import best_age, cost_rate, plan_replacement


def fitted(shape, seed=0, lives=200):
    modes = {"wear": (shape, 1000.0), "surge": (1.0, 4000.0)}
    return fit_modes(Lives.of(*simulate_lives(modes, lives, np.random.default_rng(seed))))


@pytest.mark.parametrize(("shape", "unplanned"), [(1.4, 20), (2.5, 5), (6, 1.5)])
def test_it_agrees_with_quadrature_and_a_general_minimiser(shape, unplanned):
    life = stats.weibull_min(shape, scale=1000)

    def cost(age):
        return (life.sf(age) + unplanned * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]

    best = optimize.minimize_scalar(cost, bounds=(10, 1500), method="bounded")
    age = best_age(shape, 1000, 1, unplanned)
    assert age == pytest.approx(best.x, rel=1e-5)
    assert cost_rate(age, shape, 1000, 1, unplanned) == pytest.approx(best.fun)
    assert cost_rate(np.inf, shape, 1000, 1, unplanned) == pytest.approx(unplanned / life.mean())


def test_it_nears_the_closed_form_for_a_very_dear_failure():
    assert best_age(3, 1000, 1, 1e6) == pytest.approx(1000 * (1 / 1e6 / 2) ** (1 / 3), rel=1e-4)


def test_wear_gets_an_age_and_a_saving():
    plan = plan_replacement(fitted(3), "wear", 100, 800)
    age = best_age(3, 1000, 100, 800)
    saving = cost_rate(np.inf, 3, 1000, 100, 800) - cost_rate(age, 3, 1000, 100, 800)
    assert age in plan.age
    assert saving in plan.saving
    assert plan.age.upper / plan.age.lower < 1.3


@pytest.mark.parametrize(
    ("mode", "planned", "unplanned"), [("surge", 1, 50), ("wear", 5, 5), ("wear", 5, 5.2)]
)
def test_replacing_by_age_does_not_help(mode, planned, unplanned):
    assert plan_replacement(fitted(3), mode, planned, unplanned) is None

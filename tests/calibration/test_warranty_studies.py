"""Quick forms of the warranty studies. Each margin is what chance gives once in a thousand runs."""

import numpy as np
import pytest
from scipy import stats

from studies.warranty import DESIGNS, measure
from studies.warranty_alerts import Case, alarm_shares, delays


def test_coverage_and_error():
    products = 20
    names = ("Constant hazard", "Rising, 15% noise", "Bathtub, all ages known")
    results = [measure(DESIGNS[name], products, seed=1) for name in names]
    # A product's ages are not independent; it counts as one trial, or five for the raw hazard.
    trials = products * len(names)
    for metric in ("reliability", "hazard_smooth", "reliability_smooth", "forecast"):
        covered = np.mean([result[metric] for result in results])
        assert covered >= stats.binom.ppf(0.001, trials, 0.95) / trials, metric
    least, most = stats.binom.ppf([0.001, 0.999], 5 * trials, 0.95) / (5 * trials)
    assert least <= np.mean([result["hazard"] for result in results]) <= most
    for result in results[:2]:
        assert result["smooth error"] <= result["raw error"] / 3


@pytest.mark.parametrize(("noise", "budget"), [(0.0, 0.02), (0.15, 0.02), (0.15, 0.2)])
def test_unchanged_products_stay_within_the_budget(noise, budget):
    products = 120
    shares = alarm_shares(Case(noise=noise), products, seed=7, false_alarms=budget)
    assert (shares <= stats.binom.ppf(0.999, products, [budget, budget / 2]) / products).all()


def test_a_doubling_is_caught_within_three_periods():
    products = 100
    caught = (delays(Case(factor=2.0, periods=22), products, seed=8) <= 3).sum()
    assert caught >= stats.binom.ppf(0.001, products, 0.9)

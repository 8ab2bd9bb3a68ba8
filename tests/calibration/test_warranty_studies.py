"""Quick forms of the warranty studies. Each margin is what chance gives once in a thousand runs."""

import numpy as np
import pytest
from scipy import stats

from studies.warranty import DESIGNS, measure
from studies.warranty_alerts import NOISY, Totals, alarm_shares, delays, faults
from studies.warranty_forecasts import History, score
from studies.warranty_products import Family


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


def test_noisy_products_stay_within_the_budget_young_and_old():
    # A wide budget, so that few products can show an excess: 1.6 times as many alerts would fail.
    products, budget = 50, 0.2
    shares = alarm_shares(NOISY, products, seed=7, false_alarms=budget).mean(axis=0)
    spans = 2 * products
    assert (shares <= stats.binom.ppf(0.999, spans, [budget, budget / 2]) / spans).all()


def test_late_and_seasonal_products_stay_within_the_budget():
    products = 30
    family = Family(season=0.5, late=3, timing="first seen")
    shares = alarm_shares(family, products, seed=7, months=24)[0]
    assert (shares <= stats.binom.ppf(0.999, products, [0.02, 0.01]) / products).all()


def test_a_doubling_is_caught_within_three_periods():
    products = 40
    caught = (delays(Totals(factor=2.0), products, seed=8) <= 3).sum()
    assert caught >= stats.binom.ppf(0.001, products, 0.95)


@pytest.mark.parametrize("fault", ["lot", "part"])
def test_a_tripling_is_named_within_six_months(fault):
    products = 25
    named = (faults(Family(fault=fault), products, seed=9).waited <= 6).sum()
    assert named >= stats.binom.ppf(0.001, products, 0.85)


def test_forecasts_keep_up_with_the_simple_rules_on_hard_histories():
    hard = History(lumpy=True, withdrawals=True, early_failures=True, lot_noise=0.5, noise=0.2)
    scores = score(hard, 40, seed=10)
    assert scores.ours <= 1.2 * min(scores.naive, scores.weibull)


def test_a_rise_by_half_is_mostly_caught_within_six_months():
    products = 40
    caught = (faults(Family(fault="all", factor=1.5), products, seed=11).waited <= 6).sum()
    assert caught >= stats.binom.ppf(0.001, products, 0.75)


def test_forecast_bounds_allow_that_wear_out_goes_on():
    products = 40
    worn = History(early_failures=True, wear_out=True, shapes=(1.0, 1.0))
    covered = round(score(worn, products, seed=12).total_covered * products)
    assert covered >= stats.binom.ppf(0.001, products, 0.95)

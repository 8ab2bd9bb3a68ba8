"""Quick forms of studies/msm.py and studies/state_alerts.py.

A target is tested with a margin of 2.5 binomial standard errors of the quick sample.
"""

import math

import numpy as np
import pytest

from studies import msm, state_alerts
from studies.state_alerts import is_better, is_new, is_old, is_worse, replays, share
from tests.support.data import field_file


def margin(target, runs):
    return 2.5 * math.sqrt(target * (1 - target) / runs)


def assert_each_and_pooled(shares, runs, low, high):
    """The margin of one quick case is wide, so together they get none."""
    for share_found, count in zip(shares, runs, strict=True):
        assert low - margin(low, count) <= share_found <= high + margin(high, count), shares
    assert low <= np.average(shares, weights=runs) <= high, shares


def test_one_state_is_seldom_taken_for_more():
    runs = {30: 500, 100: 300, 300: 100}
    ours, wald = zip(*(msm.counts(msm.ONE_STATE, *case) for case in runs.items()), strict=True)
    assert_each_and_pooled([np.mean(each > 1) for each in ours], list(runs.values()), 0, 0.06)
    assert min(np.mean(each > 1) for each in wald) > 0.25


TENFOLD = [msm.switching([1, 10], stay) for stay in (0.1, 0.5, 0.9)]


def test_two_states_tenfold_apart_are_found_in_50_gaps():
    found = [np.mean(msm.counts(model, 50, 200)[0] == 2) for model in TENFOLD]
    assert_each_and_pooled(found, [200] * 3, 0.9, 1)


def test_intervals_cover():
    held = [msm.coverage(model, 100, 150) for model in TENFOLD]
    assert len(held[0]) == 6
    for name in held[0]:
        assert_each_and_pooled([each[name] for each in held], [150] * 3, 0.92, 0.98)


def test_standard_errors_match_the_spread_and_the_papers_are_too_small():
    actual, ours, papers = msm.spread_of_fast_rate(msm.switching([1, 10], 0.5), 200, 200)
    assert ours == pytest.approx(actual, rel=0.2)
    assert papers < 0.8 * actual


def test_the_independence_test_keeps_its_level():
    ours, papers = msm.dependence_found(msm.switching([1, 10], 0.5), 100, 400)
    assert ours == pytest.approx(0.05, abs=margin(0.05, 400))
    assert papers > 0.05 + margin(0.05, 400)


def test_table_1_of_the_paper_at_100_gaps():
    ours, paper = msm.rerun_table_1(100, 200, from_truth=True), np.array(msm.TABLE_1[100])
    error_of_means = paper[::2] * paper[1::2] * math.sqrt(1 / 100 + 1 / 200)
    assert np.all(np.abs(ours[::2] - paper[::2]) < 2.5 * error_of_means)
    assert ours[1::2] == pytest.approx(paper[1::2], rel=0.3)


def test_table_4_of_the_paper_for_tenfold_rates_at_50_gaps():
    strict, lax, _ = msm.rerun_table_4((0.1, 0.1), 10, 50, 100)
    assert max(strict, lax) <= 0.03  # the paper saw none in 100


@pytest.mark.parametrize("name", state_alerts.UNCHANGED)
def test_unchanged_assets_keep_to_the_budget(name):
    assets = replays(state_alerts.UNCHANGED[name], 1000)
    assert share(assets, is_worse) <= 0.02 + margin(0.02, 1000)
    assert share(assets, is_old) + share(assets, is_better) <= 0.005


def test_shuffled_excavators_keep_to_the_budget():
    assets = replays(state_alerts.shuffled_excavators(field_file("excavators.csv")), 1000)
    assert share(assets, is_worse) <= 0.02 + margin(0.02, 1000)


def test_a_large_budget_is_spent_and_not_passed():
    assets = replays(state_alerts.exponential, 800, false_alarms=0.2)
    assert share(assets, is_worse) == pytest.approx(0.19, abs=margin(0.19, 800))


@pytest.mark.parametrize("name", state_alerts.ARRIVING)
def test_a_tenfold_faster_state_is_caught_and_does_not_flap(name):
    assets = replays(state_alerts.ARRIVING[name], 200)
    assert share(assets, is_new, after=40) >= 0.85 - margin(0.85, 200)
    assert share(assets, is_better) <= 0.02
    assert share(assets, state_alerts.is_resolved) <= 0.02 + margin(0.02, 200)


def test_the_budget_does_not_erode_in_10000_failures():
    assets = replays(state_alerts.UNCHANGED["Weibull 0.7"], 12, failures=10_000)
    alerts = sum(is_worse(signal) for found in assets for signal, _ in found)
    assert alerts / 1200 <= 0.02 + margin(0.02, 1200)

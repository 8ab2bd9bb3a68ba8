from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from monitor.stats.common import NotEstimableError
from monitor.stats.warranty import WarrantyCounts, fit_smooth, fit_weibull, watch_claims
from monitor.stats.warranty.counts import by_cohort
from monitor.stats.warranty.curves import Evidence, Grid, fit_curves
from monitor.stats.warranty.delay import Reports
from monitor.stats.warranty.lognormal import log_chance_of_run
from monitor.stats.warranty.present import fit_present
from studies.warranty_products import Family, draw_product


def product(months=30, changed=20, seed=0, **family):
    return draw_product(np.random.default_rng(seed), Family(**family), months, changed)


def watched(product, months=30):
    counts, detail = product.at(months)
    return watch_claims(counts, detail=detail)


def names(watch):
    return [(suspect.kind, suspect.members) for suspect in watch.suspects]


@pytest.mark.parametrize(
    ("family", "named"),
    [
        ({"fault": "sale period", "lots_a_month": 4}, ("sale period", (20,))),
        ({"fault": "lot", "lots_a_month": 2}, ("lot", (40,))),
        ({"fault": "lot", "ages": False}, ("lot", (20,))),
        ({"fault": "part"}, ("part", (0,))),
        ({"fault": "part", "ages": False, "lots": False}, ("part", (0,))),
    ],
)
def test_one_fault_gets_one_name(family, named):
    watch = watched(product(factor=6, **family))
    assert names(watch) == [named]
    assert watch.suspects[0].ratio.value == pytest.approx(6, rel=0.4)  # three deviations


def test_a_general_rise_blames_nothing():
    watch = watched(product(fault="all", factor=4))
    assert [(each.worse, each.cohorts, each.explained) for each in watch.changes] == [
        (True, (), False)
    ]
    assert not watch.suspects


def test_a_rise_that_is_one_batch_is_explained_by_it():
    (change, *_) = watched(
        product(fault="sale period", factor=40, lots=False, shapes=(0.7, 0.7))
    ).changes
    assert (change.explained, change.cohorts) == (True, (20,))


def test_a_part_that_is_put_right_does_not_make_the_others_look_bad():
    whole = product(units=20_000)
    claims = whole.claims
    gone = np.isin(claims.part, (1, 2, 3)) & (claims.period >= 22)
    fewer = replace(claims, arrival=np.where(gone, 99, claims.arrival))
    assert not watched(replace(whole, claims=fewer)).suspects


def test_a_part_that_recovers_is_resolved():
    bad = product(fault="part", factor=6)
    claims = bad.claims
    gone = (claims.part == 0) & (claims.period >= 24) & (np.arange(len(claims.part)) % 6 > 0)
    fewer = replace(claims, arrival=np.where(gone, 99, claims.arrival))
    (suspect,) = watched(replace(bad, claims=fewer)).suspects
    assert 24 < suspect.resolved < 28


@pytest.mark.parametrize("timing", ["reported", "first seen"])
def test_late_claims_never_change_an_earlier_look(timing):
    late = product(fault="all", factor=2, late=3, timing=timing)
    final = watched(late)
    for months in (19, 24):
        assert watched(late, months).chances[15:] == pytest.approx(
            final.chances[15:months], rel=0.3
        )


def test_claims_that_may_be_late_are_not_good_news():
    assert not watched(product(late=3, timing="unknown", units=20_000)).changes


def test_the_delay_is_free_of_the_bias_that_unreported_claims_cause():
    counts, detail = product(8, late=3, units=200_000).at(8)
    assert Reports(counts, detail).delay(7).share == pytest.approx([0.25, 0.5, 0.75, 1], abs=0.02)
    assert (detail.arrival == detail.period).mean() > 0.35


def test_missing_a_level_that_it_never_had_is_no_improvement():
    claims = np.minimum(np.rint(3 * 1.45 ** np.arange(24)), 120)
    watch = watch_claims(WarrantyCounts.of([100_000] + [0] * 23, claims))
    assert all(change.worse for change in watch.changes)


def test_four_months_of_steep_growth_do_not_forecast_the_end_of_every_unit():
    nevada = [[1, 4, 12, 30], [0, 5, 11, 0], [1, 3, 0, 0], [1, 0, 0, 0]]
    fit = fit_smooth(WarrantyCounts.of([1000] * 4, nevada=nevada))
    assert 0.5 * 4 * 67 < fit.forecast_total.value < 0.6 * 4000


def test_a_bad_pilot_batch_is_not_taken_for_wear_out():
    sales, hazards = np.repeat([100, 5000], 12), np.repeat([0.02, 0.002], 12)
    nevada = np.outer(sales * hazards, np.ones(24))
    counts = WarrantyCounts.of(sales, nevada=nevada)
    fit = fit_present(counts, watch_claims(counts), 12)
    assert fit.forecast_total.value == pytest.approx(12 * counts.claims[-1], rel=0.15)


def test_a_past_forecast_knows_nothing_of_what_came():
    counts, _ = product(24, fault="all", factor=3, changed=21).at(24)
    (past,) = (each for each in fit_smooth(counts).past_forecasts if each.start == 21)
    assert past.claims == by_cohort(counts.aged)[:21].sum() - counts.claims[:21].sum()
    assert past.claims / past.forecast.value == pytest.approx(3, rel=0.25)


def test_the_weibull_fit_is_the_maximum_for_grouped_and_censored_lives():
    counts, _ = product(12).at(12)
    failed, edges = by_cohort(counts.aged), np.arange(13.0)

    def cost(logs):
        survival = np.exp(-((edges / np.exp(logs[1])) ** np.exp(logs[0])))
        left = counts.sales - failed.sum(axis=1)
        return -failed.sum(axis=0) @ np.log(-np.diff(survival)) - left @ np.log(survival[:0:-1])

    best = optimize.minimize(cost, [0, 5], method="Nelder-Mead", options={"xatol": 1e-8})
    fit = fit_weibull(counts)
    assert [fit.shape.value, fit.scale.value] == pytest.approx(np.exp(best.x), rel=1e-5)


def test_bad_months_in_a_row_do_not_hide_each_other_as_noise():
    nevada = np.full((24, 24), 4.0)
    nevada[18:21] *= 3
    watch = watch_claims(WarrantyCounts.of([2000] * 24, nevada=nevada))
    assert names(watch) == [("sale period", (18, 19, 20))]


def test_the_chance_of_a_run_is_that_of_its_integral():
    claims, shares, means = np.array([9.0, 14, 4]), np.array([1, 1, 0.5]), np.array([6.0, 7, 8])
    relative = 0.02 * np.minimum.outer([1, 2, 3], [1, 2, 3])
    steps, noise, deviations = np.array([[0, 0], [0.5, 0.2]]), 0.01, np.array([0, 0, 0.1])
    covariance = relative * np.outer(means, means)
    found = log_chance_of_run(
        claims, shares, deviations, np.ones((2, 1)), means[None], covariance[None],
        np.array([noise]), steps,
    )  # fmt: skip
    generator = np.random.default_rng(0)
    for value, (centre, deviation) in zip(found, steps, strict=True):
        spread = relative + deviation**2 + np.diag(noise + deviations**2)
        logs = generator.multivariate_normal(np.log(means * shares) + centre, spread, 200_000)
        chance = np.exp(logs @ claims - np.exp(logs).sum(axis=1)).mean()
        assert value == pytest.approx(np.log(chance), abs=0.1)


def test_a_fit_that_runs_out_of_steps_is_no_fit(monkeypatch):
    counts, _ = product(24).at(24)
    evidence = Evidence(
        counts.working, counts.claims, counts.aged, np.zeros(24, int), np.zeros((24, 0))
    )
    grid = Grid.of({0.3: 0.5, 2.5: 0.5}, {0.1: 1})
    start = fit_curves(evidence, grid, 24)
    start.coefficients[1, 0] += 1
    monkeypatch.setattr("monitor.stats.warranty.curves._MOST_STEPS", 1)
    assert fit_curves(evidence, grid, 24, start).weights.tolist() == [1, 0]
    with pytest.raises(NotEstimableError, match="did not settle"):
        fit_smooth(counts)


def test_the_forecast_allows_that_a_large_new_sale_differs_from_the_old_ones():
    sales = np.full(21, 50_000.0)

    def margin(last_sales):
        sales[-1] = last_sales
        counts = WarrantyCounts.of(sales, nevada=np.outer(sales, np.full(21, 0.004)))
        expected = watch_claims(counts).expected[-1]
        return expected.upper / expected.value

    assert margin(50_000) < 1.2 < 1.35 < margin(10_000_000)

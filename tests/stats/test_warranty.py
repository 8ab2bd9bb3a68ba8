import numpy as np
import pytest
from scipy import optimize, special, stats

from monitor.stats.common import NotEstimableError
from monitor.stats.warranty import (
    WarrantyCounts,
    bootstrap_hazard,
    fit_hazard,
    fit_smooth,
    simulate_claims,
    watch_claims,
)
from monitor.stats.warranty.curves import Evidence, Grid, _design, fit_curves
from monitor.stats.warranty.predictive import Prediction
from tests.support.warranty import PlainEM


def history(seed, periods=6, hazard=0.02, units=2000, aged_share=0.0, withdrawn=0.0, **plan):
    generator = np.random.default_rng(seed)
    sales = np.round(units * generator.uniform(0.5, 1.5, periods))
    withdrawals = np.outer(sales, np.full(periods, withdrawn))
    plan = WarrantyCounts.of(sales, withdrawals=withdrawals, **plan)
    return simulate_claims(generator, plan, hazard * np.ones(periods), aged_share=aged_share)[0]


def by_cohort(table):
    return np.column_stack([np.roll(column, -age) for age, column in enumerate(table.T)])


def plain(counts):
    return PlainEM(counts.sales, counts.unaged, by_cohort(counts.withdrawn), by_cohort(counts.aged))


@pytest.mark.parametrize("aged_share", [0.0, 0.3, 1.0])
@pytest.mark.parametrize(("hazard", "withdrawn"), [(0.003, 0.0), (0.02, 0.03), (0.1, 0.01)])
def test_the_kernels_agree_with_plain_em(aged_share, hazard, withdrawn):
    counts = history(3, hazard=hazard, aged_share=aged_share, withdrawn=withdrawn)
    em = plain(counts)
    assert by_cohort(counts.at_risk(em.start())) == pytest.approx(em.at_risk(em.start())[1])
    assert fit_hazard(counts).hazard == pytest.approx(em.run(1e-10)[0], abs=1e-5 * hazard)


@pytest.mark.parametrize("seed", range(5))
def test_em_climbs_the_likelihood_and_the_fit_is_at_its_top(seed):
    # The paper's E step is exact only in the Poisson limit, so failures are made rare.
    counts = history(seed, periods=10, hazard=1e-8, units=1e9)
    em = plain(counts)

    def loglik(hazard):
        return stats.poisson.logpmf(counts.claims, em.means(em.expected_failures(hazard))).sum()

    hazard, climb = em.start(), []
    for _ in range(200):
        climb.append(loglik(hazard))
        hazard = em.step(hazard)
    assert np.diff([*climb, loglik(fit_hazard(counts).hazard)]).min() > -1e-9


def test_the_scoring_kernel_finds_the_maximum_of_a_plainly_written_posterior():
    counts = history(5, periods=10, aged_share=0.4)
    units, levels = counts.in_cover, np.repeat([0, 1], [7, 3])
    curves = fit_curves(
        Evidence(units, counts.claims, counts.aged, levels, np.zeros((10, 0))),
        Grid.of({1.0: 1}, {0.1: 1}),
        10,
    )
    basis, room = _design(10)
    deviations = np.concatenate([[20, 1.0, 0.7], room, [3]])

    def cost(theta):
        cells = units * special.expit(basis @ theta[:-1])
        means = cells.sum(axis=1) * np.exp(theta[-1] * levels)
        totals = stats.nbinom.logpmf(counts.claims, 100, 100 / (100 + means)).sum()
        ages = special.xlogy(counts.aged, cells / cells.sum(axis=1, keepdims=True)).sum()
        return ((theta / deviations) ** 2).sum() / 2 - totals - ages

    best = optimize.minimize(cost, np.append(-4.0, np.zeros(len(deviations) - 1)))
    assert cost(curves.coefficients[0]) == pytest.approx(best.fun, abs=2e-3)


@pytest.mark.parametrize(("median", "variance"), [(3.0, 1e-8), (100.0, 0.02), (20.0, 0.5)])
def test_prediction_bounds_are_those_of_a_poisson_lognormal(median, variance):
    generator = np.random.default_rng(0)
    draws = generator.poisson(generator.lognormal(np.log(median), variance**0.5, 200_000))
    prediction = Prediction(np.ones((1, 1)), np.array([[median]]), np.array([[variance]]))
    assert np.ravel(prediction.bounds()) == pytest.approx(
        np.quantile(draws, [0.025, 0.975]), abs=1, rel=0.03
    )


def test_counting_in_thousands_leaves_the_hazard_as_it_is():
    counts = history(2)
    thousands = WarrantyCounts.of(counts.sales / 1000, counts.claims / 1000)
    assert fit_hazard(thousands).hazard == pytest.approx(fit_hazard(counts).hazard, abs=1e-8)


def test_ages_past_the_cover_are_unobserved_and_bring_no_claims():
    counts = history(4, periods=20, length=6, units=20_000)
    smooth = fit_smooth(counts, horizon=8)
    assert len(fit_hazard(counts).hazard) == 6
    assert smooth.hazard.value == pytest.approx(np.full(6, 0.02), rel=0.15)
    assert (smooth.forecast.value[:5] > 0).all()
    assert not smooth.forecast.upper[5:].any()


def test_attrition_is_taken_out_of_the_units_at_risk():
    counts = history(6, periods=24, units=50_000, attrition=0.05)
    assert fit_smooth(counts).hazard.value[20] == pytest.approx(0.02, rel=0.1)
    assert fit_smooth(WarrantyCounts.of(counts.sales, counts.claims)).hazard.value[20] < 0.012


def test_the_forecast_goes_on_withdrawing_units():
    counts = history(7, periods=12, units=50_000, withdrawn=0.02, aged_share=1.0)
    forecast = fit_smooth(counts).forecast.value
    assert forecast[3] / forecast[0] == pytest.approx((0.98 * 0.975) ** 3, rel=0.02)


def test_a_tiny_first_cohort_does_not_get_a_hazard_above_one():
    fit = fit_hazard(WarrantyCounts.of([2, 5000, 5000, 5000, 5000], [0, 50, 100, 150, 230]))
    assert fit.band.tolist() == [0, 1, 2, 3, 3]
    assert fit.hazard.max() < 0.03


def test_many_ages_share_hazards():
    fit = fit_hazard(history(8, periods=300, hazard=0.001, aged_share=1.0))
    assert fit.band[-1] == 99
    assert fit.hazard[:200].mean() == pytest.approx(0.001, rel=0.03)


@pytest.mark.parametrize(
    "call",
    [
        lambda: WarrantyCounts.of([1, -1]),
        lambda: WarrantyCounts.of([1, 1], [0, np.nan]),
        lambda: WarrantyCounts.of([1, 1], [0]),
        lambda: WarrantyCounts.of([[1]]),
        lambda: WarrantyCounts.of([1], nevada=[[0], [0]]),
        lambda: WarrantyCounts.of([1], length=0),
        lambda: fit_smooth(history(0), horizon=0),
        lambda: fit_smooth(history(0), shifts=[0]),
        lambda: watch_claims(history(0), false_alarms=0.5),
        lambda: simulate_claims(np.random.default_rng(0), WarrantyCounts.of([1]), [2.0]),
        lambda: bootstrap_hazard(c := history(0), fit_hazard(c), fit_smooth(c), resamples=5),
    ],
)
def test_nonsense_is_refused(call):
    with pytest.raises(ValueError) as raised:
        call()
    assert not isinstance(raised.value, NotEstimableError)


@pytest.mark.parametrize("method", [fit_hazard, fit_smooth, watch_claims])
@pytest.mark.parametrize(
    ("sales", "claims", "reason"),
    [
        ([], [], "no units"),
        ([10, 10], [0, 0], "no claims"),
        ([10, 10], [5, 30], "more claims"),
        ([0, 10], [1, 1], "no unit was under cover"),
    ],
)
def test_hopeless_counts_get_a_plain_reason(method, sales, claims, reason):
    with pytest.raises(NotEstimableError, match=reason):
        method(WarrantyCounts.of(sales, claims))

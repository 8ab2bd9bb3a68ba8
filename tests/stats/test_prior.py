import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from monitor.stats.common import NotEstimableError
from monitor.stats.prior import Pool, RateDistribution, fit_points, simulate_units
from monitor.stats.prior.marginal import profile, unit_terms

families = pytest.mark.parametrize("family", ["gamma", "lognormal"])


def plain_loglik(family, count, expected, spread):
    if family == "gamma":
        return stats.nbinom.logpmf(count, spread**-2, 1 / (1 + expected * spread**2))
    x = np.linspace(-40, 20, 12001)
    logs = count * x - expected * np.exp(x) - x**2 / (2 * spread**2)
    constant = count * math.log(expected) - math.lgamma(count + 1)
    return special.logsumexp(logs) + constant + math.log(0.005 / spread / math.sqrt(2 * math.pi))


def units(family, count, spread=0.6, seed=1):
    generator = np.random.default_rng(seed)
    exposure = generator.uniform(1, 12, count)
    return simulate_units(RateDistribution(family, 1, spread), exposure, generator)[1], exposure


@families
def test_the_kernel_matches_plain_integration(family):
    for count, expected, spread in itertools.product(
        (0, 1, 30, 5000), (0.02, 9, 4000), (0.1, 1, 3)
    ):
        below, at, above = (
            plain_loglik(family, count, expected * math.exp(step), spread)
            for step in (-0.01, 0, 0.01)
        )
        found = unit_terms(family == "lognormal", float(count), math.log(expected), float(spread))
        assert found[0] + stats.poisson.logpmf(count, count) == pytest.approx(at, abs=2e-5)
        assert found[1] == pytest.approx((above - below) / 0.02, rel=1e-3, abs=1e-3)
        assert found[2] == pytest.approx((2 * at - above - below) / 1e-4, rel=2e-3, abs=1e-3)


@families
def test_the_profile_kernel_finds_the_best_centre(family):
    counts, exposure = units(family, 6)
    spreads = np.array([0.1, 2.5])
    found = profile(family == "lognormal", counts, np.log(exposure), np.ones(6), spreads)
    for centre, spread in zip(found[0], spreads, strict=True):

        def loss(x, spread=spread):
            pairs = zip(counts, exposure * math.exp(x), strict=True)
            return -sum(plain_loglik(family, *pair, spread) for pair in pairs)

        assert centre == pytest.approx(optimize.minimize_scalar(loss, (-1, 1)).x, abs=1e-5)


@families
@pytest.mark.parametrize("count", [2, 8, 30, 150])
def test_leaving_a_unit_out_is_as_if_it_were_not_there(family, count):
    counts, exposure = units(family, count)
    counts[0] = 200
    pool = Pool(counts, exposure, family)
    for unit in range(min(count, 12)):
        refit = Pool(np.delete(counts, unit), np.delete(exposure, unit), family).prior().rates
        found = pool.prior(without=unit).rates
        assert [found.mean, found.spread] == pytest.approx([refit.mean, refit.spread], rel=2e-3)


@families
def test_two_halves_weigh_as_one_and_no_weight_as_none(family):
    counts, exposure = units(family, 9)
    counts += 1
    more = [*counts, counts[0], 99], [*exposure, exposure[0], 1]
    weights = [0.5, *[1] * 8, 0.5, 0]
    for found, wanted in (
        (Pool(*more, family, weights).fit(), Pool(counts, exposure, family).fit()),
        (fit_points(*more, family, weights), fit_points(counts, exposure, family)),
    ):
        for ours, theirs in zip(
            list(vars(found).values())[:2], vars(wanted).values(), strict=False
        ):
            assert [ours.value, ours.upper] == pytest.approx([theirs.value, theirs.upper], rel=1e-4)


@families
@pytest.mark.parametrize("record", [(0, 0), (0, 40), (3, 0.01), (2000, 900)])
@pytest.mark.parametrize("spread", [0.1, 1.5])
def test_the_posterior_is_bayes_rule(family, record, spread):
    law = stats.lognorm(spread, scale=2)
    law = stats.gamma(spread**-2, scale=2 * spread**2) if family == "gamma" else law
    rates = np.geomspace(1e-16, 1e6, 100001)
    logs = law.logpdf(rates) + special.xlogy(record[0], rates) - rates * record[1]
    heights = np.exp(logs - logs.max())
    cumulative = integrate.cumulative_trapezoid(heights, rates, initial=0)
    posterior = RateDistribution(family, 2, spread).updated(*record)
    mean = integrate.trapezoid(heights * rates, rates) / cumulative[-1]
    assert posterior.mean == pytest.approx(mean, rel=1e-4)
    wanted = np.interp([0.05, 0.5, 0.95], cumulative / cumulative[-1], rates)
    assert posterior.quantiles([0.05, 0.5, 0.95]) == pytest.approx(wanted, rel=1e-3)
    density = np.interp(wanted, rates, heights / cumulative[-1])
    assert posterior.density(wanted) == pytest.approx(density, rel=1e-3)


@families
def test_a_prior_widens_only_for_a_record_that_contradicts_it(family):
    prior = RateDistribution(family, 1, 0.1)
    assert prior.allowing(110, 100) is prior
    for failures in (0, 20, 500):
        assert abs(prior.allowing(failures, 100).surprise(failures, 100)) == pytest.approx(3, 1e-4)
    assert 5 in prior.allowing(500, 100).updated(500, 100).interval()


@pytest.mark.parametrize(
    "arguments",
    [
        ([1, 2], [1]),
        ([1, -2], [1, 1]),
        ([1, 2], [1, math.nan]),
        ([1, 2], [1, 0]),
        ([1, 2], [1, 1], "weibull"),
        ([1, 2], [1, 1], "gamma", [1, 2]),
    ],
)
def test_nonsense_is_refused(arguments):
    with pytest.raises(ValueError, match=r"must|but no|from 0 to 1"):
        Pool(*arguments)


@pytest.mark.parametrize(
    ("failures", "reason"), [([0, 3], "no failure"), ([3], "fewer than two"), ([3, 3], "same rate")]
)
def test_method_2_says_why_it_is_undefined(failures, reason):
    with pytest.raises(NotEstimableError, match=reason):
        fit_points(failures, np.ones(len(failures)), "gamma")

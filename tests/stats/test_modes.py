import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from monitor.stats.modes import ALL, OTHER, Lives, fit_modes, group_causes, simulate_lives
from monitor.stats.modes.em import em_step, maximise
from monitor.stats.modes.likelihood import Point, Sample
from studies.modes import fitted_figures, true_figures
from tests.support.lives import device_g

families = pytest.mark.parametrize("family", ["weibull", "lognormal"])
MODES = {"a": (0.8, 1500.0), "b": (1.6, 1200.0), "c": (2.5, 1000.0)}


def untidy(count, seed, family="weibull"):
    generator = np.random.default_rng(seed)
    options = {"entries": generator.uniform(-400, 400, count).clip(0), "watched_for": 900}
    return simulate_lives(
        MODES, count, generator, family=family, masked=0.2, narrowed=0.2, **options
    )


def plain_loglik(data, family, modes):
    ages, causes, entries = data
    law = stats.weibull_min if family == "weibull" else stats.lognorm
    hazards, total = np.zeros(len(ages)), 0.0
    for name, (shape, scale) in modes.items():
        survival = law.logsf(ages, shape, scale=scale)
        total += np.sum(survival - law.logsf(entries, shape, scale=scale))
        possible = [c is not None and (not c or name in c.split("|")) for c in causes]
        hazards += np.exp(law.logpdf(ages, shape, scale=scale) - survival) * possible
    return total + np.log(hazards[[cause is not None for cause in causes]]).sum()


def values(fit):
    return {name: (mode.shape.value, mode.scale.value) for name, mode in fit.modes.items()}


@families
def test_the_fit_is_the_maximum_of_the_plain_likelihood(family):
    data = untidy(120, 1, family)
    fit = fit_modes(Lives.of(*data), family)
    assert fit.loglik == pytest.approx(plain_loglik(data, family, values(fit)), abs=1e-8)

    def loss(logs):
        return -plain_loglik(
            data, family, dict(zip(MODES, np.exp(logs).reshape(3, 2), strict=True))
        )

    best = optimize.minimize(loss, np.log(list(MODES.values())).ravel())
    assert fit.loglik >= -best.fun - 1e-8
    assert np.ravel([values(fit)[mode] for mode in MODES]) == pytest.approx(np.exp(best.x), 1e-3)


@families
@pytest.mark.parametrize("shape", [0.06, 0.15, 0.4])
def test_failures_within_the_first_day_give_the_interval_censored_maximum(family, shape):
    law = stats.weibull_min if family == "weibull" else stats.lognorm
    ages = stats.weibull_min.rvs(shape, scale=5000 * 2 ** (1 / shape), size=300, random_state=5)
    early, late = ages < 24, ages > 5000
    causes = [None if censored else "a" for censored in late]
    fit = fit_modes(Lives.of(ages.clip(24, 5000), causes, within=early), family)

    def loss(logs):
        fitted = law(math.exp(logs[0]), scale=math.exp(logs[1]))
        outside = early.sum() * fitted.logcdf(24) + late.sum() * fitted.logsf(5000)
        return -outside - fitted.logpdf(ages[~early & ~late]).sum()

    best = optimize.minimize(loss, np.log(values(fit)["a"]), method="Nelder-Mead")
    assert fit.modes["a"].shape.value == pytest.approx(math.exp(best.x[0]), rel=0.01)
    assert fit.loglik == pytest.approx(-best.fun, rel=0.002)


@families
def test_the_information_is_the_gradients_derivative(family):
    parameters = np.array([[1.0, 0.8], [1.5, 1.4], [2.0, 2.2]])
    ages, causes, entries = untidy(80, 2)
    within = (ages < 300) & (entries == 0)
    assert within.sum() > 5
    point = Point(Sample.of(Lives.of(ages, causes, entries, within=within)), family, parameters)
    gradient, information = point.observed()
    for place, step in enumerate(1e-6 * np.eye(6).reshape(6, 3, 2)):
        up, down = point.moved(parameters + step), point.moved(parameters - step)
        assert (up.loglik - down.loglik) / 2e-6 == pytest.approx(gradient[place], abs=1e-5)
        change = (down.observed()[0] - up.observed()[0]) / 2e-6
        assert change == pytest.approx(information[place], abs=1e-5)


@families
@given(seed=st.integers(0, 10_000))
def test_an_em_step_never_lowers_the_likelihood(family, seed):
    sample, generator = Sample.of(Lives.of(*untidy(60, seed))), np.random.default_rng(seed)
    start = generator.uniform([-5, 0.2], [5, 8], (sample.modes, 2))
    points = [Point(sample, family, start)]
    for _ in range(5):
        points.append(em_step(points[-1], np.zeros(sample.modes, bool)))
    assert np.diff([point.loglik for point in points]).min() > -1e-9
    assert points[1].loglik > points[0].loglik


@families
def test_condensing_many_lives_leaves_the_fit_as_it_is(family):
    lives = Lives.of(*untidy(20_000, 3, family))
    start, held = np.tile([1.0, 1.0], (3, 1)), np.zeros(3, bool)
    exact, condensed = (
        maximise(Point(Sample.of(lives, exact=exact), family, start), held)
        for exact in (True, False)
    )
    assert len(condensed.sample.risk_x) < len(exact.sample.risk_x) / 10
    assert condensed.parameters == pytest.approx(exact.parameters, rel=1e-6)
    assert condensed.loglik == pytest.approx(exact.loglik, abs=1e-3)


@pytest.mark.parametrize(
    ("family", "modes"),
    [
        ("weibull", MODES),
        ("weibull", {"early": (0.4, 9000.0), "steep": (25.0, 1000.0)}),
        ("lognormal", {"wide": (2.0, 2000.0), "narrow": (0.1, 1000.0)}),
    ],
)
def test_the_systems_figures_match_quadrature(family, modes):
    data = simulate_lives(modes, 300, np.random.default_rng(4), family=family)
    fit = fit_modes(Lives.of(*data), family)
    wanted = true_figures(values(fit), family)
    found = fitted_figures(fit, wanted["B50", ""])
    assert {key: each.value for key, each in found.items()} == pytest.approx(wanted, rel=2e-4)
    assert all(each.lower <= each.value <= each.upper for each in found.values())


def test_device_gs_b10_bounds_are_near_its_likelihood_ratio_bounds():
    data = (*device_g(), np.zeros(30))
    fit = fit_modes(Lives.of(*data))
    b10 = fit.system.lives(0.1)[0]
    for bound in (b10.lower, b10.upper):

        def loss(logs, bound=bound):
            surge, wear, scale = np.exp(logs)
            left = max(-math.log(0.9) - (bound / scale) ** wear, 1e-9)
            modes = {"Surge": (surge, bound / left ** (1 / surge)), "Wearout": (wear, scale)}
            return -plain_loglik(data, "weibull", modes)

        drop = fit.loglik + optimize.minimize(loss, np.log([0.7, 4.3, 340])).fun
        assert math.sqrt(2 * drop) == pytest.approx(stats.t.ppf(0.975, 21), abs=0.1)


@pytest.mark.parametrize(
    ("counts", "modes", "pooled", "unseen"),
    [
        ({"a": 5, "b": 9, "a|b": 2, "": 1}, ("b", "a"), (), ()),
        ({"a": 5, "once": 1}, ("a", "once"), (), ()),
        ({"a": 5, "x": 1, "y": 1}, ("a", OTHER), ("x", "y"), ()),
        ({"a": 500, "x": 2, "y": 2}, ("a", OTHER), ("x", "y"), ()),
        ({"a": 5, "a|x": 3}, ("a",), (), ("x",)),
        ({"a": 5, "x|y": 3}, ("a", OTHER), ("x", "y"), ()),
        ({"a": 5, OTHER: 4, "x": 1}, ("a", OTHER), (OTHER, "x"), ()),
        ({"": 9}, (ALL,), (), ()),
        ({"": 9, "once": 1}, (ALL,), ("once",), ()),
        ({"x": 1, "y": 1}, (ALL,), ("x", "y"), ()),
    ],
)
def test_causes_are_grouped(counts, modes, pooled, unseen):
    causes = group_causes(counts)
    assert (causes.modes, causes.pooled, causes.unseen) == (modes, pooled, unseen)
    assert all(found and found <= set(modes) for found in causes.candidates.values())


@pytest.mark.parametrize(
    "arguments",
    [
        ([1, 2], ["a"]),
        ([1, math.nan], ["a", "a"]),
        ([1, -2], ["a", "a"]),
        ([0, 2], ["a", "a"]),
        ([1, 2], ["a", "a"], [0, 3]),
    ],
)
def test_nonsense_is_refused(arguments):
    with pytest.raises(ValueError, match="must"):
        Lives.of(*arguments)

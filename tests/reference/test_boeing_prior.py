"""Kim and Lie's Boeing 720 example, to the digits of an independent implementation."""

import math

import pytest
from scipy import stats

from monitor.analyses.describe.prior import analyse_class
from monitor.config.analysis import Settings
from tests.support.lives import boeing_fleet


@pytest.fixture(scope="module")
def per_thousand_hours():
    stored = {e.metric: e.value for e in analyse_class(boeing_fleet(), Settings()).estimates}
    for prefix in ("", "point_"):
        stored[prefix + "gamma_rate"] /= 1000
        stored[prefix + "lognormal_mu"] += math.log(1000)
    return stored


@pytest.mark.parametrize(
    ("metric", "text"),
    {
        "lognormal_mu": "2.3375",
        "lognormal_sigma": "0.2281",
        "point_lognormal_mu": "2.2574",
        "point_lognormal_sigma": "0.4395",
        "gamma_shape": "18.401",
        "gamma_rate": "1.7326",
        "point_gamma_shape": "6.2355",
        "point_gamma_rate": "0.6008",
    }.items(),
)
def test_stored_values_to_the_digits_shown(per_thousand_hours, metric, text):
    assert f"{per_thousand_hours[metric]:.{len(text.partition('.')[2])}f}" == text


def test_the_papers_own_figures_are_these_cut_to_two_places(per_thousand_hours):
    printed = {"lognormal_mu": 2.33, "lognormal_sigma": 0.23, "point_lognormal_mu": 2.25}
    assert {m: per_thousand_hours[m] for m in printed} == pytest.approx(printed, abs=0.01)


def test_surpyval_and_scipy_agree_on_method_2(per_thousand_hours):
    import surpyval

    points = [1000 * len(m.hours) / m.exposure for m in boeing_fleet().members]
    ours = [per_thousand_hours[f"point_{m}"] for m in ("gamma_shape", "gamma_rate")]
    assert ours == pytest.approx(surpyval.Gamma.fit(points).params, rel=1e-4)
    assert ours[0] == pytest.approx(stats.gamma.fit(points, floc=0)[0], rel=1e-8)
    ours = [per_thousand_hours[f"point_lognormal_{m}"] for m in ("mu", "sigma")]
    assert ours == pytest.approx(surpyval.LogNormal.fit(points).params, rel=1e-4)

import numpy as np
import pytest
from scipy import stats

from monitor.stats.common import NotEstimableError
from monitor.stats.power_law import fit_power_law, simulate_power_law
from monitor.stats.recurrences import Recurrences

TIMES = np.array([12.0, 30, 41, 47, 58, 60, 66, 70])


@pytest.mark.parametrize(("end", "freedom"), [(70, 14), (75, 16)])
def test_one_system_has_the_closed_form_and_the_exact_bounds(end, freedom):
    fit = fit_power_law(Recurrences.single(TIMES, end))
    beta = 8 / np.log(end / TIMES).sum()
    bounds = beta * stats.chi2.ppf([0.025, 0.975], freedom) / 16
    assert (fit.beta.value, fit.beta.lower, fit.beta.upper) == pytest.approx((beta, *bounds))
    assert fit.expected(end) == pytest.approx(8)


def test_the_pooled_fit_of_one_system_is_the_closed_form():
    alone = fit_power_law(Recurrences.single(TIMES, 75))
    pooled = fit_power_law(Recurrences.several([TIMES, []], [75, 0]))
    for ours, exact in ((pooled.beta, alone.beta), (pooled.theta, alone.theta)):
        assert (ours.value, ours.lower, ours.upper) == pytest.approx(
            (exact.value, exact.lower, exact.upper)
        )


def test_late_entry_is_not_mistaken_for_wear():
    rng = np.random.default_rng(1)
    times = [simulate_power_law(rng, 1, 1, 100, 20) for _ in range(50)]
    assert fit_power_law(Recurrences.several(times, 100, 20)).beta.value == pytest.approx(
        1, abs=0.1
    )


@pytest.mark.parametrize(
    ("histories", "start", "reason"),
    [
        ([[1, 2]], 0, "fewer than 3"),
        ([[999, 999.5, 1000]], 0, "bunch"),
        ([[1000, 1000, 1000]], 0, "bunch"),
        ([[999.9], [999.5, 1000]], 0, "bunch"),
        ([[501, 502], [503]], 500, "bunch"),
        ([[1e-12], [1e-13], [1e-14], *[[]] * 5000], 0, "bunch"),
        ([[920, 950], [985]], 900, "narrow"),
    ],
)
def test_an_absurd_fit_is_refused(histories, start, reason):
    with pytest.raises(NotEstimableError, match=reason):
        fit_power_law(Recurrences.several(histories, 1000, start))

import math

import numpy as np
import pytest

from monitor.stats.common import NotEstimableError
from monitor.stats.recurrences import Recurrences
from monitor.stats.trend import laplace, lewis_robinson, milhdbk, total_time_on_test


@pytest.mark.parametrize(
    ("times", "end", "start"),
    [
        ([0, 1], 2, 0),
        ([1, 3], 2, 0),
        ([1, math.nan], 2, 0),
        ([1], math.inf, 0),
        ([], 1, 2),
        ([1], 2, -1),
        ([[1, 2]], 3, 0),
    ],
)
def test_nonsense_is_refused(times, end, start):
    with pytest.raises(ValueError, match="must"):
        Recurrences.single(times, end, start)


def test_times_may_come_in_any_order():
    assert Recurrences.single([5, 1, 3]).times.tolist() == [1, 3, 5]


def test_only_a_failure_that_ends_its_window_is_left_out():
    data = Recurrences.several([[1, 4], [2, 3], []], [4, 6, 9])
    assert laplace(data).statistic == pytest.approx((-1 - 1 + 0) / math.sqrt((16 + 36 + 36) / 12))
    assert milhdbk(data).statistic == pytest.approx(2 * math.log(4 * 3 * 2))


def test_total_time_on_test_adds_up_the_systems_under_observation():
    pooled = total_time_on_test(Recurrences.several([[1, 3], [5], [9]], [4, 6, 10], [0, 2, 8]))
    assert pooled.times == pytest.approx([0.1, 0.4, 0.7, 0.9])
    assert milhdbk(pooled).statistic == pytest.approx(-2 * math.log(0.1 * 0.4 * 0.7 * 0.9))


@pytest.mark.parametrize("end", [11, 14])
def test_the_ttt_form_of_one_system_is_the_plain_test(end):
    data = Recurrences.single([3, 7, 8, 11], end, start=2)
    for test in (laplace, milhdbk):
        assert test(total_time_on_test(data)).statistic == pytest.approx(test(data).statistic)


def test_lewis_robinson_divides_by_the_coefficient_of_variation():
    data = Recurrences.single(np.cumsum([7, 5, 3, 1]))
    variation = math.sqrt(20 / 3) / 4
    assert lewis_robinson(data).statistic == pytest.approx(laplace(data).statistic / variation)


def test_combined_lewis_robinson_scales_each_system_by_its_own_variation():
    data = Recurrences.several([np.cumsum([7, 5, 3, 1]), [], [9]], [20, 5, 10])
    variance = 4 * 20**2 / 12 * (20 / 3 / 16) * 5 / 4 + 10**2 / 12
    assert lewis_robinson(data).statistic == pytest.approx((10 + 4) / math.sqrt(variance))


def test_combined_lewis_robinson_is_no_surer_than_the_systems_agree():
    data = Recurrences.several([[2, 4, 6, 8, 9], [1, 2, 3, 4, 6]], 10)
    assert lewis_robinson(data).statistic == pytest.approx((4 - 9) / math.sqrt(2 * 6.5**2))


@pytest.mark.parametrize("test", [laplace, milhdbk, lewis_robinson])
@pytest.mark.parametrize("systems", [1, 3])
@pytest.mark.parametrize(("beta", "rising"), [(3, True), (0.4, False)])
def test_direction(test, systems, beta, rising):
    outcome = test(Recurrences.several([np.arange(1, 60) ** (1 / beta)] * systems))
    assert outcome.rising is rising
    assert outcome.p_value < 0.001


@pytest.mark.parametrize("test", [laplace, milhdbk, lewis_robinson])
@pytest.mark.parametrize("histories", [[], [[]], [[5]], [[5], []]])
def test_too_little_data_has_a_reason(test, histories):
    with pytest.raises(NotEstimableError, match="failure"):
        test(Recurrences.several(histories))


@pytest.mark.parametrize("systems", [1, 2])
def test_equal_gaps_have_no_variation_to_divide_by(systems):
    with pytest.raises(NotEstimableError, match="all equal"):
        lewis_robinson(Recurrences.several([np.cumsum([0.1] * 20)] * systems))

import numpy as np
import pytest

from monitor.stats.common import NotEstimableError
from monitor.stats.losses import mean_amount, total_amount


def test_a_blank_is_not_a_zero():
    amounts = np.array([100.0, np.nan] * 50)
    assert mean_amount(amounts).value == 100
    total = total_amount(amounts)
    assert total.value == 5000
    assert 10_000 in total


def test_credits_and_zeros_count_and_stay_within_the_bounds():
    for amounts in ([0.0, 0.0], [-50.0], [100.0, -100.0], [0.0, 30.0, -10.0]):
        total, mean = total_amount(np.array(amounts)), mean_amount(np.array(amounts))
        assert (total.value, mean.value) == (sum(amounts), np.mean(amounts))
        assert total.value in total
        assert mean.value in mean


def test_a_year_without_failure_cost_nothing_but_might_have():
    total = total_amount(np.empty(0), like=np.array([100.0, 300.0]))
    assert (total.value, total.lower) == (0, 0)
    assert total.upper > 3 * 200


def test_no_amount_gives_no_figure():
    with pytest.raises(NotEstimableError):
        total_amount(np.full(2, np.nan), like=np.ones(3))

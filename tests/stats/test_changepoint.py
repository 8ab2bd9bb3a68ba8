import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.changepoint import ruptures_partition
from monitor.stats.changepoint import best_partition, find_changes, rank_p_value
from monitor.stats.changepoint.significance import p_value
from monitor.stats.common import NotEstimableError


def plain_partition(gaps, penalty, open_gap):
    """Optimal partitioning with nothing pruned."""
    times = np.append(0, np.cumsum(gaps))
    best = {0: (0.0, [])}

    def ending(count, end):
        return min(
            (cost - 2 * (count - cut) * math.log((count - cut) / (end - times[cut])), [*cuts, cut])
            for cut, (cost, cuts) in best.items()
            if count - cut >= 3
        )

    for count in range(3, len(times)):
        cost, cuts = ending(count, times[count])
        best[count] = (cost + penalty, cuts)
    cost, cuts = ending(len(gaps), times[-1] + open_gap)
    silent_cost, silent_cuts = best[len(gaps)]
    if open_gap and silent_cost + penalty < cost:
        cuts = [*silent_cuts, len(gaps)]
    return cuts[1:]


def awkward_gaps(rng):
    levels = np.repeat(rng.lognormal(0, rng.choice([0, 1, 3]), 6), 15)[: rng.integers(6, 90)]
    return rng.weibull(rng.choice([0.4, 1, 5]), len(levels)) * levels + 1e-6


def test_the_pruned_search_equals_the_plain_one():
    rng = np.random.default_rng(1)
    for _ in range(200):
        gaps = awkward_gaps(rng)
        case = (gaps, rng.choice([0.1, 2, 9]), rng.choice([0, 1, 30]) * gaps.mean())
        assert best_partition(*case).tolist() == plain_partition(*case)


def test_the_search_equals_ruptures():
    gaps = np.random.default_rng(1).exponential(np.repeat([1, 0.2, 1, 5], 50))
    cuts = best_partition(gaps, 2 * math.log(200)).tolist()
    assert len(cuts) >= 3
    assert cuts == ruptures_partition(gaps, 2 * math.log(200))


def test_the_statistic_is_the_penalty_at_which_the_last_change_goes():
    rng = np.random.default_rng(2)
    for gaps in [rng.exponential(size=5000), *(awkward_gaps(rng) for _ in range(50))]:
        open_gap = rng.choice([0, 1, 30]) * gaps.mean()
        statistic = find_changes(gaps, open_gap).statistic
        assert len(best_partition(gaps, statistic * 0.999, open_gap)) > 0
        assert len(best_partition(gaps, statistic * 1.001, open_gap)) == 0


def test_bounds_are_finite_and_hold_their_estimates():
    rng = np.random.default_rng(3)
    for _ in range(100):
        gaps = awkward_gaps(rng)
        found = find_changes(gaps, rng.choice([0, 1e-9, 30]) * gaps.mean())
        for interval in (*found.rates, *(change.time for change in found.changes)):
            assert 0 <= interval.lower <= interval.value <= interval.upper < math.inf
            assert interval.lower < interval.upper


def test_a_brief_burst_is_significant_though_no_single_split_shows_it():
    found = find_changes([10] * 100 + [0.1] * 10 + [10] * 100)
    assert [change.after_gap.value for change in found.changes] == [100, 110]
    assert found.p_value < 1e-5


def test_the_p_value_of_six_gaps_is_that_of_the_one_possible_split():
    found = find_changes([5, 5, 5, 1, 1, 1])
    assert found.p_value == pytest.approx(2 * stats.f.sf(5, 6, 6), abs=0.008)


@pytest.mark.parametrize("gaps", [6, 17, 100, 5000, 1_000_000])
def test_the_p_value_falls_from_one_to_nothing(gaps):
    chances = [p_value(statistic, gaps, open_ended=True) for statistic in np.linspace(0, 80, 400)]
    assert chances[0] == 1
    assert np.all(np.diff(chances) < 0)
    assert chances[-1] < 1e-12


def test_the_open_gap_lowers_the_last_rate():
    assert find_changes([10] * 20, open_gap=25).rates[0].value == pytest.approx(20 / 225)


def test_a_long_silence_is_a_segment_of_its_own():
    found = find_changes([10] * 20, open_gap=2000)
    (change,) = found.changes
    assert (change.after_gap.value, change.time.value) == (20, 200)
    assert 220 < change.time.upper < 260
    assert (found.rates[1].value, found.rates[1].upper) == pytest.approx(
        (0, -math.log(0.025) / 2000)
    )


def test_a_change_after_a_long_wait_is_placed_at_its_end():
    (change,) = find_changes([1000] * 10 + [1] * 30).changes
    assert 9990 < change.time.lower < change.time.upper < 10_001


def test_equal_gaps_have_no_change():
    gaps = np.diff(np.arange(5001) * 0.1)
    found = find_changes(gaps)
    assert found.changes == ()
    assert (found.p_value, rank_p_value(gaps)) == pytest.approx((1, 1))


def test_gaps_lost_in_rounding_join_their_neighbours():
    found = find_changes([1e9] * 10 + [1e-12] * 3 + [1e9] * 10)
    assert found.changes == ()
    assert found.rates[0].value == pytest.approx(23 / 2e10)


def test_the_rank_test_sees_only_the_order():
    gaps = np.random.default_rng(1).exponential(np.repeat([5, 1], 40))
    assert rank_p_value(gaps) == rank_p_value(np.sqrt(gaps)) < 0.001


@pytest.mark.parametrize("method", [find_changes, rank_p_value])
@pytest.mark.parametrize("count", [0, 1, 5])
def test_too_few_gaps(method, count):
    with pytest.raises(NotEstimableError, match="fewer than 6 gaps"):
        method([1.0] * count)


@pytest.mark.parametrize(
    ("gap", "open_gap"), [(0, 0), (-1, 0), (math.nan, 0), (math.inf, 0), (1, -1), (1, math.nan)]
)
def test_nonsense_is_refused(gap, open_gap):
    with pytest.raises(ValueError, match="finite"):
        find_changes([1] * 9 + [gap], open_gap)

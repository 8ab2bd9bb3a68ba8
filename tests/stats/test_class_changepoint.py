import numpy as np
import pytest

from monitor.stats.changepoint import find_class_changes, simulate_changes
from studies.trend import CLASS_CHANGE, DAY, class_history


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def by_day(rng, daily, end=None):
    """Date-only stamps from each day's expected failures, with exposure in days."""
    end = (end or len(daily)) * DAY
    stamps = simulate_changes(rng, np.asarray(daily) / DAY, np.full(len(daily), DAY))
    return find_class_changes(stamps // DAY * DAY, [0, end], [0, end / DAY])


def test_a_coarse_search_still_finds_the_day(rng):
    found = find_class_changes(*class_history(rng, yearly=20_000, ratio=2))
    (date,) = found.dates
    assert CLASS_CHANGE - DAY / 2 < date.lower <= date.upper < CLASS_CHANGE + DAY / 2


def test_a_change_in_dated_failures_falls_at_midnight(rng):
    found = by_day(rng, np.repeat([100, 300], 50))
    assert [date.value for date in found.dates] == [50 * DAY]


@pytest.mark.parametrize("end", [59, 59.1, 59.9, 60])
def test_the_first_day_and_an_unfinished_last_one_are_no_changes(rng, end):
    assert by_day(rng, [500] * 60, end).changes == ()


def test_one_tie_does_not_move_exact_stamps():
    stamps = np.cumsum([900, 700, 1100, 800, 950, 1000, 0, 31, 17, 43, 23, 11, 37, 29])
    found = find_class_changes(stamps, [0, stamps[-1]], [0, 1])
    assert [date.value for date in found.dates] == [5450]


def test_clean_steps_are_not_taken_for_dispersion(rng):
    found = by_day(rng, np.repeat([20, 60, 20, 100, 40], 300))
    assert [date.value / DAY for date in found.dates] == pytest.approx([300, 600, 900, 1200], abs=1)
    assert (found.dispersion, found.season) == (1, None)


def test_weekends_are_no_changes(rng):
    found = by_day(rng, 30 * (np.arange(1000) % 7 < 5))
    assert found.changes == ()
    assert found.dispersion > 5


def test_a_season_is_measured_and_a_change_is_still_found(rng):
    found = find_class_changes(*class_history(rng, yearly=200, season=1, ratio=2))
    middles = np.exp(np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12))
    assert found.season == pytest.approx(middles / middles.mean(), abs=0.2)
    assert [rate.value for rate in found.rates] == pytest.approx([1, 2], rel=0.1)


def test_bunches_are_measured(rng):
    # Geometric bunches of mean m multiply the variance by 2m - 1.
    found = [find_class_changes(*class_history(rng, yearly=3000, bunch=3)) for _ in range(15)]
    assert np.median([each.dispersion for each in found]) == pytest.approx(5, rel=0.2)


def test_the_order_of_the_stamps_changes_nothing(rng):
    stamps, *clock = class_history(rng, yearly=100, ratio=2, dates=1)
    assert find_class_changes(rng.permutation(stamps), *clock) == find_class_changes(stamps, *clock)


@pytest.mark.parametrize(
    ("stamps", "knots", "exposure", "reason"),
    [
        ([], [0, 9], [0, 9], "fewer than 6"),
        ([4] * 50, [0, 9], [0, 9], "fewer than 6"),
        (range(1, 9), [0, 9], [0, 0], "fewer than 6"),
        ([10], [0, 9], [0, 9], "between"),
        ([np.nan], [0, 9], [0, 9], "finite"),
        ([1], [0, 9], [0], "each knot"),
        ([1], [0, 9], [0, -1], "decrease"),
    ],
)
def test_bad_input_has_a_reason(stamps, knots, exposure, reason):
    with pytest.raises(ValueError, match=reason):
        find_class_changes(stamps, knots, exposure)

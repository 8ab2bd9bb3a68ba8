import numpy as np
import pytest

from monitor.stats.common import strided
from monitor.stats.ragged import Ragged


@pytest.mark.parametrize("seed", range(5))
def test_it_gives_what_a_loop_over_the_members_gives(seed):
    rng = np.random.default_rng(seed)
    knots = [np.sort(rng.integers(20, size=rng.integers(1, 7))).astype(float) for _ in range(9)]
    heights, times = [rng.random(len(each)) for each in knots], np.arange(-1, 22, 0.5)
    found = Ragged.of(knots).interpolated(np.concatenate(heights), times)
    expected = [np.interp(times, *pair) for pair in zip(knots, heights, strict=True)]
    assert found == pytest.approx(np.array(expected), abs=1e-12)

    ragged = Ragged.of(some := [each[: rng.integers(4)] for each in knots])
    for side in ("left", "right"):
        counts = ragged.places_of(times, inclusive=side == "right") - ragged.bounds[:-1, None]
        assert counts.tolist() == [np.searchsorted(each, times, side).tolist() for each in some]


@pytest.mark.parametrize("count", [1, 2, 120, 121, 239, 240, 20_000])
def test_strided_places_have_both_ends_and_are_few(count):
    places = strided(count).tolist()
    assert (places[0], places[-1], sorted(set(places))) == (0, count - 1, places)
    assert min(count, 60) <= len(places) <= 120

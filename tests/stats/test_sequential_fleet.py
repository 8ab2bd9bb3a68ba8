import numpy as np
import pytest
from scipy import special

from monitor.stats.sequential import Member, watch_fleet
from monitor.stats.sequential.blocks import best_changes, block_ends
from monitor.stats.sequential.members import Members
from monitor.stats.sequential.seasons import season_weights


def member(failures, until=1000.0):
    return Member(np.sort(failures), np.array([0.0, until]), np.array([0.0, until]))


def plain_deviance(counts, exposures):
    counts, exposures = np.asarray(counts), np.asarray(exposures)
    return 2 * special.kl_div(counts, exposures * counts.sum() / exposures.sum()).sum()


def plain_score(counts, exposures, change):
    def split(begin, middle, end):
        halves = slice(begin, middle), slice(middle, end)
        return plain_deviance(
            *([each[half].sum() for half in halves] for each in (counts, exposures))
        )

    lag = len(counts) - change
    span = max(1, min(lag, change // 6))
    ends = range(change, 2 * span - 1, -((span + 1) // 2))[:24]
    dispersion = max(
        1,
        plain_deviance(counts[:change], exposures[:change]) / (change - 1),
        plain_deviance(counts[change:], exposures[change:]) / (lag - 1),
        np.mean([split(end - 2 * span, end - span, end) for end in ends]),
    )
    caution = min(dispersion**0.5, 2)
    return split(0, change, len(counts)) / 2 / dispersion / caution - np.log(len(counts) / lag)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_gives_the_plain_score(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(3, 9, 80).astype(float)
    exposures = rng.gamma(counts / 2) / np.where(np.arange(80) >= 72, 6, 1)
    totals = (
        np.cumsum(np.r_[0, v]) for v in (counts, exposures, counts * np.log(counts / exposures))
    )
    best = np.zeros((2, 3))
    best_changes(*totals, np.zeros(81, np.int64), 0, (80, 81), np.full(2, np.inf), 1.0, best)
    assert best[0, 0] == pytest.approx(plain_score(counts, exposures, int(best[0, 1])))
    assert best[0, 0] >= plain_score(counts, exposures, 72) - 1e-9


def test_blocks_keep_ties_together_and_grow():
    times = np.sort(np.floor(np.random.default_rng(0).uniform(0, 5000, 20_000)))
    ends = block_ends(times)
    assert (times[ends[:-1]] < times[ends[:-1] + 1]).all()
    assert 3 <= np.diff(ends)[:5].min() < 45 <= np.diff(ends)[-1]


def test_pooled_exposure_is_the_sum_of_the_clocks():
    rng = np.random.default_rng(0)
    clocks = [np.sort(rng.uniform(0, 100, (2, knots))) for knots in (1, 2, 7, 30)]
    times = np.linspace(-10, 110, 50)
    pool = Members([Member(np.empty(0), *clock) for clock in clocks])
    plain = sum(np.interp(times, *clock) - clock[1, 0] for clock in clocks)
    assert pool.exposure_by(times) == pytest.approx(plain)


def test_seasons_are_learnt_from_earlier_years_only():
    pattern = np.tile(1 + 0.6 * np.cos(np.arange(12) * np.pi / 6), 5)
    weights = season_weights(np.random.default_rng(0).poisson(20_000 * pattern) * 1.0, np.ones(60))
    assert (weights[:24] == 1).all()
    assert weights[24:] == pytest.approx(pattern[24:], abs=0.03)


def test_a_step_is_not_taken_for_a_season():
    failures = np.random.default_rng(0).poisson(np.where(np.arange(72) < 18, 100, 300))
    assert (season_weights(failures * 1.0, np.ones(72)) == 1).all()


def test_a_storm_and_a_hole_in_the_records_raise_nothing():
    rng = np.random.default_rng(0)
    days = rng.uniform(0, 1000, (100, 50))
    stormy = [member(np.r_[each, rng.uniform(600, 600.5, 3)]) for each in days]
    holed = [member(each[(each < 600) | (each > 700)]) for each in days]
    assert not watch_fleet(stormy).shifts
    assert not watch_fleet(holed).shifts


@pytest.mark.parametrize(
    "members",
    [
        [],
        [member([])],
        [member([5.0]), member([5.0])],
        [Member(np.arange(50.0), np.zeros(1), np.zeros(1))] * 2,
    ],
)
def test_too_little_is_quiet(members):
    watch = watch_fleet(members)
    assert (watch.shifts, watch.worse, watch.better) == ((), 0, 0)


@pytest.mark.parametrize(
    "clock", [([0, 1], [0]), ([1, 0], [0, 1]), ([0, 1], [1, 0]), ([0, np.inf], [0, 1])]
)
def test_a_nonsensical_clock_is_refused(clock):
    with pytest.raises(ValueError, match=r"clock|finite"):
        watch_fleet([Member(np.empty(0), *(np.array(each, float) for each in clock))])

import numpy as np
import pytest

from monitor.stats.prior import Prior, RateDistribution, gap_scatter, scan_bad_actor

PRIOR = Prior(RateDistribution("gamma", 1.0, 0.25), 200.0)
POISSON_CLASSMATES = (0.577 * 500, 500)


def history(*stretches, seed=1):
    generator = np.random.default_rng(seed)
    return np.cumsum(np.concatenate([generator.exponential(1 / r, n) for r, n in stretches]))


def scan(times, exposure=None, **options):
    options = {"classmates": POISSON_CLASSMATES} | options
    return scan_bad_actor(times, exposure or times[-1], PRIOR, **options)


def test_a_bad_actor_has_one_open_spell_whenever_it_is_looked_at():
    times = history((5, 300))
    spells = [scan(times[:count]).spells for count in (40, 100, 300)]
    assert {(len(s), s[0].detected, s[0].ended, s[0].borderline) for s in spells} == {
        (1, spells[0][0].detected, None, False)
    }
    assert 5 in spells[-1][0].rate
    assert scan(times).evidence == 1


def test_a_spell_ends_when_the_rate_is_back_and_a_second_one_is_caught():
    times = history((6, 60), (1, 15), (8, 120))
    first, second = scan(times).spells
    assert times[55] < first.ended < times[75]
    assert 6 in first.rate
    assert second.began == first.ended < second.detected
    assert (second.ended, second.borderline) == (None, False)


def test_silence_ends_a_spell_at_a_time_that_later_looks_keep():
    times = history((6, 60))
    assert scan(times, times[-1] + 0.3).spells[0].ended is None
    ended = {scan(times, times[-1] + quiet).spells[0].ended for quiet in (6, 60)}
    assert len(ended) == 1
    assert times[-1] < ended.pop() < times[-1] + 6
    assert scan(times, times[-1] + 60).evidence == 0


def test_a_rate_between_the_two_thresholds_is_borderline():
    found = {rate: scan(np.arange(1, 201) / rate).spells for rate in (1.3, 1.8, 2.5)}
    assert found[1.3] == ()
    assert [spell.borderline for spell in found[1.8] + found[2.5]] == [True, False]


def test_the_least_effect_and_the_budget_are_honoured():
    times = np.arange(1, 101) / 3
    assert scan(times, min_effect=5).spells == ()
    delays = [scan(times, false_alarms=budget).spells[0].detected for budget in (0.2, 0.02, 0.001)]
    assert delays[0] < delays[1] < delays[2]


def test_three_failures_are_never_enough():
    assert scan(np.array([1, 2, 3]) * 1e-6).spells == ()


def test_a_burst_counts_for_less_in_a_class_that_fails_in_bursts():
    bursty = gap_scatter(np.random.default_rng(1).lognormal(0, 1.5, 500).cumsum())
    times = np.arange(1, 9) / 12
    assert not scan(times).spells[0].borderline
    assert all(spell.borderline for spell in scan(times, classmates=bursty).spells)


def test_a_long_history_keeps_every_spell():
    times = history(*[(8, 700), (0.8, 12)] * 6)
    assert [spell.borderline for spell in scan(times).spells] == [False] * 6


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ([2, 1], {}),
        ([0, 1], {}),
        ([1, 9], {}),
        ([1], {"false_alarms": 0.5}),
        ([1], {"min_effect": 0}),
    ],
)
def test_nonsense_is_refused(times, options):
    with pytest.raises(ValueError, match="must"):
        scan_bad_actor(times, 5.0, PRIOR, **options)

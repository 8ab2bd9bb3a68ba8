"""Quick forms of the studies. Laws are pooled, so that a bound is its target and a small margin."""

import numpy as np
import pytest
from scipy import stats

from monitor.config.analysis import RuleSettings, Settings
from studies import trend_alerts as study
from studies import trend_cases as cases
from studies import trend_plant as plants
from studies.ordinary_plant import draw_plant


def at_most(share, count):
    """What a rule that spends just `share` stays within 19 times in 20."""
    return stats.binom.ppf(0.95, count, share) / count


def false_alarms(laws, each, settings=plants.DEFAULTS):
    draws = (study.drawn(name, cases.stepped((100, 1), gaps=g), each) for name, g in laws.items())
    return study.alarmed([study.signals_of(gaps, settings) for draw in draws for gaps in draw])


def test_an_ordinary_plant_keeps_the_budget_and_catches_what_turns_bad():
    plant = draw_plant(plants.seeded("test"), 60)
    score = plants.Score(plants.outcomes(plant, plants.by_class(plant)))
    assert score.false_alerts <= 1000 * at_most(0.002, round(score.years))
    for factor, target in ((10, 0.75), (5, 0.45)):
        changes = sum(outcome.asset.factor == factor for outcome in score.outcomes)
        assert 1 - score.caught(factor) <= at_most(1 - target, changes)


@pytest.mark.parametrize(("family", "within"), [("exponential", 5), (None, 8)])
def test_the_fan_is_caught(family, within):
    assert np.mean(np.array(plants.fan_delays(family, 20)) <= within) >= 0.95


def test_lone_assets_stay_inside_the_budget():
    worse, better = false_alarms(cases.UNCHANGED | cases.UNFORESEEN, 200)
    assert worse <= at_most(0.02, 1600)
    assert better <= at_most(0.01, 1600)


def test_a_wide_budget_is_kept_and_used():
    settings = Settings(alerts=RuleSettings(false_alarms=0.2))
    worse, better = false_alarms(cases.UNCHANGED, 50, settings)
    assert 0.05 < worse <= 0.2
    assert 0.02 < better <= 0.1


@pytest.mark.parametrize(("size", "as_class"), [(20, True), (100, False)])
def test_switching_assets_seldom_alarm_among_others(size, as_class):
    draw = cases.stepped((100, 1), gaps=cases.any_switching)
    signals = study.among_others(list(study.drawn("switching", draw, 300)), size, as_class)
    assert study.alarmed(signals)[0] <= at_most(0.05, 300)


def test_a_tripling_at_any_time_is_caught_as_soon_as_by_ranks():
    """The rule of version 0.1 took 28.1 failures on average, counting at most 100."""
    change, rng = study.Change(3), plants.seeded("tripling")
    delays = np.minimum([study.delay_of(change, rng) for _ in range(300)], 100)
    assert delays.mean() <= 28.1 + 1.645 * stats.sem(delays)


def test_the_budget_does_not_erode_on_long_histories():
    histories = study.drawn("long", cases.stepped((10_000, 1)), 5)
    assert sum(len(study.signals_of(gaps)) for gaps in histories) <= 0.02 * 500


@pytest.mark.parametrize(
    ("names", "each"),
    [
        (("Date-only", "Grows", "Its worse half", "One asset of 10"), 60),
        (("First three years, any smooth",), 250),
    ],
)
def test_classes_that_did_not_change_stay_inside_the_budget(names, each):
    draws = [(name, draw) for name, draw in study.STEADY_CLASSES.items() if name.startswith(names)]
    signals = [study.class_signals(c) for case in draws for c in study.drawn(*case, each)]
    worse, better = study.alarmed(signals)
    assert worse <= at_most(0.02, len(signals))
    assert better <= at_most(0.01, len(signals))

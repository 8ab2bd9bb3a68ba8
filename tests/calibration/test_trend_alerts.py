"""Quick forms of the study. Each bound is its target and three binomial standard errors."""

import numpy as np
import pytest

from monitor.config.analysis import RuleSettings, Settings
from studies import trend_alerts as study
from studies import trend_cases as cases


def at_most(share, count):
    return share + 3 * np.sqrt(share * (1 - share) / count)


def false_alarms(name, gaps, count, settings=study.DEFAULTS):
    histories = study.drawn(name, cases.stepped((100, 1), gaps=gaps), count)
    return study.alarmed([study.signals_of(history, settings) for history in histories])


def delays(name, count):
    change = study.CHANGES[name]
    return np.array([study.delay_of(g, change) for g in study.drawn(name, change.draw, count)])


@pytest.mark.parametrize("name", cases.UNCHANGED)
def test_unchanged_assets_stay_inside_the_budget(name):
    worse, better = false_alarms(name, cases.UNCHANGED[name], 600)
    assert worse <= at_most(0.02, 600)
    assert better <= at_most(0.01, 600)


def test_a_wide_budget_is_kept_and_used():
    settings = Settings(alerts=RuleSettings(false_alarms=0.2))
    worse, better = false_alarms("wide", cases.weibull(2), 500, settings)
    assert 0.1 < worse <= at_most(0.2, 500)
    assert 0.04 < better <= at_most(0.1, 500)


def test_switching_assets_alarm_far_less_than_by_ranks_alone():
    assert false_alarms("switching", cases.switching, 1000)[0] <= at_most(0.075, 1000)


@pytest.mark.parametrize(
    ("name", "within", "share"),
    [
        ("Triples after failure 40", 16, 0.5),
        ("Triples after failure 40", 60, 0.95),
        ("Rises fivefold after 40", 11, 0.5),
        ("Wears out from the start (power law, beta 2)", 100, 0.95),
        ("Triples after 40, and again after 100", 60, 0.9),
    ],
)
def test_changes_are_caught_in_time(name, within, share):
    assert np.mean(delays(name, 300) > within) <= at_most(1 - share, 300)


def test_the_budget_does_not_erode_on_long_histories():
    histories = study.drawn("long", cases.stepped((10_000, 1)), 5)
    assert sum(len(study.signals_of(gaps)) for gaps in histories) <= 0.02 * 500


@pytest.mark.parametrize(
    "name",
    [
        "20 assets of 100 failures: exponential",
        "Date-only stamps, no weekends, storms",
        "Grows from 5 assets to 30",
        "Grows, with newcomers three times as bad",
        "Its worse half is retired",
        "One asset of 10 rises tenfold",
    ],
)
def test_classes_that_did_not_change_stay_inside_the_budget(name):
    fleets = study.drawn(name, study.STEADY_CLASSES[name], 150)
    worse, better = study.alarmed([study.class_signals(fleet) for fleet in fleets])
    assert worse <= at_most(0.02, 150)
    assert better <= at_most(0.01, 150)

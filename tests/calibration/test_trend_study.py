"""A quick form of `studies.trend`. Each share may miss its band by three standard errors."""

import math
from functools import partial

import pytest

from studies import trend as study


def assert_within(found, low, high):
    share, runs = found
    assert low - 3 * math.sqrt(low * (1 - low) / runs) <= share
    assert share <= high + 3 * math.sqrt(high * (1 - high) / runs)


@pytest.mark.parametrize("case", study.LEVELS)
def test_levels(case):
    found = study.shares(study.LEVELS[case], 600)
    assert_within(found["Lewis-Robinson"], 0.05, 0.05)
    if "Weibull" not in case:
        assert_within(found["Laplace"], 0.05, 0.05)
        assert_within(found["MIL-HDBK-189"], 0.05, 0.05)


@pytest.mark.parametrize("case", study.COVERAGE)
def test_power_law_and_mcf_coverage(case):
    for found in study.shares(study.COVERAGE[case], 400).values():
        assert_within(found, 0.92, 0.98)


@pytest.mark.parametrize("case", study.STEADY)
def test_the_p_values_of_a_steady_asset(case):
    found = study.shares(study.STEADY[case], 600)
    assert_within(found["Rank p < 0.05"], 0, 0.05)
    if "Weibull" not in case:
        assert_within(found["p < 0.05"], 0.05, 0.05)


@pytest.mark.parametrize("case", study.CHANGED)
def test_coverage_after_a_search(case):
    found = study.shares(study.CHANGED[case], 400)
    assert_within(found["Date"], 0.92, 0.98)
    assert_within(found["Rates"], 0.92, 0.98)
    assert_within(found["after_gap"], 0.92, 1)


@pytest.mark.parametrize("case", study.CLASSES)
def test_a_class(case):
    found = study.shares(partial(study.whole_class, **study.CLASSES[case]), 50)
    assert_within(found["Steady: a change is found"], 0, 0.05)
    assert_within(found["Right count"], 0.85, 1)
    assert_within(found["Date"], 0.92, 0.98)
    assert_within(found["Rates"], 0.92, 0.98)

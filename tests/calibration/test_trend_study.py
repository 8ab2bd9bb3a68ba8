"""A quick form of `studies.trend`.

One case may miss its band by three standard errors, which is a lot in a quick sample. So the
cases are also pooled, and must then meet the band far more closely.
"""

import math
from functools import partial

from studies import trend as study


def studied(cases, runs):
    """For each event, its share and number of histories in each case."""
    found = {}
    for case, trial in cases.items():
        for event, (share, counted) in study.shares(trial, runs).items():
            # A method that refused most histories would otherwise be given a band too wide to miss.
            assert counted > runs / 2, (case, event)
            found.setdefault(event, {})[case] = (share, counted)
    return found


def assert_within(cases, low, high, *, leaving_out=None):
    def error(target, runs):
        return math.sqrt(target * (1 - target) / runs)

    cases = {
        case: each for case, each in cases.items() if not leaving_out or leaving_out not in case
    }
    for case, (share, runs) in cases.items():
        assert low - 3 * error(low, runs) <= share <= high + 3 * error(high, runs), case
    total = sum(runs for _, runs in cases.values())
    pooled = sum(share * runs for share, runs in cases.values()) / total
    # A band already leaves room for chance; an exact level does not.
    slack = 3 * error(low, total) if low == high else 0
    assert low - slack <= pooled <= high + slack


def test_levels():
    found = studied(study.LEVELS, 600)
    assert_within(found["Lewis-Robinson"], 0.05, 0.05)
    for test in ("Laplace", "MIL-HDBK-189"):
        assert_within(found[test], 0.05, 0.05, leaving_out="Weibull")


def test_power_law_and_mcf_coverage():
    found = studied(study.COVERAGE, 400)
    for figure in ("beta", "theta", "MCF"):
        assert_within(found[figure], 0.92, 0.98)


def test_the_p_values_of_a_steady_asset():
    found = studied(study.STEADY, 600)
    assert_within(found["Rank p < 0.05"], 0, 0.05)
    assert_within(found["p < 0.05"], 0.05, 0.05, leaving_out="Weibull")


def test_coverage_after_a_search():
    found = studied(study.CHANGED, 400)
    assert_within(found["Date"], 0.92, 0.98)
    assert_within(found["Rates"], 0.92, 0.98)
    assert_within(found["after_gap"], 0.92, 1)


def test_a_class():
    cases = {case: partial(study.whole_class, **how) for case, how in study.CLASSES.items()}
    found = studied(cases, 50)
    assert_within(found["Steady: a change is found"], 0, 0.05)
    assert_within(found["Right count"], 0.85, 1)
    assert_within(found["Date"], 0.92, 0.98)
    assert_within(found["Rates"], 0.92, 0.98)

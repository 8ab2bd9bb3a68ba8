from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.analyses.describe import changepoint, trend
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory, Clock
from monitor.domain.units import HOUR
from monitor.stats.common import NotEstimableError
from tests.support.data import START, boeing_gaps, timeline_of
from tests.support.trend import growing_fleet, in_another_unit, timeline_until

SETTINGS = Settings()
TIME_POWERS = {"rate": -1, "theta": 1, "hours": 1}
both = pytest.mark.parametrize("analysis", [trend, changepoint])
seeds = st.integers(0, 2**32)


def assert_rescaled(result, original, factor=1.0):
    facts = dict(original.facts)
    if facts.get("time_on_test", 1) != 1:  # a class's is pooled as a share
        facts["time_on_test"] = pytest.approx(facts["time_on_test"] * factor, rel=1e-4)  # 5 digits
    assert (result.notes, result.facts) == (original.notes, facts)
    for new, old in zip(result.estimates, original.estimates, strict=True):
        scale = factor ** TIME_POWERS.get(old.metric, 0)
        assert (new.metric, new.key, new.note) == (old.metric, old.key, old.note)
        for part in ("value",) if old.note else ("value", "lower", "upper"):
            assert getattr(new, part) == pytest.approx(getattr(old, part) * scale, rel=1e-6, abs=0)


def assert_sound(analyse, subject):
    try:
        result = analyse(subject, SETTINGS)
    except NotEstimableError as error:
        assert str(error).startswith(("fewer than", "failures at fewer", "no time"))
        return
    for estimate in result.estimates:
        assert estimate.note or estimate.lower <= estimate.value <= estimate.upper
    for curve in result.curves.values():
        assert np.isfinite([*curve.x, *curve.y, *(curve.lower or []), *(curve.upper or [])]).all()


@both
@given(seed=seeds, factor=st.sampled_from([1 / 8766, 1 / 24, 3600.0]))
def test_the_unit_of_time_only_rescales_an_asset(analysis, seed, factor):
    rng = np.random.default_rng(seed)
    gaps = rng.exponential(np.repeat([300, 60], 25))
    asset = timeline_of(gaps, open_gap=rng.choice([0, 40, 4000]))
    rescaled = analysis.analyse_asset(in_another_unit(asset, factor), SETTINGS)
    assert_rescaled(rescaled, analysis.analyse_asset(asset, SETTINGS), factor)


@both
@given(seed=seeds, factor=st.sampled_from([1, 1 / 24, 3600.0]))
def test_a_class_only_rescales_whatever_the_unit_and_the_order(analysis, seed, factor):
    rng = np.random.default_rng(seed)
    fleet = growing_fleet(rng, ratio=3, assets=12)
    members = [replace(member, entry_age=rng.choice([0, 5000.0])) for member in fleet.members]
    shuffled = tuple(in_another_unit(members[place], factor) for place in rng.permutation(12))
    original = analysis.analyse_class(ClassHistory("pumps", tuple(members)), SETTINGS)
    assert_rescaled(
        analysis.analyse_class(ClassHistory("pumps", shuffled), SETTINGS), original, factor
    )


spans = st.sampled_from([1 / 3600, 0.5, 24.0, 24.0, 700.0, 300_000.0])
timelines = st.builds(
    timeline_of,
    st.lists(spans, max_size=14),
    open_gap=st.just(0.0) | spans,
    entry_age=st.sampled_from([0.0, None]) | spans,
)


@both
@pytest.mark.parametrize("copies", [1, 3, 9])
@given(members=st.lists(timelines, max_size=5))
def test_odd_histories_give_a_sound_result_or_a_reason(analysis, copies, members):
    assert_sound(analysis.analyse_class, ClassHistory("odd", tuple(members * copies)))
    for member in members:
        assert_sound(analysis.analyse_asset, member)


def test_an_assets_trend():
    result = trend.analyse_asset(timeline_of(boeing_gaps()["7908"]), SETTINGS)
    assert result.get("failures").value == 23
    assert result.get("laplace").value == pytest.approx(2.23544, abs=1e-5)
    assert result.get("beta").value == pytest.approx(2 * 23 / result.get("milhdbk").value)
    curve = result.curves["ttt"]
    shares = np.array(curve.y) / result.facts["time_on_test"]
    assert (curve.x[0], shares[0], curve.x[-1], shares[-1]) == (0, 0, 1, 1)
    assert shares[12] > curve.x[12]


def test_one_failure_keeps_its_count_and_rate_and_says_what_is_missing():
    result = trend.analyse_asset(timeline_of([50]), SETTINGS)
    assert [(e.metric, e.value) for e in result.estimates] == [("failures", 1), ("rate", 0.02)]
    assert result.notes == [
        "No trend test: no failure before the end of observation.",
        "No power-law fit: fewer than 3 failures.",
    ]


def test_a_class_without_failures_has_an_upper_bound():
    result = trend.analyse_class(
        ClassHistory("new", (timeline_of([], open_gap=500),) * 2), SETTINGS
    )
    assert result.get("failures").value == 0
    assert result.get("rate").upper == pytest.approx(-np.log(0.025) / 1000)


def test_a_class_in_which_one_asset_in_a_hundred_failed():
    members = [timeline_until([100 + 80 * n] if n < 10 else [], 1000) for n in range(1000)]
    result = trend.analyse_class(ClassHistory("mains", tuple(members)), SETTINGS)
    assert result.get("rate").value == pytest.approx(1e-5)
    assert result.curves["mcf"].y[-1] == pytest.approx(0.01)
    assert result.get("beta").lower < 1 < result.get("beta").upper
    assert result.facts["direction"] == "steady"


@pytest.mark.parametrize(
    ("ages", "axis", "first_failure", "left_out"),
    [
        ([1000, 1000, 1000], "age", 1010, False),
        ([1000, 1000, None], "age", 1010, True),
        ([1000, None, None], "time observed", 10, False),
    ],
)
def test_a_class_runs_by_age_where_most_ages_are_known(ages, axis, first_failure, left_out):
    members = tuple(timeline_until([10, 30, 70], 100, entry_age=age) for age in ages)
    result = trend.analyse_class(ClassHistory("pumps", members), SETTINGS)
    assert result.facts["time_axis"] == axis
    assert result.curves["mcf"].x[:2] == [first_failure - 10, first_failure]
    assert any("leave out 1 of the 3" in note for note in result.notes) is left_out
    assert result.get("failures").value == 9


def test_an_assets_change_is_dated_by_its_failure_not_by_the_repair_after_it():
    hours = np.cumsum([100.0] * 10 + [5.0] * 20)
    start = START.timestamp()
    stamps = start + (hours + 500 * (hours > 1000)) * HOUR
    clock = Clock(start + np.array([0, 1000, 1500, 1600]) * HOUR, np.array([0, 1000, 1000, 1100.0]))
    asset = replace(timeline_until(hours, 1100), stamps=stamps, clock=clock)
    result = changepoint.analyse_asset(asset, SETTINGS)
    assert [result.get(metric, 1).value for metric in ("after_gap", "hours")] == [10, 1000]
    assert result.get("changed_at", 1).value == stamps[9]
    assert result.curves["segments"].x == [start, stamps[9], stamps[-1]]
    assert result.curves["segments"].y == [0.01, 0.2]


@pytest.mark.parametrize(
    ("gaps", "open_gap", "warning"),
    [
        ([10] * 20, 5000, "still recorded"),
        ([10] * 3 + [1.9] * 3, 0, "evidence is weak"),
        ([0.0005, 5, 20, 10] * 8 + [0.001] * 3 + [5, 20, 10] * 10, 0, "depends on the gaps"),
        (([100] * 10 + [1] * 10) * 6, 0, "With 11 changes"),
    ],
)
def test_a_doubtful_change_says_so(gaps, open_gap, warning):
    result = changepoint.analyse_asset(timeline_of(gaps, open_gap=open_gap), SETTINGS)
    assert any(warning in note for note in result.notes)


def test_a_fleet_that_merely_grows_has_no_change():
    result = changepoint.analyse_class(growing_fleet(np.random.default_rng(1)), SETTINGS)
    assert result.get("count").value == 0
    assert result.get("rate", 1).value == pytest.approx(1e-3, rel=0.1)


def test_a_change_spread_thinly_over_a_fleet_is_dated_in_calendar_time():
    fleet = growing_fleet(np.random.default_rng(1), ratio=3, assets=600, rate=1e-4)
    result = changepoint.analyse_class(fleet, SETTINGS)
    date = result.get("changed_at", 1).value
    assert (date - START.timestamp()) / HOUR == pytest.approx(12_000, abs=300)
    assert result.get("hours", 1).value == pytest.approx(fleet.clock.hours_at(date))
    assert result.get("after_gap", 1).value == np.sum(fleet.incidents[0] <= date)
    assert [e.value for e in result.keyed("rate").values()] == pytest.approx([1e-4, 3e-4], rel=0.15)

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.analyses.describe import msm
from monitor.analyses.rules import state_watch
from monitor.config.analysis import Settings
from monitor.domain.histories import Clock
from monitor.domain.results import NoInterval
from monitor.stats.msm import SwitchingModel
from tests.support.data import timeline_of

SPELLS = SwitchingModel.with_stays([0.002, 0.02], 0.85).simulate(150, np.random.default_rng(0))[0]


def analyse(gaps, **window):
    return msm.analyse_asset(timeline_of(gaps, **window), Settings())


def in_unit(timeline, factor):
    return replace(
        timeline,
        hours=timeline.hours * factor,
        clock=Clock(timeline.clock.stamps, timeline.clock.hours * factor),
        resolution=timeline.resolution * factor,
    )


def assert_sound(result):
    for estimate in result.estimates:
        assert math.isfinite(estimate.value)
        assert estimate.note or estimate.lower <= estimate.value <= estimate.upper
        if estimate.metric in ("stay", "present", "stationary", "failure_within"):
            assert 0 <= (estimate.lower or 0) <= (estimate.upper or estimate.value) <= 1
    assert all(np.isfinite([curve.x, curve.y]).all() for curve in result.curves.values())


def test_two_states_are_described_in_full():
    result = analyse(SPELLS, open_gap=20.0)
    assert_sound(result)
    assert result.get("states").value == 2
    assert result.facts == {"pattern": "spells"}
    assert result.get("independence_p").value < 0.01
    for key, truth in (("2.1", 0.002), ("2.2", 0.02)):
        assert result.get("rate", key).lower < truth < result.get("rate", key).upper
        assert 0.05 < result.get("rate_se", key).value / truth < 0.3
    for metric in ("present", "stationary"):
        assert sum(each.value for each in result.keyed(metric).values()) == pytest.approx(1)
    assert set(result.curves) == {"fast_state", "life_0", "life_1", "life_stationary"}
    assert result.curves["fast_state"].x[-1] == pytest.approx(timeline_of(SPELLS).stamps[-1], abs=1)


def test_the_chance_of_a_failure_mixes_the_rates_by_the_present_state():
    result = analyse(SPELLS, open_gap=20.0)
    survives = sum(
        result.get("present", i).value * math.exp(-result.get("rate", f"2.{i}").value * 7 * 24)
        for i in (1, 2)
    )
    assert result.get("failure_within", 7).value == pytest.approx(1 - survives)


def test_the_forecast_follows_the_hours_run_in_a_day():
    timeline = in_unit(timeline_of([2400.0] * 4, open_gap=2400.0), 1 / 3)
    chance = msm.analyse_asset(timeline, Settings()).get("failure_within", 30)
    assert chance.value == pytest.approx(1 - math.exp(-4 / 500 * 30))


def test_a_retired_asset_has_no_forecast():
    assert not analyse(SPELLS, in_service=False).keyed("failure_within")


def test_a_random_mixture_is_said_to_be_one():
    result = analyse(np.random.default_rng(1).permutation(SPELLS))
    assert result.facts == {"pattern": "mixture"}
    assert "not exponential" in result.notes[0]


def test_the_two_state_fit_is_stored_from_ten_gaps():
    few, enough = analyse(np.arange(1.0, 10)), analyse(np.arange(1.0, 11))
    assert list(few.keyed("rate")) == ["1.1"]
    assert "too few failures" in few.notes[0]
    assert enough.get("states").value == 1
    assert enough.get("rate", "2.2").note == NoInterval.UNDETERMINED
    assert not enough.curves


def test_a_rate_at_the_resolution_says_so():
    gaps = np.where(np.arange(60) % 6 < 3, 24.0, 24.0 * np.arange(400, 460))
    result = analyse(gaps, resolution=25.0)
    resting = [("rate", "2.2"), ("rate", "2.1"), ("stay", "2.2"), ("loglik", 2), ("present", 1)]
    assert {result.get(*name).note for name in resting} == {NoInterval.AT_BOUND}
    assert result.get("loglik", 1).note == NoInterval.STATISTIC


@pytest.mark.parametrize("factor", [1 / 8760, 3600.0])
@pytest.mark.parametrize("gaps", [SPELLS, np.random.default_rng(2).exponential(90, 60)])
def test_the_unit_of_time_rescales_the_answers_and_nothing_else(gaps, factor):
    timeline = timeline_of(gaps, open_gap=33.0)
    hours = msm.analyse_asset(timeline, Settings()).estimates
    others = msm.analyse_asset(in_unit(timeline, factor), Settings()).estimates
    for one, other in zip(hours, others, strict=True):
        assert (one.metric, one.key, one.note) == (other.metric, other.key, other.note)
        scale = factor if one.metric.startswith("rate") else 1
        shift = len(gaps) * math.log(factor) if one.metric == "loglik" else 0
        for field in ("value", "lower", "upper")[: 1 if one.note else 3]:
            rescaled = getattr(other, field) * scale + shift
            assert rescaled == pytest.approx(getattr(one, field), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("gaps", "open_gap", "states"),
    [
        ([5.0], 0.0, 1),
        ([24.0] * 200, 0.0, 1),
        ([24.0] * 200, 7.0, 1),
        ([24.0] * 30, 24.0 * 3000, 2),
        ([1 / 3600, 1e4] * 20, 0.0, 2),
    ],
    ids=["one failure", "equal gaps", "equal and open", "99% censored", "extreme ratio"],
)
def test_awkward_histories_give_sound_results(gaps, open_gap, states):
    result = analyse(gaps, open_gap=open_gap)
    assert_sound(result)
    assert result.get("states").value == states


@given(
    st.lists(st.floats(-3, 4) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=30),
    st.integers(1, 5),
    st.sampled_from([0.0, 0.01, 1e5]),
    st.sampled_from([1 / 3600, 24.0]),
)
def test_any_history_gives_sound_results(powers, repeats, open_gap, resolution):
    gaps = np.repeat(10 ** np.array(powers), repeats)
    timeline = timeline_of(gaps, open_gap=open_gap, resolution=resolution)
    assert_sound(msm.analyse_asset(timeline, Settings()))
    assert_sound(state_watch.analyse_asset(timeline, Settings()))

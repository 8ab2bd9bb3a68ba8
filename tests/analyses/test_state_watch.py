import numpy as np
import pytest

from monitor.analyses.rules import state_watch
from monitor.config.analysis import RuleSettings, Settings
from monitor.domain.units import moment
from monitor.stats.msm import watch_states
from studies.state_alerts import exponential, switches
from tests.support.data import field, timeline_of


def history(*stretches, seed=0):
    rng = np.random.default_rng(seed)
    return 100 * np.concatenate([draw(rng, count) for draw, count in stretches])


def watch(gaps, *, window=None, **rules):
    timeline = timeline_of(gaps, **(window or {}))
    return state_watch.analyse_asset(timeline, Settings(alerts=RuleSettings(**rules)))


def failure(gaps, number):
    return moment(timeline_of(gaps).stamps[number - 1])


QUICK = switches(10, 0.5)
APPEARS = history((exponential, 80), (QUICK, 80))
COMES_AND_GOES = history((exponential, 80), (QUICK, 120), (exponential, 150), (QUICK, 100))
ALL_ALONG = history((switches(10, 0.9), 400))


def test_a_new_state_is_signalled_once_with_its_date_and_rates():
    (signal,) = watch(APPEARS).signals
    assert (signal.kind, signal.direction, signal.states) == ("states", "worse", (1, 2))
    assert signal.state_is_new
    assert signal.changed_between[0] <= failure(APPEARS, 81) <= signal.changed_between[1]
    assert signal.changed_at < signal.detected_at
    assert 0.01 in signal.before
    assert 0.1 in signal.after
    assert signal.resolved_at is None


def test_a_state_that_was_there_all_along_is_signalled_as_such():
    (signal,) = watch(ALL_ALONG).signals
    assert (signal.states, signal.state_is_new) == ((1, 2), False)
    assert signal.changed_at == moment(timeline_of(ALL_ALONG).start)


def test_a_state_that_goes_is_resolved_and_is_caught_again_when_it_returns():
    came, went, came_again = watch(COMES_AND_GOES).signals
    assert [came.states, went.states, came_again.states] == [(1, 2), (2, 1), (1, 2)]
    assert went.direction == "better"
    assert went.superseded_at == came_again.changed_at
    assert came.resolved_at == went.detected_at > failure(COMES_AND_GOES, 200)
    assert came_again.detected_at > failure(COMES_AND_GOES, 350)
    assert came_again.resolved_at is None


def test_a_state_that_ends_with_its_alert_is_only_resolved():
    until_alert = APPEARS[: watch_states(APPEARS).changes[0].detected]
    (signal,) = watch(np.append(until_alert, history((exponential, 200), seed=1))).signals
    assert signal.resolved_at > signal.detected_at


def test_the_count_rises_step_by_step_and_stops_at_four():
    gaps = history((exponential, 500)) / 10.0 ** np.repeat(np.arange(5), 100) * 100
    assert [signal.states for signal in watch(gaps).signals] == [(1, 2), (2, 3), (3, 4)]


def test_states_that_go_together_are_resolved_together():
    gaps = history((exponential, 400)) / np.repeat([1, 10, 100, 1], 100)
    second, third, *gone = watch(gaps).signals
    assert (second.states, third.states, gone[-1].states[1]) == ((1, 2), (2, 3), 1)
    assert third.resolved_at <= second.resolved_at == gone[-1].detected_at


@pytest.mark.parametrize("gaps", [COMES_AND_GOES, ALL_ALONG[:200], np.ceil(APPEARS / 8) * 8])
def test_polling_does_not_matter(gaps):
    """Every prefix has exactly the changes that the whole history has up to there."""
    whole = watch_states(gaps).changes
    edges = {change.detected + step for change in whole for step in (-1, 0, 1)}
    assert edges
    for seen in edges | set(range(1, len(gaps), 23)):
        expected = [findings(change, seen) for change in whole if change.detected <= seen]
        assert [findings(change, seen) for change in watch_states(gaps[:seen]).changes] == expected


def findings(change, seen):
    resolved = change.resolved if (change.resolved or 0) <= seen else None
    return change.states, change.is_new, change.changed, change.detected, resolved


def test_the_levels_follow_later_records():
    detected = watch_states(APPEARS).changes[0].detected
    (early,), (late,) = watch(APPEARS[:detected]).signals, watch(APPEARS).signals
    assert late.failures == early.failures + len(APPEARS) - detected
    assert late.after.upper / late.after.lower < early.after.upper / early.after.lower


def test_the_open_gap_and_the_resolution_change_no_detection():
    (plain,) = watch(APPEARS).signals
    (other,) = watch(APPEARS, window={"open_gap": 5000.0, "resolution": 24.0}).signals
    assert other.detected_at == plain.detected_at


def test_the_unit_of_time_only_rescales_the_rates():
    hours, days = watch_states(COMES_AND_GOES).changes, watch_states(COMES_AND_GOES / 24).changes
    for one, other in zip(hours, days, strict=True):
        assert (one.changed, one.detected) == (other.changed, other.detected)
        assert other.state_rate.upper == pytest.approx(one.state_rate.upper * 24)


@pytest.mark.parametrize("gaps", [APPEARS, ALL_ALONG])
def test_a_state_below_the_least_effect_is_not_signalled(gaps):
    assert watch(gaps, min_effect=3).signals
    assert not watch(gaps, min_effect=100).signals


def test_a_smaller_budget_waits_longer():
    bold, wary = (watch(APPEARS, false_alarms=budget).signals[-1] for budget in (0.05, 0.001))
    assert bold.detected_at < wary.detected_at


def test_evidence_builds_up_before_the_signal():
    detected = watch_states(APPEARS).changes[0].detected
    quiet, close = (watch(APPEARS[:n]).get("evidence", "worse").value for n in (70, detected - 1))
    assert quiet < 0.1 < close < 1


@pytest.mark.parametrize("gaps", [[3.0], [0.1] * 3000, [23.0, 24.0, 24.0, 24.0] * 5])
def test_regular_failures_raise_nothing(gaps):
    assert not watch(gaps).signals


def test_grampus_gains_no_state():
    hours = {float(row["kilohours"]) for row in field("grampus.csv") if row["event"] == "Repair"}
    assert not watch(np.diff(sorted(hours), prepend=0) * 1000).signals

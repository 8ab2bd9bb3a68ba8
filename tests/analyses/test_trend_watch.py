from dataclasses import replace

import numpy as np
import pytest

from monitor.analyses.rules.trend_watch import analyse_class
from monitor.config.analysis import AnalysisSettings, RuleSettings, Settings
from monitor.domain.histories import Clock
from monitor.domain.units import HOUR, moment
from monitor.stats.common import NotEstimableError
from studies import trend_cases as cases
from studies.trend_cases import MEAN_GAP, ORIGIN, YEAR
from studies.trend_plant import alone
from tests.support.data import timeline_of

SETTINGS = Settings()
METERED = Settings(analysis=AnalysisSettings(clock="meter"))


def rng(seed=0):
    return np.random.default_rng(seed)


def tripled(**more):
    return timeline_of(cases.stepped((40, 1), (45, 3), gaps=cases.weibull(3))(rng()), **more)


def as_of(fleet, hours):
    return cases.fleet_of(cases.asset(member.hours, hours) for member in fleet.members)


def on_meters(fleet):
    """As the cycle makes them: a meter's clock ends at its last reading."""
    return cases.fleet_of(
        replace(m, clock=Clock(np.r_[m.start, m.stamps], np.r_[0.0, m.hours]), metered=True)
        for m in fleet.members
    )


def test_a_signal_says_what_matters():
    timeline = tripled(modes=["seal", "motor"] * 20 + ["seal", "seal", "", "seal", "motor"] * 9)
    (signal,) = alone(timeline, SETTINGS).signals
    assert (signal.kind, signal.direction, signal.resolved_at) == ("trend", "worse", None)
    assert signal.changed_between[0] <= moment(timeline.stamps[39]) <= signal.changed_between[1]
    assert signal.changed_between[1] <= signal.detected_at
    assert 1 / MEAN_GAP in signal.before
    assert 3 / MEAN_GAP in signal.after
    assert signal.failures == sum(moment(stamp) > signal.changed_at for stamp in timeline.stamps)
    assert signal.modes == ("seal",)


def test_retirement_ends_a_signal():
    history = tripled(in_service=False)
    (signal,) = alone(history, SETTINGS).signals
    assert (signal.retired, signal.resolved_at) == (True, moment(history.end))


def test_a_level_that_a_later_change_ended_says_nothing_of_the_future():
    gaps = cases.stepped((40, 1), (50, 12), (80, 4), gaps=cases.weibull(3))(rng())
    worse, better = alone(timeline_of(gaps)).signals
    assert worse.resolved_at is None
    assert worse.superseded_at == better.changed_at


@pytest.mark.parametrize(("years", "stale"), [(0.5, False), (4, True)])
def test_a_meter_that_is_no_longer_read_ends_a_level(years, stale):
    history = tripled()
    service = replace(history.service, now=history.end + years * YEAR * HOUR)
    (signal,) = alone(replace(history, metered=True, service=service)).signals
    assert (signal.superseded_at == moment(history.end)) == stale


def test_silence_is_never_an_improvement():
    gaps = cases.exponential(rng(), 60)
    silent = alone(timeline_of(gaps, open_gap=1000 * MEAN_GAP), SETTINGS)
    assert silent == alone(timeline_of(gaps), SETTINGS)
    fleet = cases.steady_class(rng(), 20, 30)
    assert not analyse_class(as_of(fleet, 1000 * MEAN_GAP), SETTINGS).signals


def test_evidence_builds_before_the_signal():
    gaps = tripled().gaps
    early, late = (alone(timeline_of(gaps[:n]), SETTINGS) for n in (40, 45))
    assert not late.signals
    assert 10 * early.get("evidence", "worse").value < late.get("evidence", "worse").value < 1


def test_a_thin_change_is_one_class_signal():
    fleet = cases.changing_class(rng(), 60, 1.5)
    (signal,) = analyse_class(fleet, SETTINGS).signals
    assert signal.direction == "worse"
    assert signal.changed_at.timestamp() == pytest.approx(
        ORIGIN + 20 * MEAN_GAP * HOUR, abs=2 * MEAN_GAP * HOUR
    )
    assert signal.after.value == pytest.approx(1.5 / MEAN_GAP, rel=0.1)
    assert not analyse_class(fleet, Settings(alerts=RuleSettings(min_effect=2.5))).signals


@pytest.mark.parametrize(
    ("fleet", "settings", "clocked", "until"),
    [
        (cases.changing_class(rng(), 20, 2), SETTINGS, lambda fleet: fleet, 40 * MEAN_GAP),
        (cases.changing_class(rng(), 20, 2), METERED, on_meters, 40 * MEAN_GAP),
        (cases.seasonal_class(rng(), 2), SETTINGS, lambda fleet: fleet, 12 * YEAR),
    ],
    ids=["calendar", "meter", "seasonal"],
)
def test_polling_does_not_move_a_class_detection(fleet, settings, clocked, until):
    whole = [signal.detected_at for signal in analyse_class(clocked(fleet), settings).signals]
    assert whole
    close = [(at.timestamp() - ORIGIN) / HOUR + step for at in whole for step in (-0.01, 0.01)]
    for hours in [*np.linspace(until / 4, until, 25), *close]:
        signals = analyse_class(clocked(as_of(fleet, hours)), settings).signals
        now = moment(ORIGIN + hours * HOUR)
        assert [signal.detected_at for signal in signals] == [at for at in whole if at <= now]


def test_a_young_class_on_meters_does_not_seem_to_improve():
    fleets = (on_meters(cases.steady_class(rng(seed), 200, 10)) for seed in range(10))
    assert not any(analyse_class(fleet, METERED).signals for fleet in fleets)


def test_a_class_signal_resolves_when_the_rate_returns():
    draw = rng()
    fleet = cases.fleet_of(
        cases.asset(np.r_[draw.uniform(0, 9000, 40), draw.uniform(4000, 6000, 15)], 9000)
        for _ in range(30)
    )
    worse, better = analyse_class(fleet, SETTINGS).signals
    assert (worse.direction, better.direction) == ("worse", "better")
    assert 6000 < (worse.resolved_at.timestamp() - ORIGIN) / HOUR < 7000


def test_the_order_of_members_changes_nothing():
    fleet = cases.changing_class(rng(), 20, 2)
    (first,), (second,) = (
        analyse_class(cases.fleet_of(fleet.members[::step]), SETTINGS).signals for step in (1, -1)
    )
    assert (first.changed_at, first.detected_at) == (second.changed_at, second.detected_at)


def test_a_class_of_one_does_not_repeat_its_member():
    with pytest.raises(NotEstimableError, match="fewer than two"):
        analyse_class(cases.fleet_of([tripled(), timeline_of([], open_gap=100)]), SETTINGS)

"""What an asset's rules take from its class, and that they never take it from the future."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.analyses.describe import prior
from monitor.analyses.rules.trend_watch import analyse_borrowers
from monitor.domain.histories import ClassHistory, Clock
from studies.ordinary_plant import DAYS, YEAR, date_of, draw_class
from studies.trend_plant import DEFAULTS, alone, among, histories, history_of


def poisson_class(size, rate, pace=1.0, seed=0):
    """`rate` is failures a year, and `pace` multiplies it on each day."""
    daily = np.random.default_rng(seed).random((size, DAYS)) < rate / YEAR * pace
    return [history_of(f"A{n:02}", np.flatnonzero(row) + 1.0) for n, row in enumerate(daily)]


def on_its_meter(asset):
    clock = Clock(
        np.r_[asset.start, asset.stamps, asset.stamps[-1:]], np.r_[0, asset.hours, asset.hours[-1:]]
    )
    return replace(
        asset,
        clock=clock if len(asset.hours) else Clock(np.full(2, asset.start), np.zeros(2)),
        metered=True,
    )


def as_borrowers(members):
    return analyse_borrowers([each for each in members if len(each.hours)], members, DEFAULTS)


def as_bad_actors(members):
    names = [each.asset for each in members]
    return prior.analyse_members(ClassHistory("C", tuple(members)), names, DEFAULTS)


@pytest.mark.parametrize("clocked", [lambda asset: asset, on_its_meter], ids=["calendar", "meter"])
@pytest.mark.parametrize("rule", [among, as_borrowers, as_bad_actors])
def test_a_look_at_any_time_gives_the_detections_up_to_then(rule, clocked):
    pace = np.where(np.arange(DAYS) % 365 < 60, 6.0, 2.0)
    members = draw_class(np.random.default_rng(1), "C", "exponential", sizes=(30, 30), pace=pace)

    def detections(until):
        results = rule([clocked(asset) for asset in histories(members, until)])
        return sorted((s.detected_at, name) for name, r in results.items() for s in r.signals)

    whole = detections(DAYS)
    assert whole
    eves = [(at - date_of(0)).days + step for at, _ in whole[:3] for step in (-1, 0)]
    for day in [*eves, 1500, 2400]:
        assert detections(day) == [found for found in whole if found[0] <= date_of(day)]


def test_the_class_shows_what_a_short_record_cannot():
    asset = history_of("new", np.array([1200.0, 1400, 1430, 1470, 1495, 1530, 1560]))
    assert not alone(asset).signals
    (signal,) = among([asset, *poisson_class(40, 0.7)])["new"].signals
    assert signal.changed_between[0] <= date_of(1400) <= signal.changed_between[1]


@pytest.mark.parametrize("rule", [among, as_borrowers])
def test_a_storm_is_not_the_fault_of_those_it_hits(rule):
    members = poisson_class(40, 2, np.where(abs(np.arange(DAYS) - 2000) < 10, 60.0, 1.0))
    assert sum(bool(alone(asset).signals) for asset in members) > 20
    assert sum(bool(result.signals) for result in rule(members).values()) <= 1


def test_an_asset_is_not_worse_because_its_classmates_got_better():
    improved = poisson_class(40, 12, np.where(np.arange(DAYS) > 1500, 0.1, 1.0))
    steady = history_of("steady", np.arange(30.0, DAYS, 30))
    assert not among([steady, *improved])["steady"].signals


def test_a_lasting_change_of_the_fleet_is_told_on_assets_that_have_no_class_to_tell_it():
    members = poisson_class(40, 10, np.where(np.arange(DAYS) > 1800, 3.0, 1.0))
    signals = [signal for result in as_borrowers(members).values() for signal in result.signals]
    assert len(signals) > 30
    assert np.median([signal.fleet_ratio for signal in signals]) == pytest.approx(3, rel=0.15)
    assert sum(bool(result.signals) for result in among(members).values()) <= 2

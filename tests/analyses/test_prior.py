import dataclasses

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.analyses.describe.prior import analyse_class, analyse_members
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory
from monitor.domain.records import Peer
from monitor.domain.results import NoInterval
from monitor.stats.common import NotEstimableError
from monitor.stats.prior import RateDistribution
from tests.support.data import START, timeline_of
from tests.support.lives import boeing_fleet, fleet_of_counts
from tests.support.trend import in_another_unit

NEW = timeline_of([], asset="new")


@pytest.fixture(params=["gamma", "lognormal"], scope="module")
def chosen(request):
    return Settings.model_validate({"analysis": {"prior_family": request.param}})


def peer(failures, hours, weight=1.0):
    return Peer(
        asset_class="pumps", name=f"{failures}", failures=failures, hours=hours, weight=weight
    )


def everyone(fleet, chosen):
    return analyse_members(fleet, [member.asset for member in fleet.members], chosen)


def joined(fleet, *members):
    return dataclasses.replace(fleet, members=(*fleet.members, *members))


def prior_of(result):
    facts = result.facts
    return RateDistribution(facts["family"], float(facts["centre"]), float(facts["spread"]))


def test_a_new_asset_gets_the_prior_whether_from_peers_or_classmates(chosen):
    boeing = boeing_fleet()
    peers = tuple(peer(len(m.hours), m.exposure) for m in boeing.members)
    of_class = analyse_class(boeing, chosen)
    for fleet in (joined(boeing, NEW), ClassHistory("pumps", (NEW,), peers)):
        result = everyone(fleet, chosen)["new"]
        for metric in ("rate", "rate_p05", "rate_p95", "error_factor"):
            assert result.get(metric).value == pytest.approx(of_class.get(metric).value)
    assert of_class.get("rate").value == pytest.approx(18.401 / 1732.6, rel=1e-3)


def test_an_assets_record_counts_once(chosen):
    fleet = boeing_fleet()
    first, others = fleet.members[0], ClassHistory("720", fleet.members[1:])
    result = everyone(fleet, chosen)[first.asset]
    wanted = prior_of(analyse_class(others, chosen)).updated(len(first.hours), first.exposure)
    found = [result.get(metric).value for metric in ("rate", "rate_p05", "rate_p95")]
    assert found == pytest.approx([wanted.mean, *wanted.quantiles([0.05, 0.95])], rel=1e-3)
    drawn = prior_of(result).updated(
        float(result.facts["failures"]), float(result.facts["exposure"])
    )
    assert drawn.mean == pytest.approx(found[0], rel=1e-5)


def test_a_result_does_not_depend_on_who_else_is_asked_for(chosen):
    fleet = boeing_fleet()
    for name, result in everyone(fleet, chosen).items():
        assert analyse_members(fleet, [name, "stranger"], chosen) == {name: result}


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), factor=st.sampled_from([1 / 24, 1000.0]))
def test_the_unit_rescales_the_answers_and_order_changes_nothing(chosen, seed, factor):
    generator = np.random.default_rng(seed)
    hours = generator.uniform(500, 3000, 12)
    failures = generator.poisson(hours * generator.gamma(1.5, 0.004, 12))
    peers = [peer(3, 900.0, 0.5), peer(8, 700.0)]
    plain = fleet_of_counts(failures, hours, peers)
    members = tuple(in_another_unit(member, factor) for member in plain.members)
    scaled = ClassHistory(plain.name, members, (peer(8, 700 * factor), peer(3, 900 * factor, 0.5)))
    after = everyone(dataclasses.replace(scaled, members=scaled.members[::-1]), chosen)
    for name, before in everyone(plain, chosen).items():
        wanted = [e.value / factor ** e.metric.startswith("rate") for e in before.estimates]
        assert [e.value for e in after[name].estimates] == pytest.approx(wanted, rel=1e-5)
        assert len(after[name].signals) == len(before.signals)
    before, after = analyse_class(plain, chosen), analyse_class(scaled, chosen)
    for metric, power in (("gamma_shape", 0), ("gamma_rate", 1), ("lognormal_sigma", 0)):
        assert after.get(metric).value == pytest.approx(
            before.get(metric).value * factor**power, 1e-4
        )


def test_identical_units_leave_a_prior_that_records_can_move(chosen):
    fleet = fleet_of_counts([50] * 200 + [65, 250], [1000] * 202)
    alike = analyse_class(ClassHistory("pumps", fleet.members[:200]), chosen)
    assert alike.get("gamma_shape").note == alike.get("lognormal_sigma").note == NoInterval.AT_BOUND
    assert alike.get("lognormal_mu").note == NoInterval.AT_BOUND
    assert alike.get("rate").upper > 1.4 * alike.get("rate").lower
    results = everyone(fleet, chosen)
    assert results["A00200"].get("rate").value > 0.054
    assert results["A00201"].get("rate").upper > 0.25
    assert "widened" in results["A00201"].notes[0]


def test_the_prior_of_units_too_unlike_for_its_limit_says_so():
    lognormal = Settings(analysis={"prior_family": "lognormal"})
    result = analyse_class(fleet_of_counts([0] * 30 + [400, 900], [1000] * 32), lognormal)
    assert result.get("lognormal_mu").note == result.get("rate").note == NoInterval.AT_BOUND


@pytest.mark.parametrize("failures", [[0, 0, 0, 0], [1, 0, 0, 0]])
def test_a_class_with_hardly_a_failure_has_a_wide_prior(chosen, failures):
    fleet = fleet_of_counts(failures, [1000] * 4)
    for result in (analyse_class(fleet, chosen), *everyone(fleet, chosen).values()):
        rate = result.get("rate")
        assert 0 < rate.lower < rate.upper / 20
        assert 1e-5 < rate.value < 2e-3
    assert analyse_class(fleet, chosen).get("point_gamma_shape") is None


def test_a_less_similar_peer_pulls_less(chosen):
    def rate(weight):
        peers = (peer(10, 1000.0), peer(12, 1000.0), peer(60, 1000.0, weight))
        return analyse_class(ClassHistory("pumps", (NEW,), peers), chosen).get("rate").value

    assert rate(0) < rate(0.2) < rate(1)


@pytest.mark.parametrize(
    ("fleet", "reason"),
    [
        (ClassHistory("pumps", ()), "second asset"),
        (fleet_of_counts([9], [100]), "second asset"),
        (fleet_of_counts([9], [100], [peer(3, 0.0)]), "second asset"),
        (fleet_of_counts([0, 0], [0, 0]), "observed yet"),
    ],
)
def test_no_prior_has_a_plain_reason(chosen, fleet, reason):
    for analyse in (analyse_class, everyone):
        with pytest.raises(NotEstimableError, match=reason):
            analyse(fleet, chosen)


def test_the_only_observed_asset_lends_a_prior_and_gets_none(chosen):
    results = everyone(joined(fleet_of_counts([9], [100]), NEW), chosen)
    assert results["A00000"].status == "skipped"
    assert results["new"].get("rate").value == pytest.approx(0.09, rel=0.01)
    assert results["new"].get("error_factor").value > 5


def test_no_boeing_aircraft_is_a_bad_actor(chosen):
    assert not any(result.signals for result in everyone(boeing_fleet(), chosen).values())


def test_a_bad_actors_signal_tells_the_story(chosen):
    generator = np.random.default_rng(1)
    usual = [
        timeline_of(generator.exponential(240, 30), asset=f"P{i}", modes=["seal", "belt"] * 15)
        for i in range(25)
    ]
    modes = (["belt"] + ["seal"] * 11) * 10
    bad = timeline_of(generator.exponential(40, 120), asset="bad", modes=modes, open_gap=5)
    fleet = ClassHistory("pumps", (*usual, bad))
    results = everyone(fleet, chosen)
    assert [name for name, result in results.items() if result.signals] == ["bad"]
    (signal,) = results["bad"].signals
    assert (signal.kind, signal.direction, signal.changed_at) == ("rate", "worse", START)
    assert signal.detected_at.timestamp() == pytest.approx(bad.stamps[10], abs=10 * 40 * 3600)
    assert 1 / 240 in signal.before and 1 / 40 in signal.after
    assert (signal.modes, signal.failures, signal.resolved_at) == (("seal",), 120, None)
    assert results["bad"].get("evidence", "worse").value == 1
    msgspec.json.encode([analyse_class(fleet, chosen), results])

    mended = timeline_of(bad.gaps, asset="bad", open_gap=3000)
    (later,) = everyone(ClassHistory("pumps", (*usual, mended)), chosen)["bad"].signals
    assert later.detected_at == signal.detected_at
    assert bad.stamps[-1] < later.resolved_at.timestamp() < mended.end

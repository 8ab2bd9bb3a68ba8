from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest

from monitor.analyses.describe import losses, outlook
from monitor.analyses.prepare.incidents import read_asset
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory
from monitor.domain.losses import Breakdown, Tally
from monitor.domain.records import Asset, Failure, Peer
from monitor.domain.results import NoInterval
from monitor.stats.common import NotEstimableError
from tests.support.data import START

SETTINGS = Settings()


def day(days):
    return START + timedelta(days=float(days))


NOW = day(1000)


def history(*rows, name="A", now=NOW, settings=SETTINGS, **register):
    """Each row is a day, or a day and more columns."""
    entry = Asset(name, **{"in_service": START} | register)
    rows = [row if isinstance(row, tuple) else (row, {}) for row in rows]
    failures = [Failure(name, day(days), **more) for days, more in rows]
    return read_asset(name, [entry, *failures], settings).history.timeline(now)


def values(result):
    return {f"{each.metric}[{each.key}]": each.value for each in result.estimates}


def test_losses_of_the_last_year_and_of_all():
    result = losses.analyse_asset(
        history(
            (100, {"cost": 1000.0, "downtime": 10.0, "mode": "seal"}),
            (700, {"cost": 300.0, "restored_at": day(700.25), "mode": "seal"}),
            (800, {"cost": -50.0}),
            900,
        ),
        SETTINGS,
    )
    assert values(result) == pytest.approx(
        {
            **{"failures[365]": 3, "failures[all]": 4, "cost[365]": 250, "cost[all]": 1250},
            **{"downtime[365]": 6, "downtime[all]": 16, "mttr[365]": 6, "mttr[all]": 8},
            **{"availability[365]": 1 - 18 / 8760, "availability[all]": 1 - 32 / 24_000},
            **{"mtbf[365]": (8760 - 18) / 3, "mtbf[all]": (24_000 - 32) / 4},
            **{"cost_known[365]": 2 / 3, "cost_known[all]": 3 / 4},
            **{"downtime_known[365]": 1 / 3, "downtime_known[all]": 1 / 2},
        }
    )
    assert all(e.lower <= e.value <= e.upper for e in result.estimates if e.lower is not None)
    breakdown = Breakdown.of(result)
    assert list(breakdown.months) == ["2021-12", "2022-03", "2022-06"]
    assert breakdown.modes == {"seal": Tally(1, 6, 1, 300, 1), "(unknown)": Tally(2, 0, 0, -50, 1)}
    assert breakdown.modes_ever["seal"] == Tally(2, 16, 2, 1300, 2)


def test_without_amounts_there_are_no_zeros():
    metrics = {each.metric for each in losses.analyse_asset(history(5, 900), SETTINGS).estimates}
    assert metrics == {"failures", "mtbf"}
    never = losses.analyse_asset(history(), SETTINGS)
    assert values(never) == {"failures[365]": 0, "failures[all]": 0}


@pytest.mark.parametrize(("date_only", "hours"), [(False, 5), (True, 8)])
def test_merged_rows_add_their_costs_and_overlap_their_stops_if_they_have_times(date_only, hours):
    rows = [(10, {"cost": 20.0, "downtime": each, "date_only": date_only}) for each in (3.0, 5.0)]
    found = values(losses.analyse_asset(history(*rows), SETTINGS))
    assert (found["failures[all]"], found["cost[all]"], found["downtime[all]"]) == (1, 40, hours)


def test_the_failure_that_starts_the_clock_is_paid_for_but_ends_no_gap():
    own = history((0, {"cost": 70.0}), (500, {"cost": 30.0}), in_service=None)
    found = values(losses.analyse_asset(own, SETTINGS))
    assert (found["failures[all]"], found["cost[all]"], found["mtbf[all]"]) == (2, 100, 24_000)


def test_a_restoration_that_is_still_to_come_or_cannot_be_true_gives_no_downtime():
    rows = [
        (10, {"restored_at": day(600)}),
        (50, {"downtime": 2.0}),
        (990, {"restored_at": day(1e4)}),
    ]
    assert values(losses.analyse_asset(history(*rows), SETTINGS))["downtime[all]"] == 2


@pytest.fixture(scope="module")
def pumps():
    rng, members = np.random.default_rng(0), []
    for number in range(20):
        days = np.sort(rng.uniform(0, 1000, rng.poisson(15)))
        modes = rng.choice(["seal", "seal", "bearing", None], len(days))
        rows = [(at, {"mode": mode, "cost": 500.0}) for at, mode in zip(days, modes, strict=True)]
        members.append(history(*rows, name=f"P{number}"))
    others = [
        history(name="new", in_service=day(999)),
        history(name="undated", in_service=None),
        history(20, name="gone", retired=day(30)),
        history(name="ordered", in_service=day(1100)),
    ]
    return ClassHistory("pumps", (*members, *others))


def test_every_asset_in_service_has_an_outlook_and_the_class_has_their_sum(pumps):
    results = outlook.analyse_members(pumps, [each.asset for each in pumps.members], SETTINGS)
    reasons = {name: result.reason for name, result in results.items() if result.status != "ok"}
    assert reasons == {"gone": "it is retired", "ordered": "it is not yet in service"}
    found = {name: values(result) for name, result in results.items() if name not in reasons}
    assert found["new"]["failures[365]"] == pytest.approx(5.5, rel=0.2)
    assert found["undated"]["failures[365]"] < found["new"]["failures[365]"] / 2
    assert found["new"]["cost[90]"] == pytest.approx(500 * found["new"]["failures[90]"], rel=0.05)
    assert "downtime[90]" not in found["new"]

    whole = values(outlook.analyse_class(pumps, SETTINGS))
    for figure in ("failures[90]", "cost[365]"):
        assert whole[figure] == pytest.approx(sum(each[figure] for each in found.values()))
    modes = [whole[f"failures_365[{mode}]"] for mode in ("seal", "bearing", "(unknown)")]
    assert sum(modes) == pytest.approx(whole["failures[365]"])
    assert modes[0] / sum(modes) == pytest.approx(0.5, abs=0.1)
    assert 1.15 < whole["spares_365[seal]"] / modes[0] < 1.6


def test_a_class_with_no_record_goes_by_its_peers():
    group = ClassHistory("new", (history(in_service=NOW),), (Peer("new", "theirs", 40, 87_660),))
    result = outlook.analyse_class(group, SETTINGS)
    assert values(result)["failures[365]"] == pytest.approx(4, rel=0.3)
    assert "no failure on record" in result.notes[0]


@pytest.mark.parametrize("days", [(), (1000,), (0,), (999.9, 1000), tuple(range(1, 1000, 3))])
@pytest.mark.parametrize("in_service", [None, START])
def test_an_asset_with_no_class_has_a_plausible_outlook(days, in_service):
    rows = [(at, {"cost": 0.0, "downtime": 1.0}) for at in days]
    result = outlook.analyse_asset(history(*rows, in_service=in_service), SETTINGS)
    assert 0 < values(result)["failures[365]"] < max(len(days) / 2.5, 8)
    assert all(e.lower <= e.value <= e.upper for e in result.estimates if e.lower is not None)


def untidy_member(rng, name, now):
    begin = rng.choice([0, 500, 995, -30_000])
    days = rng.uniform(
        max(begin, 0), rng.choice([1000, max(begin, 0) + 1]), rng.choice([0, 1, 3, 60])
    )
    amounts = [None, 0.0, 1e-3, 80.0, 1e9]
    rows = [
        (
            at,
            {"cost": rng.choice([*amounts, -500.0]), "downtime": rng.choice(amounts), "mode": mode},
        )
        for at, mode in zip(
            days.round(rng.choice([0, 5])), rng.choice(["a", "b", "a|b"], len(days)), strict=True
        )
        if at <= 1000
    ]
    dates = {"in_service": rng.choice([None, day(begin)]), "retired": rng.choice([None, day(998)])}
    return history(*rows, name=name, now=now, **dates)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_any_records_give_finite_figures_within_their_bounds(seed):
    rng = np.random.default_rng(seed)
    now, names = day(rng.choice([1000, 9000])), [str(n) for n in range(rng.integers(1, 6))]
    group = ClassHistory("odd", tuple(untidy_member(rng, name, now) for name in names))
    results = list(outlook.analyse_members(group, names, SETTINGS).values())
    for analysis in (losses, outlook):
        with suppress(NotEstimableError):
            results.append(analysis.analyse_class(group, SETTINGS))
    for each in (each for result in results for each in result.estimates):
        assert each.note != NoInterval.UNDETERMINED, each
        assert each.lower is None or each.lower <= each.value <= each.upper, each

import math

import numpy as np
import pytest
from scipy import integrate, stats

from monitor.stats.sequential import laws, likelihood, ranks, steadiness, watch_gaps
from monitor.stats.sequential.asset import Record, unbunched, watch_asset
from monitor.stats.sequential.classmates import Loan
from monitor.stats.sequential.thresholds import thresholds
from studies.trend_cases import stepped, switching, weibull


def plain_evidence(gaps):
    """For exponential gaps, with the log rate and the moment of change integrated out."""

    def marginal(ratio, moment):
        ends = np.cumsum(gaps)
        settled = min(np.sum(ends < moment) / 16, 1) ** 2
        exposure = moment + ratio * (ends[-1] - moment)
        # A change is as likely in each expected failure, which brings one more power of the rate.
        return (
            settled
            * ratio ** np.sum(ends > moment)
            * math.gamma(len(gaps) + 1)
            / exposure ** (len(gaps) + 1)
        )

    total = 0.0
    for rung, weight in zip(likelihood._RUNGS, likelihood._SHARES, strict=True):
        if rung > 0:
            ratio, ends = 2 ** (rung / 3), np.cumsum(gaps)
            found = integrate.quad(lambda t, r=ratio: marginal(r, t), 0, ends[-1], points=ends[:-1])
            total += weight * likelihood._BY_FAILURE * found[0]
    return total / (math.gamma(len(gaps)) / gaps.sum() ** len(gaps))


def plain_switching_evidence(gaps):
    rates = np.array([1, 4]) * 0.625 / gaps.mean()
    forward = np.array([0.5, 0.5])
    for gap in gaps:
        forward = forward @ [[0.8, 0.2], [0.2, 0.8]] * rates * np.exp(-rates * gap)
    return math.log(forward.sum()) - max(
        stats.weibull_min.logpdf(gaps, shape, scale=np.mean(gaps**shape) ** (1 / shape)).sum()
        for shape in (1, 0.7, 0.5)
    )


def history(seed, *spells, **options):
    return stepped(*spells, **options)(np.random.default_rng(seed))


def regular(*spells):
    return history(0, *spells, gaps=weibull(3))


@pytest.mark.parametrize("spells", [[(8, 1)], [(12, 1), (5, 3)], [(20, 1), (4, 6)]])
def test_the_recursion_gives_the_integral_over_the_moment_of_change(spells):
    gaps = regular(*spells) / 240
    loan = Loan.nothing(len(gaps))
    loan.law_weights[:] = np.arange(len(laws.WEIGHTS)) == 0
    record = Record(gaps, np.zeros(len(gaps)), 0.0, loan)
    evidence = record.evidence(np.arange(len(gaps)), 0, np.ones(2), usual=False)
    assert evidence[-1, 0] == pytest.approx(plain_evidence(gaps), rel=0.05)


def test_each_law_is_a_distribution_with_a_mean_of_one():
    tables = laws.tables()
    gaps = np.exp(laws.LOWEST + laws.STEP * np.arange(laws.COLUMNS))
    density = tables.density[1, 0] * laws.STEP
    assert density.sum(axis=1) == pytest.approx(1, abs=0.002)
    stray = 0.005 * stats.logistic.pdf(np.log(gaps), scale=2.5) * laws.STEP
    means = np.bincount(tables.law, tables.share * ((density - stray)[:, :150] @ gaps[:150]))
    assert means == pytest.approx(0.995, abs=0.005)


def test_the_first_names_still_tell_a_change_from_none():
    changed, steady = regular((40, 1), (30, 5)), regular((70, 1))
    assert ranks.watch_gaps(changed) == watch_gaps(changed)
    limit = thresholds("asset", 0.02)[0]
    assert ranks.highest_statistics(steady)[0] < limit < ranks.highest_statistics(changed)[0]
    weights = [
        steadiness.baseline_weights(g)[-1, 0] for g in (steady, history(1, (99, 1), gaps=switching))
    ]
    assert weights[1] < weights[0] == 1


@pytest.mark.parametrize("draw", [switching, weibull(0.6), weibull(2)])
def test_the_kernel_gives_the_plain_evidence_of_switching(draw):
    gaps = draw(np.random.default_rng(1), 150) / 240
    evidence = steadiness.switching_evidence(gaps)
    for end in (5, 60, 149):
        baseline = gaps[max(0, end - steadiness.MEMORY) : end]
        assert evidence[end] == pytest.approx(plain_switching_evidence(baseline))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("step", [None, 24.0])
def test_a_shorter_history_gives_the_same_detections_and_resolutions(seed, step):
    gaps = history(seed, (40, 1), (35, 5), (45, 1), (30, 0.15))
    gaps = np.ceil(gaps / step) * step if step else gaps
    whole = watch_gaps(gaps).shifts
    assert whole

    def known(shift, seen):
        """A silence shows only in the gap after `resolved`."""
        return shift.resolved and shift.resolved + bool(shift.silence) <= seen

    for seen in range(len(gaps)):
        assert [(s.direction, s.detected, s.resolved) for s in watch_gaps(gaps[:seen]).shifts] == [
            (s.direction, s.detected, s.resolved if known(s, seen) else None)
            for s in whole
            if s.detected <= seen
        ]


@pytest.mark.parametrize("unit", [1 / 24, 3600.0, 1e-7])
def test_the_unit_of_time_only_rescales_the_rates_even_with_ties(unit):
    hours = np.cumsum(np.ceil(history(3, (50, 1), (50, 4)) / 24) * 24)
    (plain,), (scaled,) = (watch_gaps(np.diff(hours * u, prepend=0)).shifts for u in (1, unit))
    assert (scaled.detected, scaled.change_between) == (plain.detected, plain.change_between)
    assert scaled.after.upper * unit == pytest.approx(plain.after.upper)


@pytest.mark.parametrize("gaps", [[], [5.0], [24.0] * 2000, [24.0, 48.0] * 500])
def test_histories_without_news_are_quiet(gaps):
    watch = watch_gaps(gaps, 0.2)
    assert not watch.shifts
    assert 0 <= watch.worse < 1
    assert 0 <= watch.better < 1


def test_the_rule_restarts_from_the_new_level():
    first, second = watch_gaps(regular((40, 1), (50, 3), (50, 9))).shifts
    assert (first.direction, second.direction) == ("worse", "worse")
    assert first.change_between[0] <= 40 <= first.change_between[1]
    assert second.change_between[0] <= 90 <= second.change_between[1]
    assert 3 / 240 in first.after
    assert 3 / 240 in second.before
    assert first.resolved is None


def test_a_lasting_change_that_is_undone_is_resolved_and_better():
    worse, better = watch_gaps(regular((40, 1), (50, 4), (50, 1))).shifts
    assert better.direction == "better"
    assert 90 < worse.resolved < 120
    assert better.resolved is None


def test_a_partial_recovery_resolves_nothing():
    worse, better = watch_gaps(regular((40, 1), (50, 12), (80, 4))).shifts
    assert better.direction == "better"
    assert worse.resolved is None


def test_a_brief_excursion_is_only_resolved():
    (shift,) = watch_gaps(regular((40, 1), (12, 8), (100, 1))).shifts
    assert 52 < shift.resolved < 80
    assert 8 / 240 in shift.after


def test_the_new_level_counts_the_time_since_the_last_failure():
    gaps = regular((40, 1), (20, 6))

    def level(open_gap):
        record = Record(gaps, gaps / 24, open_gap, Loan.nothing(len(gaps)))
        (shift,) = watch_asset(record, 0.02, 1.25).shifts
        return shift

    assert level(200).after.value == pytest.approx(20 / (gaps[40:].sum() + 200))
    assert level(200).resolved is None
    assert level(1000) == level(5000)
    assert (level(1000).resolved, 400 < level(1000).silence < 1000) == (60, True)


def test_a_second_burst_after_a_silence_is_a_second_shift():
    burst = regular((12, 100))
    first, second = watch_gaps(np.r_[regular((20, 1)), burst, 1000.0, burst]).shifts
    assert (first.resolved, second.direction, second.resolved) == (32, "worse", None)


def test_orders_minutes_apart_are_one_event_unless_that_is_the_pace():
    days = np.r_[10.0 * np.arange(1, 9), 81 + np.arange(6) / 720]
    assert unbunched(0.0, days).tolist() == list(range(9))
    assert len(unbunched(0.0, np.arange(1, 50) / 720)) == 49


def test_a_change_under_the_least_effect_is_not_raised():
    gaps = regular((40, 1), (60, 2))
    assert watch_gaps(gaps, min_effect=1.5).shifts
    assert not watch_gaps(gaps, min_effect=3).shifts


def test_thresholds_fall_as_the_budget_grows():
    for rule in ("asset", "class"):
        table = np.array([thresholds(rule, budget) for budget in np.geomspace(0.001, 0.2, 30)])
        assert (np.diff(table, axis=0) < 0).all()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (([1, 0],), "gaps"),
        (([1, np.nan],), "gaps"),
        (([[1, 2]],), "gaps"),
        (([1], 0.5), "false_alarms"),
        (([1], 0.02, 0.9), "min_effect"),
    ],
)
def test_nonsense_is_refused(arguments, named):
    with pytest.raises(ValueError, match=named):
        watch_gaps(*arguments)

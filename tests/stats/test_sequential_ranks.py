import itertools
import math

import numpy as np
import pytest
from scipy import stats

from monitor.stats.sequential import ranks, steadiness, watch_gaps
from monitor.stats.sequential.thresholds import thresholds
from studies.trend_cases import stepped, switching, weibull


def plain_likelihood_ratio(gaps, change, ratio):
    hazards = np.where(np.argsort(gaps) >= change, ratio, 1.0)
    at_risk = np.arange(len(gaps), 0, -1)
    return np.prod(hazards * at_risk / np.cumsum(hazards[::-1])[::-1])


def plain_statistic(gaps, ratios):
    weights, first = steadiness.baseline_weights(gaps), max(0, len(gaps) - ranks.WINDOW)
    return sum(
        weights[len(gaps) - lag, int(lag >= 45)]
        * stood_for
        * weight
        * plain_likelihood_ratio(gaps[first:], len(gaps) - lag - first, ratio)
        for lag, stood_for in zip(ranks.LAGS, np.gradient(ranks.LAGS), strict=True)
        for ratio, weight in zip(ratios, ranks.RATIO_WEIGHTS, strict=True)
        if lag < len(gaps)
    )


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


def test_the_likelihood_ratio_averages_one_over_all_orderings():
    ratios = [plain_likelihood_ratio(np.array(o), 2, 3.0) for o in itertools.permutations(range(5))]
    assert np.mean(ratios) == pytest.approx(1)


@pytest.mark.parametrize("count", [2, 30, 90, 400])
def test_the_kernel_gives_the_plain_statistic(count):
    gaps = history(count, (count, 1))
    watch, limits = watch_gaps(gaps, 0.001), np.exp(thresholds("asset", 0.001))
    assert watch.worse * limits[0] == pytest.approx(plain_statistic(gaps, ranks.RATIOS))
    assert watch.better * limits[1] == pytest.approx(plain_statistic(gaps, 1 / ranks.RATIOS))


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
    for seen in range(len(gaps)):
        assert [(s.direction, s.detected, s.resolved) for s in watch_gaps(gaps[:seen]).shifts] == [
            (s.direction, s.detected, s.resolved if s.resolved and s.resolved <= seen else None)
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

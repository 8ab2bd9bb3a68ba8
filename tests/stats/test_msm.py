import itertools

import numpy as np
import pytest
from scipy import stats

from monitor.stats.common import NotEstimableError
from monitor.stats.msm import (
    Posterior,
    SwitchingModel,
    count_states,
    fit_states,
    independence,
    rate_standard_errors,
    wald_independence_p,
    watch_states,
)
from monitor.stats.msm.fitting import expected_counts
from monitor.stats.msm.gaps import GapSeries
from studies.msm import histories

SPELLS = SwitchingModel.with_stays([0.01, 0.1], 0.8)


def gaps_of(model, count, seed=0):
    return model.simulate(count, np.random.default_rng(seed))[0]


@pytest.mark.parametrize("rates", [[1, 8], [1, 10, 100], [1, 10, 100, 1000]])
def test_a_long_history_gives_back_its_model(rates):
    truth = SwitchingModel.with_stays(rates, 0.8)
    count = count_states(gaps_of(truth, 2500))
    assert count.states == len(rates)
    assert count.chosen.converged
    assert count.chosen.model.rates == pytest.approx(truth.rates, rel=0.15)
    assert count.chosen.model.transitions == pytest.approx(truth.transitions, abs=0.07)


def test_smoothed_probabilities_follow_the_true_states():
    gaps, path = SPELLS.simulate(500, np.random.default_rng(1))
    assert np.mean(fit_states(gaps, 2).smoothed.argmax(axis=1) == path) > 0.85


def test_a_state_more_never_fits_worse():
    for seed in range(15):
        gaps = np.random.default_rng(seed).weibull(1 + seed / 5, 35)
        logliks = [fit_states(gaps, states, open_gap=seed / 4).loglik for states in (1, 2, 3, 4)]
        assert np.diff(logliks).min() > -1e-8


def test_the_open_gap_is_exposure_without_a_failure():
    fit = fit_states([10, 20, 30], 1, open_gap=40)
    assert fit.model.rates == pytest.approx([0.03])
    assert fit.loglik == pytest.approx(3 * np.log(0.03) - 3)


def test_a_long_silence_moves_the_present_to_the_slow_state():
    gaps = np.append(gaps_of(SPELLS, 80), [5.0] * 6)
    assert fit_states(gaps, 2).present[1] > 0.6
    assert fit_states(gaps, 2, open_gap=150).present[1] < 0.01


def test_a_rate_cannot_pass_the_resolution():
    gaps = np.append(np.random.default_rng(2).exponential(100, 30), [1e-7] * 3)
    assert fit_states(gaps, 2).model.rates[1] > 1e6
    bounded = fit_states(gaps, 2, resolution=1.0)
    assert bounded.model.rates[1] == pytest.approx(1.0)
    assert bounded.at_bound == (False, True)
    with pytest.raises(NotEstimableError, match="bound"):
        rate_standard_errors(bounded)


def test_standard_errors_match_the_curvature_of_the_likelihood():
    gaps = gaps_of(SPELLS, 200)
    fit, history = fit_states(gaps, 2, open_gap=30), GapSeries.of(gaps, 30, 0)

    def loglik(point):
        model = SwitchingModel.with_stays(point[:2], point[2:], fit.model.initial)
        return expected_counts(history, history.pack(model), 2)[0]

    top = np.append(fit.model.rates, fit.model.stays)
    steps = np.diag(top * 1e-3)
    bends = [
        [
            loglik(top + a - b) + loglik(top - a + b) - loglik(top + a + b) - loglik(top - a - b)
            for a in steps
        ]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(bends) / 4))) * top * 1e-3
    assert rate_standard_errors(fit) == pytest.approx(errors[:2], rel=1e-3)
    assert np.all(errors[:2] > fit.model.rates / np.sqrt(fit.moves.sum(axis=1)))


def test_independence_is_standardised_over_all_orders():
    """With seven equal gaps in ten, the orders are few enough to list."""
    scores = []
    for places in itertools.permutations(range(10), 3):
        gaps = np.ones(10)
        gaps[list(places)] = [2, 3, 4]
        scores.append(independence(gaps).z)
    assert (np.mean(scores), np.var(scores)) == pytest.approx((0, 1), abs=1e-9)


def test_independence_tells_spells_from_alternation():
    assert independence(gaps_of(SPELLS, 300)).z > 3
    assert independence(gaps_of(SwitchingModel.with_stays([1, 10], 0.1), 300)).z < -3


def test_the_wald_test_of_independence_is_the_papers_quadratic_form():
    fit = fit_states(gaps_of(SwitchingModel.with_stays([1, 10], 0.55), 100), 2)
    chances = fit.model.transitions[:, 0]
    wald = (chances[0] - chances[1]) ** 2 / np.sum(chances**2 / fit.moves[:, 0])
    assert wald_independence_p(fit) == pytest.approx(stats.chi2.sf(wald, 1), rel=1e-3)


def test_states_that_never_meet_still_have_stationary_shares():
    assert SwitchingModel.with_stays([1, 2], 1.0).stationary == pytest.approx([0.5, 0.5], abs=0.01)
    assert SwitchingModel.with_stays([1, 2], [0.9, 0.6]).stationary == pytest.approx([0.8, 0.2])


@pytest.mark.parametrize(
    "call",
    [
        lambda: count_states([1, -1]),
        lambda: count_states([1, 0]),
        lambda: count_states([1, np.nan]),
        lambda: count_states([1, np.inf]),
        lambda: count_states([[1, 2]]),
        lambda: count_states([1, 2], open_gap=-1),
        lambda: count_states([1, 2], resolution=np.nan),
        lambda: fit_states(np.ones(50), 5),
        lambda: fit_states(np.ones(50), 2, tolerance=0),
        lambda: fit_states(np.ones(50), 2, starts=[]),
        lambda: fit_states(np.ones(50), 3, starts=[SPELLS]),
        lambda: Posterior.of(fit_states([1, 2], 1)),
        lambda: wald_independence_p(fit_states([1, 2], 1)),
        lambda: SwitchingModel.of([1, -2], np.eye(2)),
        lambda: SwitchingModel.of([1, 2], np.ones((2, 2))),
        lambda: SwitchingModel.of([1, 2], np.eye(2), [1]),
        lambda: SwitchingModel.with_stays([1, 2], 1.5),
        lambda: SPELLS.life_distribution(-1, 1.0),
        lambda: watch_states([1, -1]),
        lambda: watch_states([1, 2], false_alarms=0.5),
        lambda: watch_states([1, 2], min_effect=0.5),
    ],
)
def test_nonsense_is_refused(call):
    with pytest.raises(ValueError) as refusal:
        call()
    assert not isinstance(refusal.value, NotEstimableError)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: count_states([]), "no failure"),
        (lambda: fit_states(np.arange(1, 10), 2), "2 states need 10 gaps, and there are 9"),
        (lambda: independence([1, 2, 3]), "needs 10 gaps"),
        (lambda: independence(np.ones(20)), "order says nothing"),
        (lambda: rate_standard_errors(fit_states(np.ones(20), 2)), "apart"),
    ],
)
def test_too_little_data_has_a_plain_reason(call, reason):
    with pytest.raises(NotEstimableError, match=reason):
        call()


def test_a_stay_close_to_zero_does_not_cost_the_standard_errors():
    alternating = SwitchingModel.with_stays([1, 10], 0.1)
    fits = [fit_states(gaps, 2) for gaps in histories(alternating, 200, 500, seed=3)]
    close = [fit for fit in fits if np.any((fit.model.stays > 1e-5) & (fit.model.stays < 5e-3))]
    assert close
    for fit in close:
        assert rate_standard_errors(fit) / fit.model.rates == pytest.approx([0.13, 0.13], abs=0.06)


def test_one_near_duplicate_is_not_a_state():
    count = count_states(np.append(np.random.default_rng(3).exponential(500, 40), 1e-6))
    assert count.likelihood_ratio(2) > 20
    assert count.states == 1


def test_long_mild_spells_are_dependence_and_their_shuffles_are_not():
    rng = np.random.default_rng(4)
    mild = SwitchingModel.with_stays([1, 1.8], 0.98)
    drawn = [mild.simulate(500, rng)[0] for _ in range(400)]
    assert np.mean([independence(gaps).p < 0.05 for gaps in drawn]) > 0.5
    shuffled = np.mean([independence(rng.permutation(gaps)).p < 0.05 for gaps in drawn])
    assert shuffled == pytest.approx(0.05, abs=0.027)


def test_a_long_history_is_counted_as_the_full_fits_would_count_it():
    rng = np.random.default_rng(7)
    weak = SwitchingModel.with_stays([1.0, 1.5], 0.9).simulate(5000, rng)[0]
    for gaps, states in ((rng.exponential(size=5000), 1), (weak, 2)):
        count = count_states(gaps)
        assert count.states == states
        assert count.fits[2].loglik == pytest.approx(fit_states(gaps, 2).loglik, abs=0.1)

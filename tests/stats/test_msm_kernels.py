"""Each compiled recursion against a plain version."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from monitor.stats.msm import Posterior, SwitchingModel, evidence, fit_states, kernels
from monitor.stats.msm.fitting import expected_counts
from monitor.stats.msm.gaps import GapSeries


def random_model(rng, states):
    rows = rng.dirichlet(np.ones(states), states + 1)
    return SwitchingModel.of(np.exp(rng.normal(0, 1.5, states)), rows[1:], rows[0])


def plain_e_step(model, gaps, open_gap):
    """Forward and backward in logs: log-likelihood, smoothed probabilities, expected moves."""
    emitted = -np.outer([*gaps, open_gap], model.rates)
    emitted[:-1] += np.log(model.rates)
    moves = np.log(model.transitions)
    forward, backward = np.log(model.initial) + emitted, np.zeros_like(emitted)
    for t in range(1, len(emitted)):
        forward[t] = np.logaddexp.reduce(forward[t - 1, :, None] + moves, axis=0) + emitted[t]
        backward[-t - 1] = np.logaddexp.reduce(moves + emitted[-t] + backward[-t], axis=1)
    loglik = np.logaddexp.reduce(forward[-1])
    pairs = forward[:-1, :, None] + moves + (emitted + backward)[1:, None, :]
    return loglik, np.exp(forward + backward - loglik), np.exp(pairs - loglik).sum(axis=0)


def test_the_plain_likelihood_is_the_sum_over_all_paths():
    model, gaps = random_model(np.random.default_rng(0), 3), np.array([0.3, 2.0, 0.1, 0.7])
    total = 0.0
    for path in map(np.array, itertools.product(range(3), repeat=5)):
        chance = model.initial[path[0]] * model.transitions[path[:-1], path[1:]].prod()
        rates = model.rates[path]
        total += chance * rates[:-1].prod() * np.exp(-rates @ [*gaps, 1.5])
    assert plain_e_step(model, gaps, 1.5)[0] == pytest.approx(np.log(total))


@pytest.mark.parametrize("states", [2, 3, 4])
@pytest.mark.parametrize(("count", "open_gap"), [(1, 0.0), (12, 3.0), (900, 0.0), (900, 400.0)])
def test_the_e_step_matches_the_plain_one(states, count, open_gap):
    rng = np.random.default_rng([states, count])
    model, gaps = random_model(rng, states), rng.lognormal(0, 2, count)
    history = GapSeries.of(gaps, open_gap, 0.0)
    loglik, smoothed, counts = expected_counts(history, history.pack(model), states)
    plain_loglik, plain_smoothed, moves = plain_e_step(model, gaps, open_gap)
    assert loglik == pytest.approx(plain_loglik, rel=1e-11)
    assert smoothed == pytest.approx(plain_smoothed, abs=1e-8)
    assert counts[kernels.MOVES :][:states, :states] == pytest.approx(moves, abs=1e-6)
    assert counts[kernels.FAILURES, :states] == pytest.approx(smoothed[:-1].sum(axis=0))
    assert counts[kernels.EXPOSURE, :states] == pytest.approx(history.gaps @ smoothed)


@pytest.mark.parametrize("states", [2, 3, 4])
@pytest.mark.parametrize("accelerated", [False, True])
def test_em_never_lowers_the_likelihood(states, accelerated):
    rng = np.random.default_rng(states)
    for _ in range(10):
        history = GapSeries.of(rng.weibull(0.7, 40) + 0.02, rng.exponential(3), resolution=0.1)
        packed, logliks = history.pack(random_model(rng, states)), []
        for _ in range(25):
            if accelerated:
                kernels.climb(history.gaps, packed[None], states, history.bounds, 1e-12, 3, np.inf)
            else:
                counts = expected_counts(history, packed, states)[2]
                kernels.maximise(counts, states, history.bounds, packed)
            logliks.append(expected_counts(history, packed, states)[0])
        assert np.diff(logliks).min() > -1e-9


def test_accelerated_em_ends_where_plain_em_does():
    model = start = SwitchingModel.with_stays([1, 10], 0.8)
    gaps = model.simulate(40, np.random.default_rng(1))[0]
    for _ in range(120):
        loglik, smoothed, moves = plain_e_step(model, gaps, 0.5)
        rates = smoothed[:-1].sum(axis=0) / (np.append(gaps, 0.5) @ smoothed)
        model = SwitchingModel(rates, moves / moves.sum(axis=1)[:, None], smoothed[0] + 1e-300)
    fit = fit_states(gaps, 2, open_gap=0.5, starts=[start])
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)
    assert fit.model.rates == pytest.approx(model.rates, rel=1e-4)


def test_the_sampler_gives_the_conjugate_posterior_when_the_states_are_plain_to_see():
    fast = np.tile([True, True, True, False, False], 12)
    gaps = np.where(fast, 1e-6, 1.0)
    posterior = Posterior.of(fit_states(gaps, 2), draws=8000)
    slow_rate, fast_stay = posterior.rates[0], posterior.stays[1]
    rates = stats.gamma.ppf([0.025, 0.975], 24.5, scale=1 / 24.5)
    assert [slow_rate.lower, slow_rate.upper] == pytest.approx(rates, rel=0.03)
    stays = stats.beta.ppf([0.025, 0.975], 24.5, 12.5)
    assert [fast_stay.lower, fast_stay.upper] == pytest.approx(stays, abs=0.015)


def plain_densities(ratio, share, low, high):
    def hazard_at(place):
        def short(hazard):
            return 1 - (1 - share) * np.exp(-hazard) - share * np.exp(-ratio * hazard) - place

        return optimize.brentq(short, 0, 60) if place < 1 else np.inf

    survival = np.exp(-np.outer([hazard_at(low), hazard_at(high)], [1, ratio]))
    return (survival[0] - survival[1]) / (high - low)


def plain_place(gap, others):
    return np.array([np.sum(others < gap), np.sum(others <= gap) + 1]) / (len(others) + 1)


def plain_likelihoods(patterns, places, *, share_of, starts_fast=False):
    """The patterns' weighted likelihood of these places."""
    total = 0.0
    for ratio, slow_stays, fast_stays, weight in patterns:
        model = SwitchingModel.with_stays([1, 2], [slow_stays, fast_stays])
        chain = np.array([0.0, 1.0]) if starts_fast else model.stationary
        for age, place in enumerate(places):
            share = int(round(model.stationary[1] * share_of(age) * 64, 6) + 0.5) / 64
            chain = chain * plain_densities(evidence._RATIOS[int(ratio)], share, *place)
            chain = chain @ model.transitions
        total += weight * chain.sum()
    return total


@pytest.mark.parametrize("rounded", [False, True])
def test_the_arrival_scan_matches_a_plain_sum_over_onsets(rounded):
    gaps = np.random.default_rng(2).exponential([10.0] * 27 + [2.0] * 7)
    gaps = np.ceil(gaps) if rounded else gaps
    places = [plain_place(gap, gaps[:t]) for t, gap in enumerate(gaps)]

    def switching(seen):
        return plain_likelihoods(evidence._OLD, places[:seen], share_of=lambda _: 1)

    total = 0.0
    for onset in range(25, 34):
        ratio = plain_likelihoods(
            evidence._NEW,
            places[onset:],
            share_of=lambda age, onset=onset: (age + 0.5) / (onset + age + 1),
            starts_fast=True,
        )
        ratio *= (1 + 0.12 * switching(onset)) / (1 + 0.12 * switching(34))
        total += ratio * (120 / (onset + 1) * (34 - onset) / 60) ** 1.5
    scan = evidence.ArrivalScan(gaps)
    scan.read(30, np.inf, np.inf)
    scan.read(34, np.inf, np.inf)
    assert (scan.arrival, scan.switching) == pytest.approx((total, switching(34)), rel=0.01)


def test_the_departure_scan_matches_a_plain_sum():
    rng = np.random.default_rng(3)
    usual, gaps = rng.exponential(size=40), rng.exponential([0.2] * 5 + [1.0] * 6)
    places = [plain_place(gap, usual) for gap in gaps]
    present = np.array(
        [plain_likelihoods(evidence._PRESENT, places[:t], share_of=lambda _: 0) for t in range(12)]
    )
    statistic, weights = evidence.scan_departure(gaps, usual, 4, np.inf)
    assert weights == pytest.approx(present[4:11] / present[11], rel=0.01)
    assert statistic == pytest.approx(weights.sum())


def test_the_life_distribution_integrates_the_density_of_a_later_gap():
    model = random_model(np.random.default_rng(4), 3)
    chances = model.initial @ model.transitions @ model.transitions
    area = integrate.quad(lambda t: chances @ (model.rates * np.exp(-model.rates * t)), 0, 0.8)[0]
    assert model.life_distribution(2, 0.8) == pytest.approx(area)
    assert model.life_distribution(500, 0.8) == pytest.approx(model.life_distribution(None, 0.8))

"""The Poisson marginal likelihood, maximised over the centre at each of several spreads."""

import math

import numpy as np

from monitor.stats.common import Floats, kernel


@kernel
def unit_terms(
    lognormal: bool, count: float, log_expected: float, spread: float
) -> tuple[float, float, float]:
    """One unit's log-likelihood, with its slope and its information in the log of the centre.

    Left out: the Poisson log-likelihood of the count at its own rate, which no parameter moves.
    """
    saturated = count * math.log(count) - count if count > 0 else 0.0
    precision = 1 / spread**2
    if not lognormal:
        expected = math.exp(log_expected)
        total = precision + expected
        loglik = count * (log_expected - math.log(total))
        loglik -= precision * math.log1p(expected / precision)
        if count > 0:
            loglik += math.lgamma(precision + count) - math.lgamma(precision)
        slope = precision * (count - expected) / total
        return loglik - saturated, slope, precision * expected * (precision + count) / total**2

    # Newton's method cannot overshoot the integrand's peak from the right.
    peak = min(count / precision, max(math.log(count) - log_expected, 0.0)) if count > 0 else 0.0
    for _ in range(100):
        expected = math.exp(log_expected + peak)
        move = (count - expected - precision * peak) / (expected + precision)
        peak += move
        if abs(move) < 0.01 * spread / math.sqrt(1 + expected / precision):
            break
    expected = math.exp(log_expected + peak)

    # The trapezoid rule, unlike Gauss-Hermite, stays exact on the lopsided peak of a zero count.
    step = 0.8 / math.sqrt(expected + precision + 1.5)
    mass, first, second = 1.0, 0.0, 0.0
    for stride in (-step, step):
        offset, growth, factor, height = 0.0, 1.0, math.exp(stride), 1.0
        while height > 1e-9:
            offset += stride
            growth *= factor
            pull = count - precision * (peak + offset / 2)
            height = math.exp(pull * offset - expected * (growth - 1))
            mass += height
            first += height * (growth - 1)
            second += height * (growth - 1) ** 2
    loglik = count * (log_expected + peak) - expected - precision * peak**2 / 2
    loglik += math.log(mass * step / (spread * math.sqrt(2 * math.pi)))
    first, second = first / mass, second / mass
    mean, variance = expected * (1 + first), expected**2 * (second - first**2)
    # The difference cancels for a huge count, where the normal limit is exact enough.
    information = mean - variance if mean < 1e3 else precision * mean / (precision + mean)
    slope = count - mean if mean < 1e3 else precision * (peak + math.log1p(first) - 0.5 / mean)
    return loglik - saturated, slope, information


@kernel
def profile(
    lognormal: bool, counts: Floats, log_times: Floats, weights: Floats, spreads: Floats
) -> Floats:
    """Rows: the best log centre at each spread, the log-likelihood there and its information."""
    found = np.empty((3, len(spreads)))
    failures = time = 0.0
    for unit in range(len(counts)):
        failures += weights[unit] * counts[unit]
        time += weights[unit] * math.exp(log_times[unit])
    centre = math.log(failures / time)
    for node in range(len(spreads)):
        low, high = -math.inf, math.inf
        loglik = information = 0.0
        for _ in range(200):
            loglik = slope = information = 0.0
            for unit in range(len(counts)):
                if weights[unit] > 0:
                    terms = unit_terms(
                        lognormal, counts[unit], centre + log_times[unit], spreads[node]
                    )
                    loglik += weights[unit] * terms[0]
                    slope += weights[unit] * terms[1]
                    information += weights[unit] * terms[2]
            move = max(-2.0, min(2.0, slope / information))
            if abs(move) < 1e-4:
                centre, loglik = centre + move, loglik + slope * move / 2
                break
            low, high = (centre, high) if slope > 0 else (low, centre)
            centre = centre + move if low < centre + move < high else (low + high) / 2
        found[0, node], found[1, node], found[2, node] = centre, loglik, information
    return found


@kernel
def remove_unit(
    lognormal: bool, count: float, log_time: float, weight: float, spreads: Floats, whole: Floats
) -> Floats:
    """The `profile` without one unit, by one Newton step; empty if the unit weighs too much."""
    found = np.empty((3, len(spreads)))
    for node in range(len(spreads)):
        terms = unit_terms(lognormal, count, whole[0, node] + log_time, spreads[node])
        information = whole[2, node] - weight * terms[2]
        move = -weight * terms[1] / information
        if not (information > 0.95 * whole[2, node] and abs(move) < 0.05):
            return np.empty((3, 0))
        found[0, node] = whole[0, node] + move
        found[1, node] = whole[1, node] - weight * terms[0] + information * move**2 / 2
        found[2, node] = information
    return found

"""Compiled arithmetic of Poisson counts whose means are lognormal."""

import math

import numpy as np

from monitor.stats.common import Floats, kernel

_MOST_CLAIMS = 1e13
_NEGLIGIBLE = 1e-6
"""A model with less weight than this cannot move a bound, or a Bayes factor near its threshold."""


@kernel
def _likeliest(count: float, centre: float, variance: float) -> float:
    """The log of the Poisson mean that best explains a count, given its normal prior.

    The equation is convex, so Newton steps from above the root fall to it and never pass it.
    """
    log_mean = min(centre + count * variance, max(centre, math.log(count + 1e-300)))
    step = 1.0
    while step > 1e-3:
        mean = math.exp(log_mean)
        step = (variance * (mean - count) + log_mean - centre) / (variance * mean + 1.0)
        log_mean -= step
    return log_mean


@kernel
def _at_most(count: float, weights: Floats, medians: Floats, variances: Floats) -> float:
    """The chance of no more than a whole `count`, by the signed root of the deviance."""
    edge, chance = count + 0.5, 0.0
    log_edge = math.log(edge)
    for model in range(len(weights)):
        if weights[model] > _NEGLIGIBLE:
            centre = math.log(medians[model])
            log_mean = _likeliest(edge, centre, variances[model])
            deviance = 2 * (edge * (log_edge - log_mean - 1) + math.exp(log_mean))
            deviance += (log_mean - centre) ** 2 / variances[model]
            deviate = math.copysign(math.sqrt(max(deviance, 0.0) / 2), log_edge - centre)
            chance += weights[model] * math.erfc(-deviate) / 2
    return chance


@kernel
def quantiles(weights: Floats, medians: Floats, variances: Floats, chance: float) -> Floats:
    """The least whole counts that are not passed with this chance. Tables are `[count, model]`."""
    found = np.zeros(len(weights))
    for row in range(len(weights)):
        best = np.argmax(weights[row])
        median, variance = medians[row, best], variances[row, best]
        # Gallop from where a 95% bound would be for the likeliest model, and then bisect.
        deviation = min(math.sqrt(variance + 1 / (median + 1)), 5.0)
        guess = median * math.exp(math.copysign(2 * deviation, chance - 0.5))
        low, high, stride = -1.0, _MOST_CLAIMS, 1 + guess // 50
        while high - low > 1:
            count = np.floor(guess if low + 1 <= guess < high else (low + high) / 2)
            if _at_most(count, weights[row], medians[row], variances[row]) < chance:
                low, guess = count, count + stride
            else:
                high, guess = count, count - stride
            stride *= 2
        found[row] = high
    return found


@kernel
def log_chance_of_run(
    claims: Floats,
    shares: Floats,
    deviations: Floats,
    weights: Floats,
    means: Floats,
    covariance: Floats,
    noises: Floats,
    steps: Floats,
) -> Floats:
    """The log likelihood of some periods' claims for each row of `steps`, less `log claims!`.

    Each model has `means` for the periods, with a `covariance`, and a noise of its own in each.
    `shares` of the claims should be known, and their logs err together by `deviations`. A step is
    the centre and deviation of the log of a factor on all the periods, and `weights` are
    `[step, model]`. Each period in turn corrects the forecast of the rest, as in a Kalman filter.
    """
    size = len(claims)
    centres, spread = np.zeros(size), np.zeros((size, size))
    logs, scales, total = np.zeros(size), np.zeros(size), np.full(len(steps), -np.inf)
    for model in range(len(means)):
        if weights[0, model] < _NEGLIGIBLE:
            continue
        for a in range(size):
            scales[a] = 1.0 / (means[model, a] + 1e-100)
            logs[a] = math.log(shares[a] / scales[a])
        for step in range(len(steps)):
            for a in range(size):
                centres[a] = logs[a] + steps[step, 0]
                for b in range(a + 1):
                    spread[a, b] = covariance[model, a, b] * scales[a] * scales[b]
                    spread[a, b] += deviations[a] * deviations[b] + steps[step, 1] ** 2
            value = math.log(weights[step, model])
            for now in range(size):
                variance = spread[now, now] + noises[model]
                log_mean = _likeliest(claims[now], centres[now], variance)
                mean, pull = math.exp(log_mean), (log_mean - centres[now]) / variance
                value += claims[now] * log_mean - mean
                value -= 0.5 * (pull**2 * variance + math.log1p(variance * mean))
                gain = mean / (1.0 + variance * mean)
                for a in range(now + 1, size):
                    centres[a] += spread[a, now] * pull
                    for b in range(now + 1, a + 1):
                        spread[a, b] -= gain * spread[a, now] * spread[b, now]
            total[step] = np.logaddexp(total[step], value)
    return total

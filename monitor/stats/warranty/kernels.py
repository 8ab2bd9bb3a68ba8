"""The compiled loops. They share one file because a cached kernel may call only its neighbours."""

import math

import numpy as np

from monitor.stats.common import Floats, Ints, kernel

_TINY = 1e-300


@kernel
def follow_cohorts(
    hazard: Floats,
    sales: Floats,
    unaged: Floats,
    aged: Floats,
    withdrawn: Floats,
    attrition: float,
    reported: Floats,
    expected: Floats,
    working: Floats,
) -> None:
    """The E step. Fills two tables of units at risk, `[period, age]`.

    `expected` follows from the hazard alone (equation 9). `working` follows from the claims, each
    period's being shared among the cohorts by their expected failures (equations 10 and 11).
    `reported` is the share of each period's claims that is on record; the rest follow the hazard.
    """
    periods, ages = aged.shape
    stay = 1.0 - attrition
    for j in range(periods):
        expected[j, 0] = working[j, 0] = sales[j]
        if j + 1 == periods:
            break
        mean = _TINY
        for t in range(min(j + 1, ages)):
            mean += expected[j, t] * hazard[t]
        for t in range(min(j + 1, ages - 1)):
            units, h = expected[j, t], hazard[t]
            failed = (1.0 - reported[j]) * working[j, t] * h
            if reported[j] > 0:
                failed += aged[j, t] + units * h / mean * unaged[j]
            # The floor keeps a claim explicable when a trial hazard would have emptied its cohort.
            expected[j + 1, t + 1] = max(units * (1.0 - h) * stay - withdrawn[j, t], 1e-9 * units)
            working[j + 1, t + 1] = max((working[j, t] - failed) * stay - withdrawn[j, t], 0.0)


@kernel
def _solve(matrix: Floats, vector: Floats, column: Floats) -> float:
    """Solve a positive definite system in place from its lower triangle; give its log determinant.

    Eliminating from the last row up keeps every inner loop on a row from its start, which the
    compiler vectorises. `column` is left holding the pivots.
    """
    size = len(vector)
    log_determinant = 0.0
    for k in range(size):
        column[k] = 1e-14 * matrix[k, k] + _TINY
    for top in range(size - 1, -1, -4):
        # Four rows are taken from each row above them at once, which saves loads and stores.
        rest = max(top - 3, 0)
        for k in range(top, rest - 1, -1):
            pivot = column[k] = max(matrix[k, k], column[k])
            log_determinant += math.log(pivot)
            for a in range(k):
                vector[a] -= matrix[k, a] * (vector[k] / pivot)
            for a in range(rest, k):
                factor = matrix[k, a] / pivot
                for b in range(a + 1):
                    matrix[a, b] -= factor * matrix[k, b]
        if rest:
            w, x, y, z = matrix[top], matrix[top - 1], matrix[top - 2], matrix[rest]
            for a in range(rest):
                p, q = w[a] / column[top], x[a] / column[top - 1]
                r, s = y[a] / column[top - 2], z[a] / column[rest]
                for b in range(a + 1):
                    matrix[a, b] -= p * w[b] + q * x[b] + r * y[b] + s * z[b]
    for k in range(size):
        left = vector[k]
        for a in range(k):
            left -= matrix[k, a] * vector[a]
        vector[k] = left / column[k]
    return log_determinant


@kernel
def solve_fixed_point(  # noqa: C901
    rates: Floats,
    band: Ints,
    sales: Floats,
    unaged: Floats,
    aged: Floats,
    withdrawn: Floats,
    attrition: float,
    reported: Floats,
    tolerance: float,
) -> int:
    """Move `rates`, the hazard of each band of ages, to EM's fixed point. Gives the steps, or -1.

    With the units at risk held still, the fixed point maximises a concave Poisson likelihood over
    `rates >= 0`. Each step is one E step and one primal-dual Newton step on its conditions:
    `ratio * mean = unaged`, `slack * rates = known + barrier`, `design' ratio + slack = exposure`.
    Claims of unknown age are nearly linear in hazard times survival, so the steps are taken in that
    and `scale` turns it back into a hazard.
    """
    periods, ages = aged.shape
    size = len(rates)
    expected, working = np.zeros((periods, ages)), np.zeros((periods, ages))
    design, weighted = np.zeros((periods, size)), np.zeros((periods, size))
    matrix = np.zeros((size, size))
    hazard, ratio, mean = np.zeros(ages), np.zeros(periods), np.zeros(periods)
    known, exposure, slack = np.zeros(size), np.zeros(size), np.zeros(size)
    pull, step, spare = np.zeros(size), np.zeros(size), np.zeros(size)
    ratio_step, scale = np.zeros(periods), np.zeros(size)
    typical = unknown = 0.0
    for j in range(periods):
        ratio[j] = 1.0
        unknown += unaged[j] if reported[j] > 0 else 0.0
        for t in range(ages if reported[j] > 0 else 0):
            known[band[t]] += aged[j, t]
            typical += (aged[j, t] + unaged[j] / ages) / size
    unknown /= typical * size
    reach = 0.0
    for iteration in range(500):
        survival, lag = 1.0, 0.0
        # When most units fail, the E step can overshoot and circle; it is then made to lag.
        follow = 1.0 if iteration < 25 else 0.5 if iteration < 60 else 0.2
        for t in range(ages):
            if t == 0 or band[t] > band[t - 1]:
                scale[band[t]] = 1.0 / max(survival, 1e-6)
            change = min(rates[band[t]] * scale[band[t]], 1.0) - hazard[t]
            hazard[t] += follow * change
            lag = max(lag, (1.0 - follow) * abs(change))
            survival *= 1.0 - hazard[t] * unknown
        follow_cohorts(
            hazard, sales, unaged, aged, withdrawn, attrition, reported, expected, working
        )
        for k in range(size):
            exposure[k], pull[k] = 1e-9, known[k] / rates[k]
        for j in range(periods):
            reached = min(j + 1, ages) if reported[j] > 0 else 0
            for t in range(reached):
                exposure[band[t]] += working[j, t] * scale[band[t]] * reported[j]
            if reached and unaged[j] > 0:
                used = band[reached - 1] + 1
                for k in range(used):
                    design[j, k] = 0.0
                total = _TINY
                for t in range(reached):
                    units = expected[j, t] * scale[band[t]]
                    design[j, band[t]] += units
                    total += units * rates[band[t]]
                mean[j] = total
                share, weight = unaged[j] / total, ratio[j] / total
                for k in range(used):
                    pull[k] += design[j, k] * share
                    weighted[j, k] = design[j, k] * weight
        worst = gap = 0.0
        for k in range(size):
            if iteration == 0:
                slack[k] = exposure[k]
            growth = pull[k] / exposure[k] - 1.0
            worst = max(worst, growth, -growth * min(1.0, rates[k] * exposure[k] / typical))
            gap += max(rates[k] * slack[k] - known[k], 0.0) / size
        if max(worst, lag) < tolerance:
            for k in range(size):
                rates[k] *= scale[k]
            return iteration
        barrier = max(
            gap * max(0.02, 0.5 * (1.0 - reach)), 0.01 * worst * min(worst, 0.1) * typical
        )
        if unknown > 0:
            np.dot(weighted.T, design, matrix)
        else:
            matrix[:] = 0.0
        for k in range(size):
            matrix[k, k] += slack[k] / rates[k]
            step[k] = pull[k] + barrier / rates[k] - exposure[k]
        _solve(matrix, step, spare)
        steepest = 0.0
        for k in range(size):
            spare[k] = (known[k] + barrier - slack[k] * step[k]) / rates[k] - slack[k]
            steepest = max(steepest, -step[k] / rates[k], -spare[k] / slack[k])
        for j in range(periods):
            if mean[j] > 0:
                change = 0.0
                for k in range(band[min(j, ages - 1)] + 1):
                    change += design[j, k] * step[k]
                ratio_step[j] = (unaged[j] - ratio[j] * change) / mean[j] - ratio[j]
                steepest = max(steepest, -ratio_step[j] / ratio[j])
        reach = 0.99 / max(steepest, 0.99)
        for k in range(size):
            rates[k] += reach * step[k]
            slack[k] += reach * spare[k]
        for j in range(periods):
            ratio[j] += reach * ratio_step[j]
    return -1


@kernel
def _invert(factor: Floats, pivots: Floats, inverse: Floats) -> None:
    """From what `_solve` left of a matrix."""
    for k in range(len(pivots)):
        row = inverse[k]
        for b in range(k):
            row[b] = 0.0
        for a in range(k):
            scaled = factor[k, a] / pivots[k]
            for b in range(k):
                row[b] -= scaled * inverse[a, b]
        rest = 1.0
        for a in range(k):
            rest -= factor[k, a] * row[a]
            inverse[a, k] = row[a]
        row[k] = rest / pivots[k]


@kernel
def climb_curves(  # noqa: C901
    coefficients: Floats,
    centres: Floats,
    precisions: Floats,
    noises: Floats,
    basis: Floats,
    units: Floats,
    calendar: Floats,
    claims: Floats,
    aged_by_period: Floats,
    aged_by_band: Floats,
    tolerance: float,
    most_steps: int,
    covariance: Floats,
    evidence: Floats,
) -> None:
    """Fisher scoring with step halving for each row of `coefficients`, in place.

    The model is that of `curves.py`. The coefficients after those of `basis` weigh the columns of
    `calendar`, which scale whole periods. The last step is one whose square, in standard errors,
    is below `tolerance`. Fills each row's `covariance`, and its `evidence`: the Laplace
    approximation, less the terms that are free of the coefficients. A row that does not settle in
    `most_steps` goes back to where it began, with its prior's covariance and no evidence (-inf).
    """
    periods, bands = units.shape
    size, terms = coefficients.shape[1], basis.shape[1]
    aged = aged_by_band.sum() > 0
    rows = periods + bands * aged
    # The information is `weighted' slopes`, with a row for each period and each band of known age.
    slopes, weighted = np.zeros((rows, size)), np.zeros((rows, size))
    slopes[:periods, terms:] = calendar
    slopes[periods:, :terms] = basis[: rows - periods]
    by_band, by_period = np.zeros((bands, terms + 1)), np.zeros((periods, terms + 1))
    hazard, pull, per_claim = np.zeros(bands), np.zeros(rows), np.zeros(periods)
    step, score, pivots = np.zeros(size), np.zeros(size), np.zeros(size)
    factor, exposure = np.zeros((size, size)), np.zeros(bands)
    for member in range(len(noises)):
        theta, noise, best = coefficients[member].copy(), noises[member], -math.inf
        evidence[member], step[:] = -math.inf, 0.0
        for _ in range(most_steps):
            value = 0.0
            for a in range(size):
                value -= 0.5 * precisions[member, a] * (theta[a] - centres[member, a]) ** 2
            np.dot(basis, theta[:terms], hazard)
            for t in range(bands):
                h = hazard[t] = by_band[t, terms] = 1.0 / (1.0 + math.exp(min(-hazard[t], 200.0)))
                for a in range(terms):
                    by_band[t, a] = h * (1.0 - h) * basis[t, a]
                if aged_by_band[t] > 0:
                    value += aged_by_band[t] * math.log(h)
            np.dot(units, by_band, by_period)
            for j in range(periods):
                base, lift = by_period[j, terms] + _TINY, 0.0
                for a in range(terms, size):
                    lift += slopes[j, a] * theta[a]
                mean, inverse = base * math.exp(lift), 1.0 / base
                value += (claims[j] - aged_by_period[j]) * math.log(base) + claims[j] * lift
                value -= (claims[j] + 1.0 / noise) * math.log1p(noise * mean)
                weight = mean / (1.0 + noise * mean)
                pull[j] = (claims[j] - mean) / (1.0 + noise * mean)
                per_claim[j] = aged_by_period[j] * inverse
                for a in range(terms):
                    slopes[j, a] = by_period[j, a] * inverse
                    weighted[j, a] = slopes[j, a] * (weight - aged_by_period[j])
                for a in range(terms, size):
                    weighted[j, a] = slopes[j, a] * weight
            if not value >= best:
                step *= 0.5
                theta -= step
                continue
            np.dot(pull[:periods], slopes[:periods], score)
            if aged:
                np.dot(per_claim, units, exposure)
                for t in range(bands):
                    due, spared = exposure[t] * hazard[t], 1.0 - hazard[t]
                    for a in range(terms):
                        score[a] += (aged_by_band[t] - due) * spared * basis[t, a]
                        weighted[periods + t, a] = due * spared**2 * basis[t, a]
            np.dot(weighted.T, slopes, factor)  # Only its lower triangle is right, or used.
            for a in range(size):
                factor[a, a] += precisions[member, a]
                score[a] -= precisions[member, a] * (theta[a] - centres[member, a])
                step[a] = score[a]
            log_determinant = _solve(factor, step, pivots)
            gain, longest = 0.0, 2.0
            for a in range(size):
                gain += step[a] * score[a]
                longest = max(longest, abs(step[a]))
            step *= 2.0 / longest
            theta += step
            if gain < tolerance:
                coefficients[member] = theta
                evidence[member] = value + 0.5 * (gain - log_determinant)
                _invert(factor, pivots, covariance[member])
                break
            best = value
        if evidence[member] == -math.inf:
            for a in range(size):
                covariance[member, a, a] = 1.0 / precisions[member, a]


@kernel
def change_of_mix(working: Floats, hazard: Floats, before: int) -> Floats:
    """How the periods' mix of sale periods departs from that of the first `before` periods.

    `working` is `[period, age]`. Gives the covariance of the logs of the later periods' claims, if
    each sale period's hazard had a factor of its own with variance 1.
    """
    periods, ages = working.shape
    shares, usual = np.zeros((periods, periods + ages)), np.zeros(periods + ages)
    for j in range(periods):
        for t in range(ages):
            shares[j, ages + j - t] = working[j, t] * hazard[t]
        if j < before:
            usual += shares[j]
    usual /= usual.sum() + _TINY
    for row in shares[before:]:
        row[:] = row / (row.sum() + _TINY) - usual
    return shares[before:] @ shares[before:].T

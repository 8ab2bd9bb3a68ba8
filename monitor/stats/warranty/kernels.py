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
def _add_outer(matrix: Floats, vector: Floats, weight: float, size: int) -> None:
    """Add `weight * vector vector'` to the lower triangle."""
    for a in range(size):
        scaled = weight * vector[a]
        for b in range(a + 1):
            matrix[a, b] += scaled * vector[b]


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
    for k in range(size - 1, -1, -1):
        pivot = column[k] = max(matrix[k, k], column[k])
        log_determinant += math.log(pivot)
        for a in range(k):
            factor = matrix[k, a] / pivot
            vector[a] -= factor * vector[k]
            for b in range(a + 1):
                matrix[a, b] -= factor * matrix[k, b]
    for k in range(size):
        rest = vector[k]
        for a in range(k):
            rest -= matrix[k, a] * vector[a]
        vector[k] = rest / column[k]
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
    design, matrix = np.zeros((periods, size)), np.zeros((size, size))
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
            for b in range(k + 1):
                matrix[k, b] = 0.0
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
                share = unaged[j] / total
                for k in range(used):
                    pull[k] += design[j, k] * share
                _add_outer(matrix, design[j], ratio[j] / total, used)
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
    information: Floats,
    evidence: Floats,
) -> None:
    """Fisher scoring with step halving for each row of `coefficients`, in place.

    The model is that of `curves.py`. The coefficients after those of `basis` weigh the columns of
    `calendar`, which scale whole periods. Fills each row's `information`, and its `evidence`:
    the Laplace approximation, less the terms that are free of the coefficients.
    """
    periods, bands = units.shape
    size, terms = coefficients.shape[1], basis.shape[1]
    hazard, weight, slope = np.zeros(bands), np.zeros(bands), np.zeros(size)
    step, score, spare = np.zeros(size), np.zeros(size), np.zeros(size)
    factor = np.zeros((size, size))
    for member in range(len(noises)):
        theta, matrix, noise = coefficients[member], information[member], noises[member]
        best = -math.inf
        for _ in range(100):
            value = 0.0
            for a in range(size):
                apart = theta[a] - centres[member, a]
                score[a] = -precisions[member, a] * apart
                value += 0.5 * score[a] * apart
                for b in range(a):
                    factor[a, b] = 0.0
                factor[a, a] = precisions[member, a]
            for t in range(bands):
                logit = 0.0
                for a in range(terms):
                    logit += basis[t, a] * theta[a]
                hazard[t], weight[t] = 1.0 / (1.0 + math.exp(min(-logit, 200.0))), 0.0
                if aged_by_band[t] > 0:
                    value += aged_by_band[t] * math.log(hazard[t])
                    for a in range(terms):
                        score[a] += aged_by_band[t] * (1.0 - hazard[t]) * basis[t, a]
            for j in range(periods):
                base = _TINY
                for t in range(bands):
                    base += units[j, t] * hazard[t]
                for a in range(size):
                    slope[a] = 0.0
                for t in range(bands):
                    if units[j, t] > 0:
                        share = units[j, t] * hazard[t] * (1.0 - hazard[t]) / base
                        weight[t] += aged_by_period[j] * share * (1.0 - hazard[t])
                        for a in range(terms):
                            slope[a] += share * basis[t, a]
                if aged_by_period[j] > 0:
                    value -= aged_by_period[j] * math.log(base)
                    for a in range(terms):
                        score[a] -= aged_by_period[j] * slope[a]
                    _add_outer(factor, slope, -aged_by_period[j], terms)
                lift = 0.0
                for a in range(terms, size):
                    slope[a] = calendar[j, a - terms]
                    lift += slope[a] * theta[a]
                mean = base * math.exp(lift)
                value += claims[j] * math.log(mean)
                value -= (claims[j] + 1.0 / noise) * math.log1p(noise * mean)
                residual = (claims[j] - mean) / (1.0 + noise * mean)
                for a in range(size):
                    score[a] += residual * slope[a]
                _add_outer(factor, slope, mean / (1.0 + noise * mean), size)
            if not value >= best:
                for a in range(size):
                    step[a] *= 0.5
                    theta[a] -= step[a]
                continue
            for t in range(bands):
                if weight[t] > 0:
                    _add_outer(factor, basis[t], weight[t], terms)
            for a in range(size):
                step[a] = score[a]
                for b in range(a + 1):
                    matrix[a, b] = matrix[b, a] = factor[a, b]
            evidence[member] = value - 0.5 * _solve(factor, step, spare)
            gain, longest = 0.0, 2.0
            for a in range(size):
                gain += step[a] * score[a]
                longest = max(longest, abs(step[a]))
            if gain < 1e-3 or value - best < 1e-6:
                break
            best = value
            for a in range(size):
                step[a] *= 2.0 / longest
                theta[a] += step[a]

"""The compiled recursions: filter, smoother, accelerated EM and a Gibbs sampler.

A model is packed into a 6 x 4 array, padded with zeros: rates, initial probabilities, then the rows
of the transition matrix. The last of `gaps` is always the open one, which is censored; when it is
zero it says nothing. `filtered` is scratch space with a row for each of `gaps`.
"""

import math

import numpy as np

from monitor.stats.common import Floats, kernel

MOST_STATES = 4
RATES, INITIAL, MOVES = 0, 1, 2
FAILURES, EXPOSURE = 0, MOVES + MOST_STATES
"""Expected counts are packed like a model, with failures for rates and exposure in a last row."""

_LEAST_PROBABILITY = 1e-12  # keeps every path possible, so that no scale factor is zero
_LEAST_EXPONENT = -200.0  # nothing beside the least probability, and clear of slow subnormals
_LEAST_CYCLES = 3


@kernel
def _filter_two(gaps: Floats, model: Floats, filtered: Floats) -> float:
    """`filter_states` for two states, which fit in registers and need one exponential a gap."""
    slow = 0 if model[RATES, 0] <= model[RATES, 1] else 1
    fast = 1 - slow
    slow_rate, fast_rate = model[RATES, slow], model[RATES, fast]
    slow_stays, slow_leaves = model[MOVES + slow, slow], model[MOVES + slow, fast]
    fast_stays, fast_leaves = model[MOVES + fast, fast], model[MOVES + fast, slow]
    last, loglik = len(gaps) - 1, 0.0
    for t in range(last + 1):
        odds = math.exp(max((slow_rate - fast_rate) * gaps[t], _LEAST_EXPONENT))
        filtered[t, fast] = odds * fast_rate / slow_rate if t < last else odds
        loglik -= slow_rate * gaps[t]
    in_slow, in_fast, total = model[INITIAL, slow], model[INITIAL, fast], 1.0
    for t in range(last + 1):
        in_fast *= filtered[t, fast]
        total = in_slow + in_fast
        scale = 1.0 / total
        filtered[t, slow], filtered[t, fast] = in_slow * scale, in_fast * scale
        if t < last and not 1e-30 < total < 1e30:
            in_slow, in_fast = in_slow * scale, in_fast * scale
            loglik += math.log(total)
        in_slow, in_fast = (
            in_slow * slow_stays + in_fast * fast_leaves,
            in_slow * slow_leaves + in_fast * fast_stays,
        )
    return loglik + math.log(total) + last * math.log(slow_rate)


@kernel
def filter_states(gaps: Floats, model: Floats, states: int, filtered: Floats) -> float:
    """The log-likelihood. Fills `filtered` with P(state of gap t | gaps up to t)."""
    if states == 2:
        return _filter_two(gaps, model, filtered)
    least = model[RATES, 0]
    for i in range(states):
        least = min(least, model[RATES, i])
    last, loglik, total = len(gaps) - 1, 0.0, 1.0
    for t in range(last + 1):
        for i in range(states):
            rate = model[RATES, i]
            odds = math.exp(max((least - rate) * gaps[t], _LEAST_EXPONENT)) if rate > least else 1.0
            filtered[t, i] = odds * rate if t < last else odds
        loglik -= least * gaps[t]
    a, b, c, d = model[INITIAL, 0], model[INITIAL, 1], model[INITIAL, 2], model[INITIAL, 3]
    for t in range(last + 1):
        a, b, c, d = a * filtered[t, 0], b * filtered[t, 1], c * filtered[t, 2], d * filtered[t, 3]
        total = (a + b) + (c + d)
        scale = 1.0 / total
        filtered[t, 0], filtered[t, 1] = a * scale, b * scale
        filtered[t, 2], filtered[t, 3] = c * scale, d * scale
        if t < last and not 1e-30 < total < 1e30:
            a, b, c, d = a * scale, b * scale, c * scale, d * scale
            loglik += math.log(total)
        a, b, c, d = (
            (a * model[2, 0] + b * model[3, 0]) + (c * model[4, 0] + d * model[5, 0]),
            (a * model[2, 1] + b * model[3, 1]) + (c * model[4, 1] + d * model[5, 1]),
            (a * model[2, 2] + b * model[3, 2]) + (c * model[4, 2] + d * model[5, 2]),
            (a * model[2, 3] + b * model[3, 3]) + (c * model[4, 3] + d * model[5, 3]),
        )
    return loglik + math.log(total)


@kernel
def _smooth_two(gaps: Floats, model: Floats, filtered: Floats, counts: Floats) -> None:
    p00, p01, p10, p11 = model[2, 0], model[2, 1], model[3, 0], model[3, 1]
    last = len(gaps) - 1
    a, b = filtered[last, 0], filtered[last, 1]
    n00 = n01 = n10 = n11 = 0.0
    exposure_a, exposure_b = a * gaps[last], b * gaps[last]
    for t in range(last - 1, -1, -1):
        f, g = filtered[t, 0], filtered[t, 1]
        into_a, into_b = a * (1.0 / (f * p00 + g * p10)), b * (1.0 / (f * p01 + g * p11))
        m00, m01, m10, m11 = f * p00 * into_a, f * p01 * into_b, g * p10 * into_a, g * p11 * into_b
        n00, n01, n10, n11 = n00 + m00, n01 + m01, n10 + m10, n11 + m11
        a, b = m00 + m01, m10 + m11
        filtered[t, 0], filtered[t, 1] = a, b
        exposure_a, exposure_b = exposure_a + a * gaps[t], exposure_b + b * gaps[t]
    counts[2, 0], counts[2, 1], counts[3, 0], counts[3, 1] = n00, n01, n10, n11
    counts[EXPOSURE, 0], counts[EXPOSURE, 1] = exposure_a, exposure_b


@kernel
def _smooth_many(gaps: Floats, model: Floats, filtered: Floats, counts: Floats) -> None:
    last = len(gaps) - 1
    for i in range(MOST_STATES):
        counts[EXPOSURE, i] = filtered[last, i] * gaps[last]
    for t in range(last - 1, -1, -1):
        f, g, h, k = filtered[t, 0], filtered[t, 1], filtered[t, 2], filtered[t, 3]
        a = b = c = d = 0.0
        for j in range(MOST_STATES):
            m0, m1, m2, m3 = f * model[2, j], g * model[3, j], h * model[4, j], k * model[5, j]
            predicted = (m0 + m1) + (m2 + m3)
            if predicted > 0:
                into = filtered[t + 1, j] * (1.0 / predicted)
                m0, m1, m2, m3 = m0 * into, m1 * into, m2 * into, m3 * into
                a, b, c, d = a + m0, b + m1, c + m2, d + m3
                counts[2, j] += m0
                counts[3, j] += m1
                counts[4, j] += m2
                counts[5, j] += m3
        filtered[t, 0], filtered[t, 1], filtered[t, 2], filtered[t, 3] = a, b, c, d
        for i in range(MOST_STATES):
            counts[EXPOSURE, i] += filtered[t, i] * gaps[t]


@kernel
def expect(gaps: Floats, model: Floats, states: int, filtered: Floats, counts: Floats) -> float:
    """The E step. Fills `counts`, and `filtered` with P(state of gap t | all gaps)."""
    loglik = filter_states(gaps, model, states, filtered)
    counts.fill(0.0)
    if states == 2:
        _smooth_two(gaps, model, filtered, counts)
    else:
        _smooth_many(gaps, model, filtered, counts)
    for i in range(states):
        counts[INITIAL, i] = filtered[0, i]
        for j in range(states):
            counts[FAILURES, i] += counts[MOVES + i, j]
    return loglik


@kernel
def _constrain(model: Floats, states: int, bounds: tuple[float, float]) -> None:
    for i in range(states):
        model[RATES, i] = min(max(model[RATES, i], bounds[0]), bounds[1])
    for row in range(INITIAL, MOVES + states):
        total = 0.0
        for j in range(states):
            total += model[row, j] + 1e-300
        for j in range(states):
            model[row, j] = max((model[row, j] + 1e-300) / total, _LEAST_PROBABILITY)


@kernel
def maximise(counts: Floats, states: int, bounds: tuple[float, float], model: Floats) -> None:
    """The M step, into `model`."""
    for i in range(states):
        model[RATES, i] = counts[FAILURES, i] / (counts[EXPOSURE, i] + 1e-300)
        for row in range(INITIAL, MOVES + states):
            model[row, i] = counts[row, i]
    _constrain(model, states, bounds)


@kernel
def _extrapolate(model: Floats, once: Floats, twice: Floats, states: int, longest: float) -> float:
    """Move `model` along two EM steps (SQUAREM), and return the length of the stride."""
    speed = bend = 0.0
    for row in range(MOVES + states):
        for i in range(states):
            unit = once[row, i] if row == RATES else 1.0
            speed += ((once[row, i] - model[row, i]) / unit) ** 2
            bend += ((twice[row, i] - 2 * once[row, i] + model[row, i]) / unit) ** 2
    stride = min(max(math.sqrt(speed / (bend + 1e-300)), 1.0), longest)
    for row in range(MOVES + states):
        for i in range(states):
            step = once[row, i] - model[row, i]
            turn = twice[row, i] - once[row, i] - step
            far = model[row, i] + 2 * stride * step + stride**2 * turn
            model[row, i] = max(far, 0.1 * twice[row, i])  # EM never comes back from zero
    return stride


@kernel
def climb(
    gaps: Floats,
    starts: Floats,
    states: int,
    bounds: tuple[float, float],
    tolerance: float,
    most_cycles: int,
    patience: float,
) -> tuple[int, bool]:
    """Run accelerated EM on each start, in place. Returns the best, and whether it settled.

    A start is dropped when `patience` more gains like its last would not make it the best so far.
    """
    filtered = np.zeros((len(gaps), MOST_STATES))
    counts = np.zeros((EXPOSURE + 1, MOST_STATES))
    once, twice = np.zeros((EXPOSURE, MOST_STATES)), np.zeros((EXPOSURE, MOST_STATES))
    best, highest, settled = 0, -math.inf, False
    for place in range(len(starts)):
        model = starts[place]
        _constrain(model, states, bounds)
        loglik = expect(gaps, model, states, filtered, counts)
        longest, gain = 2.0, math.inf
        for cycle in range(most_cycles):
            maximise(counts, states, bounds, once)
            plain = expect(gaps, once, states, filtered, counts)
            maximise(counts, states, bounds, twice)
            stride = _extrapolate(model, once, twice, states, longest)
            _constrain(model, states, bounds)
            expect(gaps, model, states, filtered, counts)
            maximise(counts, states, bounds, model)
            reached = expect(gaps, model, states, filtered, counts)
            if reached >= plain:
                longest = max(longest, 3 * stride)
            else:
                longest = max(stride / 3, 1.0)
                for row in range(MOVES + states):
                    for i in range(states):
                        model[row, i] = twice[row, i]
                reached = expect(gaps, model, states, filtered, counts)
            gain, loglik = reached - loglik, reached
            hopeless = cycle >= _LEAST_CYCLES and loglik + patience * gain < highest
            if gain < tolerance or hopeless:
                break
        if loglik > highest + 1e-9:  # so that rounding does not choose among equal maxima
            best, highest, settled = place, loglik, gain < tolerance
    return best, settled


@kernel
def sample(
    gaps: Floats,
    fitted: Floats,
    states: int,
    bounds: tuple[float, float],
    generator: np.random.Generator,
    draws: Floats,
) -> None:
    """Fill `draws` with a Gibbs chain of models, each with the present state in its initial row.

    Every count has a prior weight of one half: half a failure at the fitted rate for each state,
    and half a move between any two.
    """
    filtered = np.zeros((len(gaps), MOST_STATES))
    counts = np.zeros((EXPOSURE + 1, MOST_STATES))
    model, last = fitted.copy(), len(gaps) - 1
    for draw in range(len(draws)):
        filter_states(gaps, model, states, filtered)
        for row in range(MOVES + states):
            for i in range(states):
                draws[draw, row, i] = filtered[last, i] if row == INITIAL else model[row, i]
                counts[row, i] = 0.5
                counts[EXPOSURE, i] = 0.5 / fitted[RATES, i]
        following = 0
        for t in range(last, -1, -1):
            total = 0.0
            for i in range(states):
                total += filtered[t, i] * (model[MOVES + i, following] if t < last else 1.0)
                filtered[t, i] = total
            point, state = generator.random() * total, 0
            for i in range(states - 1):
                state += point > filtered[t, i]
            counts[EXPOSURE, state] += gaps[t]
            if t < last:
                counts[FAILURES, state] += 1.0
                counts[MOVES + state, following] += 1.0
            following = state
        for row in range(MOVES + states):
            for i in range(states):
                counts[row, i] = 1.0 if row == INITIAL else generator.standard_gamma(counts[row, i])
        maximise(counts, states, bounds, model)

"""The compiled loops of the watches on batches and parts, which run once for every period."""

import math

import numpy as np
from numpy.typing import NDArray

from monitor.stats.common import Floats, Ints, kernel

_LEAST_BATCHES = 3
"""An age is judged once this many batches have passed it."""
_PRIOR_CLAIMS = 0.5
_LOG_UNNOTICED = math.log(0.005)
"""That a batch taken for sound is bad. Without it, bad batches would hide each other as noise."""


@kernel
def log_chance(count: float, mean: float, variance: float) -> float:
    """Of a Poisson count whose mean has this squared coefficient of variation, less `log count!`"""
    shape, odds = 1 / variance, mean * variance
    ways = math.lgamma(count + shape) - math.lgamma(shape)
    return ways + count * math.log(odds) - (count + shape) * math.log1p(odds)


@kernel
def remember(history: Floats, bands: Ints, claims: Floats, exposure: Floats, sign: float) -> None:
    """Add cells to each band's claims, exposure, squared exposure and number of cells."""
    for cell, band in enumerate(bands):
        for row, value in enumerate((claims[cell], exposure[cell], exposure[cell] ** 2, 1.0)):
            history[row, band] = max(history[row, band] + sign * value, 0.0)


@kernel
def hold_against_history(
    history: Floats,
    sound: NDArray[np.bool_],
    batch: Ints,
    bands: Ints,
    units: Floats,
    claims: Floats,
    seen: Floats,
    due: Floats,
    doubt: Floats,
) -> float:
    """One period's pieces, each of a `batch` and a band of age. Gives how busy the period was.

    Fills each batch's `seen` and `due`, and adds to its `doubt`: the variance of what was due, and
    the part of it that rests on the noise of few earlier batches.
    """
    expected = np.zeros(len(batch))
    all_seen = all_due = 1.0
    for piece, band in enumerate(bands):
        if history[3, band] >= _LEAST_BATCHES and units[piece] > 0:
            # A band with few claims leans on its neighbours.
            near = history[:2, max(band - 2, 0) : band + 3]
            prior = (near[0].sum() + _PRIOR_CLAIMS) / max(near[1].sum(), 1e-100)
            hazard = (history[0, band] + _PRIOR_CLAIMS) / (history[1, band] + _PRIOR_CLAIMS / prior)
            expected[piece] = units[piece] * hazard
            seen[batch[piece]] += claims[piece]
            due[batch[piece]] += expected[piece]
            all_seen += claims[piece] * sound[batch[piece]]
            all_due += expected[piece] * sound[batch[piece]]
    # The others' claims say how busy the period was. With few of them, it was as usual.
    others = all_seen - seen * sound
    busy = others / (all_due - due * sound)
    due *= busy
    doubt[0] += due**2 / others
    for piece, band in enumerate(bands):
        own = expected[piece] * busy[batch[piece]]
        doubt[0, batch[piece]] += own**2 / (history[0, band] + _PRIOR_CLAIMS)
        doubt[1, batch[piece]] += own * history[2, band] / max(history[1, band], 1e-100) ** 2
    return all_seen / all_due


@kernel
def weigh_batches(
    totals: Floats,
    doubt: Floats,
    sound: NDArray[np.bool_],
    noises: Floats,
    faults: Floats,
    support: Floats,
    noise: Floats,
) -> None:
    """Each batch's claims are negative binomial, about what was due or about a multiple.

    `noises` has rows of a coefficient of variation and its prior weight; `faults` of a ratio, its
    coefficient of variation and its prior weight. Fills each batch's log Bayes factor, and the
    mean `noise` that the other batches show.
    """
    judged = np.flatnonzero(totals[1] > 0)
    as_sound, pooled = np.zeros((len(judged), len(noises))), np.log(noises[:, 1])
    as_bad, as_either = np.full(len(judged), -math.inf), np.zeros(as_sound.shape)
    for row, batch in enumerate(judged):
        seen, due = totals[0, batch], totals[1, batch]
        error, overlap = doubt[0, batch] / due**2, doubt[1, batch] / due
        for ratio, spread, weight in faults:
            chance = log_chance(seen, ratio * due, spread**2 + error)
            as_bad[row] = np.logaddexp(as_bad[row], math.log(weight) + chance)
        for k in range(len(noises)):
            as_sound[row, k] = log_chance(seen, due, noises[k, 0] ** 2 * (1 + overlap) + error)
            if sound[batch]:
                as_either[row, k] = np.logaddexp(as_sound[row, k], _LOG_UNNOTICED + as_bad[row])
                pooled[k] += as_either[row, k]
    for row, batch in enumerate(judged):
        if_sound = whole = mean = -math.inf
        for k in range(len(noises)):
            # Only the other batches say how much sound ones differ.
            others = pooled[k] - as_either[row, k]
            whole = np.logaddexp(whole, others)
            if_sound = np.logaddexp(if_sound, others + as_sound[row, k])
            mean = np.logaddexp(mean, others + math.log(noises[k, 0]))
        support[batch], noise[batch] = as_bad[row] - if_sound + whole, math.exp(mean - whole)


@kernel
def compare_parts(
    claims: Floats, every: Floats, units: Floats, starts: Ints, firsts: Ints, end: int
) -> Floats:
    """Mantel and Haenszel's sums over the bands of age, `[sum, start, part]`.

    The tables are running totals over time: each part's claims, all claims, and units. The periods
    from a start until `end` are compared with those from `firsts[start, band]` on. The sums are a
    part's claims in all, those since the start, what was due of them by all claims and by units,
    and their variance.
    """
    sums = np.zeros((5, len(starts), claims.shape[1]))
    for row, start in enumerate(starts):
        for band, first in enumerate(firsts[row]):
            whole = every[end, band] - every[first, band] + 1e-100
            later = (every[end, band] - every[start, band]) / whole
            exposed = units[end, band] - units[start, band] + 1e-100
            exposed /= units[end, band] - units[first, band] + 1e-100
            for part in range(claims.shape[1] if later < 1 - 1e-9 else 0):
                own = claims[end, part, band] - claims[first, part, band]
                sums[0, row, part] += own
                sums[1, row, part] += claims[end, part, band] - claims[start, part, band]
                sums[2, row, part] += own * later
                sums[3, row, part] += own * exposed
                # Drawn without replacement, since the claims of all parts together are given.
                sums[4, row, part] += own * (1 - own / whole) * later * (1 - later)
    return sums

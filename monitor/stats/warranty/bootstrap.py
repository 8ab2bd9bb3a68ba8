"""Bootstrap intervals for the nonparametric hazard.

Resampling from the estimate itself fails here: many of its hazards are exactly zero, and would be
so in every resample. Instead each resample comes from a plausible smooth curve, and the errors
that the estimate makes against that curve are laid around the real estimate.
"""

import numpy as np
from scipy import special

from monitor.stats.common import Floats, NotEstimableError, generator_for
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.hazard import HazardFit, solve
from monitor.stats.warranty.predictive import Band
from monitor.stats.warranty.simulate import simulate_claims
from monitor.stats.warranty.smooth import SmoothFit

_CELLS_AT_ONCE = 1_000_000
_MOST_CELLS = 800 * 800


def bootstrap_hazard(
    counts: WarrantyCounts, fit: HazardFit, smooth: SmoothFit, resamples: int | None = None
) -> tuple[Band, Band]:
    """The hazard and the reliability with 95% bounds, seeded by the counts.

    By default there are 199 resamples up to 30 periods, 79 up to 120, and 39 beyond; more than
    640,000 cells of periods by ages would take too long, and are refused unless a number is given.
    """
    if resamples is None:
        if counts.aged.size > _MOST_CELLS:
            raise NotEstimableError(f"{counts.periods:,} periods are too many to resample")
        resamples = 199 if counts.periods <= 30 else 79 if counts.periods <= 120 else 39
    if resamples < 39:
        raise ValueError("95% bounds need at least 39 resamples")
    generator = generator_for(counts.sales, counts.claims)
    ages, columns = len(fit.hazard), counts.aged.shape[1]
    truths = _plausible_hazards(generator, smooth, resamples, columns)
    band = np.pad(fit.band, (0, columns - ages), mode="edge")
    # A period without claims says nothing of its own about how often ages are recorded.
    known = counts.aged.sum() / counts.claims.sum()
    share = np.divide(
        counts.claims - counts.unaged,
        counts.claims,
        out=np.full(counts.periods, known),
        where=counts.claims > 0,
    ).clip(0, 1)
    solved = [
        solve(history, band, 1e-4)
        for batch in np.array_split(
            truths, min(resamples, 1 + truths.size * counts.periods // _CELLS_AT_ONCE)
        )
        for history in simulate_claims(
            generator, counts, batch, aged_share=share, noise=smooth.noise
        )
    ]
    settled = np.array([steps >= 0 for _, steps in solved])
    if settled.mean() < 0.9:
        raise NotEstimableError("too many resamples have no estimate")
    estimates = np.array([rates[fit.band] for rates, _ in solved])[settled].clip(0, 1)
    truths = truths[settled, :ages]
    # Counts of known age have a steady variance on the scale of their square root.
    power = 1 - known / 2
    failed = [1 - np.cumprod(1 - part, axis=-1) for part in (fit.hazard, estimates, truths)]
    lower, upper = _bounds(failed[0], failed[1], failed[2], power)
    return (
        Band(fit.hazard, *_bounds(fit.hazard, estimates, truths, power)),
        Band(
            fit.reliability,
            np.minimum(1 - upper, fit.reliability),
            np.maximum(1 - lower, fit.reliability),
        ),
    )


def _plausible_hazards(
    generator: np.random.Generator, smooth: SmoothFit, count: int, ages: int
) -> Floats:
    """Curves drawn from the smooth fit's uncertainty."""
    curves = smooth.curves
    models = generator.choice(len(curves.weights), count, p=curves.weights)
    logit, gradient = curves.logit(np.arange(float(ages)))
    normals = generator.standard_normal((count, gradient.shape[1], 1))
    errors = (np.linalg.cholesky(curves.covariance)[models] @ normals)[..., 0]
    return np.asarray(special.expit(logit[models] + errors @ gradient.T))


def _bounds(
    value: Floats, estimates: Floats, truths: Floats, power: float
) -> tuple[Floats, Floats]:
    errors = estimates**power - truths**power
    over, under = np.quantile(errors, [0.975, 0.025], axis=0, method="weibull")
    lower, upper = (np.clip(value**power - error, 0, 1) ** (1 / power) for error in (over, under))
    return np.minimum(lower, value), np.maximum(upper, value)

"""Simulated warranty histories."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.common import Floats
from monitor.stats.warranty.counts import WarrantyCounts


def simulate_claims(
    generator: np.random.Generator,
    plan: WarrantyCounts,
    hazards: ArrayLike,
    *,
    aged_share: ArrayLike = 0.0,
    noise: float = 0.0,
    levels: ArrayLike = 1.0,
) -> list[WarrantyCounts]:
    """Draw claims for the sales, withdrawals and cover of `plan`: a history a row of `hazards`.

    Failures are binomial among the units still working. Each period's hazards are multiplied by
    its entry of `levels` and by a gamma variable of mean 1 and deviation `noise`. A claim carries
    its age with chance `aged_share`, which may also differ by period.
    """
    rates = np.atleast_2d(np.asarray(hazards, float))
    periods, ages = plan.aged.shape
    if rates.shape[1] < ages or not ((rates >= 0) & (rates <= 1)).all():
        raise ValueError(f"need a hazard between 0 and 1 for each of {ages} ages")
    factors = np.ones((len(rates), periods)) * np.asarray(levels, float)
    if noise > 0:
        factors *= generator.gamma(noise**-2, noise**2, factors.shape)
    shares = np.broadcast_to(np.asarray(aged_share, float), periods)
    unaged, aged = np.zeros(factors.shape), np.zeros((*factors.shape, ages))
    working = np.tile(plan.sales, (len(rates), 1))
    for age in range(ages):
        failed = _binomial(generator, working, rates[:, age, None] * factors[:, age:])
        told = failed if plan.arrived is None else _binomial(generator, failed, plan.arrived[age:])
        if (shares == 1).all():
            aged[:, age:, age] = told
        elif shares.any():
            aged[:, age:, age] = _binomial(generator, told, shares[age:])
        unaged[:, age:] += told - aged[:, age:, age]
        left = (working - failed) * (1 - plan.attrition) - plan.withdrawn[age:, age]
        working = np.maximum(left[:, :-1], 0.0)
    unaged[:, ~plan.observed] = aged[:, ~plan.observed] = 0.0
    return [plan.with_claims(*claims) for claims in zip(unaged, aged, strict=True)]


def _binomial(generator: np.random.Generator, units: Floats, chance: Floats) -> Floats:
    """Units may be fractional; a part of a unit fails as a part."""
    return np.minimum(
        generator.binomial(np.rint(units).astype(np.int64), np.minimum(chance, 1.0)), units
    )

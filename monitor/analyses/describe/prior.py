"""A class's distribution of failure rates, and each asset's rate in the light of it.

Rates are failures per unit of exposure. The facts are a `RateLaw`, from which charts are drawn.
Class curve `unit_rates`: x an asset's or a peer's failures per unit of exposure, y the share of
units at or below it.
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
from msgspec.structs import asdict

from monitor.analyses.rules.bad_actors import BadActors
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory
from monitor.domain.results import Curve, Estimate, NoInterval, RateLaw, Result, rounded
from monitor.interval import Interval
from monitor.stats.common import Floats, NotEstimableError, thinned
from monitor.stats.prior import GammaFit, LognormalFit, Pool, RateDistribution, fit_points
from monitor.stats.prior.distribution import Family

__all__ = ["analyse_class", "analyse_members"]

_ALONE = "no other asset or peer of its class has been observed"
_TOO_ALIKE = "The units differ little more than by chance, so their spread is held at 10%."
_TOO_UNLIKE = "The units differ too much to be one class, so their spread is held at its limit."
_WIDENED = (
    "Its record lies far outside its class, so the prior was widened to let the record speak."
)


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    failures, exposure, weights, remarks = group.shared(_units)
    notes = list(remarks)
    pools = {name: group.shared(_pool, name) for name in ("gamma", "lognormal")}
    family = settings.for_class(group.name).prior_family
    used = (weights > 0) & (exposure > 0)
    estimates = [Estimate.bare("units", used.sum(), NoInterval.OBSERVED)]
    prior = pools[family].prior().rates
    summary = _summary(prior)
    try:
        fits = {name: pool.fit() for name, pool in pools.items()}
    except NotEstimableError as reason:
        notes.append(
            f"The spread of the units' rates cannot be fitted, since {reason}. "
            "The prior is a wide default."
        )
    else:
        estimates += [estimate for fit in fits.values() for estimate in _parameters(fit)]
        if fits[family].at_bound and _spread(fits[family]) > 1:
            notes.append(_TOO_UNLIKE)
            summary = [estimate.marked(NoInterval.AT_BOUND) for estimate in summary]
        elif fits[family].at_bound:
            notes.append(_TOO_ALIKE)
    try:
        estimates += _parameters(fit_points(failures, exposure, "gamma", weights), "point_")
        estimates += _parameters(fit_points(failures, exposure, "lognormal", weights), "point_")
    except NotEstimableError as reason:
        notes.append(
            f"The cross-check that fits each unit's raw rate is left out, since {reason}. "
            "The prior does not depend on it."
        )
    rates = np.sort(failures[used] / exposure[used])
    shown = thinned(len(rates))
    return Result(
        estimates=estimates + summary,
        curves={"unit_rates": Curve.of(rates[shown], (shown + 1) / len(rates))},
        facts=_facts(prior),
        notes=notes,
    )


def analyse_members(
    group: ClassHistory, names: Collection[str], settings: Settings
) -> dict[str, Result]:
    """The named assets' results. Each one's prior comes from all the other assets and peers."""
    failures, exposure, *_ = group.shared(_units)
    pool = group.shared(_pool, settings.for_class(group.name).prior_family)
    bad_actors, wanted = BadActors(group, settings), set(names)
    results = {}
    for place, member in enumerate(group.members):
        if member.asset not in wanted:
            continue
        results[member.asset] = Result(status="skipped", reason=_ALONE)
        with suppress(NotEstimableError):
            prior = pool.prior(without=place)
            record = float(failures[place]), float(exposure[place])
            allowing = prior.rates.allowing(*record)
            posterior = allowing.updated(*record)
            signals, evidence = bad_actors.watch(place, prior)
            results[member.asset] = Result(
                estimates=[*_summary(posterior), evidence],
                facts=_facts(posterior),
                notes=[] if allowing is prior.rates else [_WIDENED],
                signals=signals,
            )
    return results


def _pool(group: ClassHistory, family: Family) -> Pool:
    failures, exposure, weights, _ = group.shared(_units)
    return Pool(failures, exposure, family, weights)


def _units(group: ClassHistory) -> tuple[Floats, Floats, Floats, list[str]]:
    """Failures, exposure and weight of the members and then of the peers, and notes."""
    rows = [(float(len(member.hours)), member.exposure, 1.0) for member in group.members]
    peers = sorted((p.failures, p.hours, p.weight) for p in group.peers if p.hours and p.weight)
    notes = []
    if len(peers) < len(group.peers):
        notes.append(f"Peers left out for no hours or no weight: {len(group.peers) - len(peers)}.")
    if len(rows) < 2 and not peers:
        raise NotEstimableError("a prior needs a second asset in the class, or a peer")
    failures, exposure, weights = np.array(rows + peers, float).T
    if not exposure.any():
        raise NotEstimableError("no asset of the class has been observed yet, and it has no peer")
    return failures, exposure, weights, notes


def _parameters(fit: GammaFit | LognormalFit, prefix: str = "") -> list[Estimate]:
    if isinstance(fit, GammaFit):
        found = {"gamma_shape": fit.shape, "gamma_rate": fit.rate}
    else:
        found = {"lognormal_mu": fit.mu, "lognormal_sigma": fit.sigma}
    estimates = [Estimate.of(prefix + metric, interval) for metric, interval in found.items()]
    return [each.marked(NoInterval.AT_BOUND) if fit.at_bound else each for each in estimates]


def _spread(fit: GammaFit | LognormalFit) -> float:
    return float(fit.shape.value**-0.5 if isinstance(fit, GammaFit) else fit.sigma.value)


def _summary(rates: RateDistribution) -> list[Estimate]:
    lower, p05, median, p95, upper = rates.quantiles([0.025, 0.05, 0.5, 0.95, 0.975]).tolist()
    mean, factor = rates.mean, p95 / median
    why = NoInterval.STATISTIC if factor < 1e6 else NoInterval.UNDETERMINED
    return [
        # A very skewed distribution has its mean above its 97.5th percentile.
        Estimate.of("rate", Interval(mean, lower, max(upper, mean))),
        Estimate.bare("rate_p05", p05, NoInterval.STATISTIC),
        Estimate.bare("rate_p95", p95, NoInterval.STATISTIC),
        Estimate.bare("error_factor", factor, why),
    ]


def _facts(rates: RateDistribution) -> dict[str, str | float]:
    numbers = (rates.centre, rates.spread, rates.failures, rates.exposure)
    return asdict(RateLaw(rates.family, *rounded(numbers, 7)))

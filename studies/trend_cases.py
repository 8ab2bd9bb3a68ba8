"""Simulated assets and classes for the trend rules' study, calibration and tests."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import special

from monitor.domain.histories import AssetHistory, ClassHistory, Clock
from monitor.domain.units import HOUR
from monitor.stats.common import Floats
from studies.ordinary_plant import DAYS, FAMILIES, draw_class

MEAN_GAP = 240.0
YEAR = 8766.0
ORIGIN = 1_577_836_800.0

Gaps = Callable[[Generator, int], Floats]
"""Draws so many gaps, in hours, with a mean of about `MEAN_GAP`."""


def exponential(rng: Generator, count: int) -> Floats:
    return rng.exponential(MEAN_GAP, count)


def weibull(shape: float) -> Gaps:
    return lambda rng, count: rng.weibull(shape, count) * MEAN_GAP / special.gamma(1 + 1 / shape)


def lognormal(rng: Generator, count: int) -> Floats:
    return rng.lognormal(np.log(MEAN_GAP) - 1.5**2 / 2, 1.5, count)


def with_rework(rng: Generator, count: int) -> Floats:
    """A fifth of repairs are redone, after a fiftieth of the usual gap."""
    return exponential(rng, count) * np.where(rng.random(count) < 0.2, 0.02, 1.0) / 0.804


def whole_days(rng: Generator, count: int) -> Floats:
    """A failure every five days, stamped by the day; those of one day are one incident."""
    days = np.unique(np.ceil(np.cumsum(rng.exponential(5.0, 2 * count + 20))))
    return np.diff(days, prepend=0.0)[:count] * 24


def switching(rng: Generator, count: int, ratio: float = 4.0, stay: float = 0.8) -> Floats:
    """Two rates `ratio` apart; the next gap keeps its rate with the probability `stay`."""
    fast = (rng.integers(2) + np.cumsum(rng.random(count) > stay)) % 2
    return exponential(rng, count) * np.where(fast, 1.0, ratio) * 2 / (1 + ratio)


def any_switching(rng: Generator, count: int) -> Floats:
    """One of a family: rates 2 to 10 times apart, kept with a probability of 0.7 to 0.95."""
    ratio, stay = rng.uniform(2, 10), rng.uniform(0.7, 0.95)
    return switching(rng, count, ratio, stay)


def stepped(*spells: tuple[int, float], gaps: Gaps = exponential) -> Callable[[Generator], Floats]:
    """Each spell is a count of gaps and its multiple of the first rate."""
    factors = np.concatenate([np.full(count, factor) for count, factor in spells])
    return lambda rng: gaps(rng, len(factors)) / factors


def wearing_out(rng: Generator) -> Floats:
    """A hundred gaps of a power-law process with beta 2."""
    return np.diff(np.sqrt(np.cumsum(rng.exponential(size=100))), prepend=0.0) * 10 * MEAN_GAP


UNCHANGED: dict[str, Gaps] = {
    "Exponential": exponential,
    "Weibull, shape 0.7": weibull(0.7),
    "Weibull, shape 2": weibull(2.0),
    "Lognormal, sigma 1.5": lognormal,
    "20% quick rework": with_rework,
    "Stamps rounded to days": whole_days,
}


UNFORESEEN: dict[str, Gaps] = {
    "Pareto, index 1.5": lambda rng, count: rng.pareto(1.5, count) * MEAN_GAP / 2,
    "Uniform": lambda rng, count: rng.uniform(0, 2 * MEAN_GAP, count),
}
"""Laws unlike any that the rule knows, and that played no part in its calibration."""


def asset(hours: Floats, until: float | None = None, since: float = 0.0) -> AssetHistory:
    """Failures at `hours` after `ORIGIN`, of which those in the window count."""
    until = float(hours[-1]) if until is None else until
    hours = np.unique(hours[(hours > since) & (hours <= until)])
    window = np.array([since, until])
    return AssetHistory(
        asset="A",
        hours=hours - since,
        stamps=ORIGIN + hours * HOUR,
        mode_codes=np.zeros(len(hours), np.int32),
        mode_names=("",),
        clock=Clock(ORIGIN + window * HOUR, window - since),
        resolution=1 / HOUR,
    )


def fleet_of(members: Iterable[AssetHistory]) -> ClassHistory:
    return ClassHistory("C", tuple(replace(m, asset=f"A{n:05}") for n, m in enumerate(members)))


def _failures(rng: Generator, until: float, gaps: Gaps = exponential) -> Floats:
    """Of an asset that was already running, so that a class of them is steady from the start."""
    run_in = 60 * MEAN_GAP if gaps is not exponential else 0.0
    hours = np.cumsum(gaps(rng, int(2 * (until + run_in) / MEAN_GAP) + 40)) - run_in
    return hours[hours > 0]


def steady_class(
    rng: Generator, assets: int, each: float, gaps: Gaps = exponential
) -> ClassHistory:
    until = each * MEAN_GAP
    return fleet_of(asset(_failures(rng, until, gaps), until) for _ in range(assets))


def changing_class(
    rng: Generator, assets: int, factor: float, *, changing: int | None = None, after: float = 20
) -> ClassHistory:
    """After `after` mean gaps, `changing` of the assets (or all) speed up for 20 more."""
    change, until = after * MEAN_GAP, (after + 20) * MEAN_GAP
    members = []
    for place in range(assets):
        own = factor if changing is None or place < changing else 1.0
        hours = _failures(rng, until * max(own, 1))
        members.append(
            asset(np.where(hours > change, change + (hours - change) / own, hours), until)
        )
    return fleet_of(members)


def growing_class(rng: Generator, newcomers_rate: float = 1.0) -> ClassHistory:
    """Five assets, joined by 25 more from a third of the way through."""
    until = 60 * MEAN_GAP
    founders = [asset(_failures(rng, until), until) for _ in range(5)]
    newcomers = [
        asset(_failures(rng, until * newcomers_rate) / newcomers_rate, until, since)
        for since in rng.uniform(until / 3, until, 25)
    ]
    return fleet_of(founders + newcomers)


def losing_its_worst(rng: Generator) -> ClassHistory:
    """Half of 20 assets fail three times as often as the rest, and are retired one by one."""
    until = 40 * MEAN_GAP
    good = [asset(_failures(rng, until), until) for _ in range(10)]
    bad = [asset(_failures(rng, 3 * until) / 3, end) for end in rng.uniform(0.3, 0.7, 10) * until]
    return fleet_of(good + bad)


def bursty_class(rng: Generator) -> ClassHistory:
    """Twenty assets with date-only stamps, no records at weekends, and a storm every 60 days."""
    until = 50 * MEAN_GAP
    storms = np.cumsum(rng.exponential(60 * 24, 30))
    members = []
    for _ in range(20):
        days = np.ceil(np.r_[_failures(rng, until), storms[rng.random(30) < 0.5]] / 24)
        members.append(asset(24 * (days + np.maximum(2 - days % 7, 0)), until))
    return fleet_of(members)


def seasonal_class(rng: Generator, factor: float = 1.0) -> ClassHistory:
    """Twelve years of 20 assets, 100 failures a year, four times as many in winter as in summer.

    The rate is multiplied by `factor` after eight years.
    """
    until, members = 12 * YEAR, []
    phase, peak = rng.uniform(0, 2 * np.pi), 1.6 * max(factor, 1)
    for _ in range(20):
        hours = rng.uniform(0, until, rng.poisson(60 * peak))
        rate = (1 + 0.6 * np.cos(2 * np.pi * hours / YEAR + phase)) * factor ** (hours > 8 * YEAR)
        members.append(asset(hours[rng.random(len(hours)) * peak < rate], until))
    return fleet_of(members)


def any_seasonal_class(rng: Generator, winter: bool = False) -> ClassHistory:
    """Three years of a class of any size, with a smooth season of any phase, 1.5 to 7 to 1.

    With `winter`, the rate steps up for three months instead.
    """
    days = np.arange(3 * 365)
    season = np.cos(2 * np.pi * (days / 365.25 + rng.random()))
    pace = rng.uniform(1.5, 7) ** (season > 0.7 if winter else season / 2)
    members = draw_class(
        rng, "C", rng.choice(list(FAMILIES)), turning=0, pace=np.resize(pace / pace.mean(), DAYS)
    )
    return fleet_of(asset(member.days * 24, len(days) * 24) for member in members)

"""The `rate` rule on simulated classes, through the analysis that the cycle runs.

`python -m studies.rate_alerts` writes the tables; with `--calibrate`, the rule's thresholds.
"""

import json
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from monitor.analyses.describe.prior import analyse_members
from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory, Clock
from monitor.domain.records import Peer
from monitor.domain.results import Signal
from monitor.domain.units import HOUR
from monitor.stats.common import Floats
from monitor.stats.prior import Family, RateDistribution
from monitor.stats.prior.bad_actor import (
    BORROWED_GAPS,
    LEAST_FAILURES,
    THRESHOLDS,
    deviations,
    failure_worths,
)
from studies.tables import publish

Gaps = Callable[[np.random.Generator, tuple[int, int]], Floats]
FAILURES = 100
BUDGETS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
END = 200.0
"""Mean gaps. A rule's dates do not depend on when cycles ran, so one look at the end will do."""
MEAN_GAP = 240.0


def _weibull(shape: float) -> Gaps:
    return lambda generator, size: generator.weibull(shape, size) / special.gamma(1 + 1 / shape)


def _rework(generator: np.random.Generator, size: tuple[int, int]) -> Floats:
    return generator.exponential(np.where(generator.random(size) < 0.2, 0.02, 1.0)) / 0.804


def _switching(generator: np.random.Generator, size: tuple[int, int]) -> Floats:
    flips = generator.random(size) < np.where(np.arange(size[1]), 0.2, 0.5)
    return generator.exponential(np.where(flips.cumsum(1) % 2, 0.4, 1.6))


def _whole_days(generator: np.random.Generator, size: tuple[int, int]) -> Floats:
    """Ten days to a mean gap; failures on one day are one incident."""
    return generator.geometric(0.1, size) / 10


GAPS: dict[str, Gaps] = {
    "exponential": lambda generator, size: generator.exponential(size=size),
    "Weibull 0.7": _weibull(0.7),
    "Weibull 2": _weibull(2.0),
    "lognormal 1.5": lambda generator, size: generator.lognormal(-1.125, 1.5, size),
    "20% quick rework": _rework,
    "whole days": _whole_days,
    "two rates, stay 0.8": _switching,
}


def calibrate(runs: int = 40_000) -> None:
    """For each budget, the worst threshold over gaps, families and spreads, the prior known."""
    generator, worst = np.random.default_rng(1), np.zeros(len(BUDGETS))
    families: tuple[Family, ...] = ("gamma", "lognormal")
    counts = np.arange(1.0, FAILURES + 1)
    for name in ("exponential", "Weibull 0.7", "lognormal 1.5", "20% quick rework"):
        gaps = GAPS[name](generator, (runs, FAILURES))
        lent = GAPS[name](generator, (runs, BORROWED_GAPS + 1))
        scatter = np.log(lent.mean(1, keepdims=True) / lent).sum(1, keepdims=True)
        worths = failure_worths(gaps, (scatter, BORROWED_GAPS))
        for prior in (RateDistribution(f, 1.0, s) for f in families for s in (0.1, 0.3, 1.0)):
            times = gaps.cumsum(1) / prior.quantiles(generator.random((runs, 1)))
            peaks = deviations(prior, counts, times, worths)[:, LEAST_FAILURES - 1 :].max(1)
            needed = np.quantile(peaks, 1 - np.array(BUDGETS))
            print(name, prior.family, prior.spread, needed.round(2), flush=True)
            worst = np.maximum(worst, needed)
    table = {"false_alarms": BUDGETS, "deviations": worst.round(3).tolist()}
    THRESHOLDS.write_text(json.dumps(table) + "\n")


class Case(NamedTuple):
    gaps: str = "exponential"
    size: int = 20
    spread: float = 0.3
    truth: Family = "gamma"
    setting: Family = "gamma"
    budget: float = 0.02
    as_peers: bool = False
    """Each asset is alone in its class and knows the others only as counts."""

    def times(self, generator: np.random.Generator) -> Floats:
        rates = RateDistribution(self.truth, 1.0, max(self.spread, 1e-4))
        drawn = np.maximum(rates.quantiles(generator.random((self.size, 1))), 1e-9)
        return GAPS[self.gaps](generator, (self.size, FAILURES)).cumsum(1) / drawn

    @property
    def settings(self) -> Settings:
        tables = {
            "analysis": {"prior_family": self.setting},
            "alerts": {"false_alarms": self.budget},
        }
        return Settings.model_validate(tables)


def fleet_at(times: Floats, now: float) -> ClassHistory:
    """The class at one cycle. An asset leaves at its last failure."""
    members = []
    for place, row in enumerate(times):
        hours, window = MEAN_GAP * row[row <= now], MEAN_GAP * np.array([0.0, min(now, row[-1])])
        codes = np.zeros(len(hours), np.int32)
        clock = Clock(window * HOUR, window)
        members.append(AssetHistory(str(place), hours, hours * HOUR, codes, ("",), clock, 1e-9))
    return ClassHistory("class", tuple(members))


def _signals(
    case: Case, fleet: ClassHistory, names: list[str], settings: Settings
) -> dict[str, list[Signal]]:
    if not case.as_peers:
        return {name: r.signals for name, r in analyse_members(fleet, names, settings).items()}
    peers = {
        m.asset: Peer(asset_class="class", name=m.asset, failures=len(m.hours), hours=m.exposure)
        for m in fleet.members
    }
    found = {}
    for member in fleet.members:
        others = tuple(peer for name, peer in peers.items() if name != member.asset)
        alone = analyse_members(ClassHistory("class", (member,), others), names, settings)
        found |= {name: result.signals for name, result in alone.items()}
    return found


def false_alarms(case: Case, assets: int, seed: int = 2) -> float:
    """The share of assets that have a signal."""
    generator, alarmed, classes = np.random.default_rng(seed), 0, -(-assets // case.size)
    names, settings = [str(place) for place in range(case.size)], case.settings
    for _ in range(classes):
        found = _signals(case, fleet_at(case.times(generator), END), names, settings)
        alarmed += sum(bool(signals) for signals in found.values())
    return alarmed / (classes * case.size)


def detection(
    case: Case, factor: float, bad: int, runs: int, seed: int = 3
) -> tuple[Floats, float]:
    """With `bad` assets at `factor` times the class's mean.

    Gives the first one's failures at its alert (infinite if there is none), and the share of those
    alerts that were resolved although the rate never changed.
    """
    generator, found, settings = np.random.default_rng(seed), np.full(runs, np.inf), case.settings
    dropped = 0
    for run in range(runs):
        times = case.times(generator)
        times[:bad] = GAPS[case.gaps](generator, (bad, FAILURES)).cumsum(1) / factor
        fleet = fleet_at(times, times[0, -1])
        if signals := _signals(case, fleet, ["0"], settings)["0"]:
            detected = signals[0].detected_at.timestamp()
            found[run] = np.searchsorted(fleet.members[0].stamps, detected + 1e-3)
            dropped += signals[0].resolved_at is not None
    return found, dropped / max(int(np.isfinite(found).sum()), 1)


NULL_CASES = (
    *(Case(name) for name in GAPS),
    Case(spread=0.0),
    Case("lognormal 1.5", spread=0.0),
    Case("two rates, stay 0.8", spread=0.0),
    Case(size=3),
    Case("lognormal 1.5", as_peers=True),
    Case("lognormal 1.5", size=200),
    Case(size=200, spread=1.0),
    Case(size=200, spread=0.7, truth="lognormal", setting="lognormal"),
    Case(size=200, spread=0.7, truth="lognormal"),
    Case("lognormal 1.5", size=200, budget=0.001),
    Case("lognormal 1.5", size=200, budget=0.2),
)
BAD_ACTORS = (
    (Case(), 5, 1),
    (Case(), 3, 1),
    (Case(spread=0.0), 2, 1),
    (Case(size=5), 5, 1),
    (Case("lognormal 1.5"), 5, 1),
    (Case(), 5, 2),
    (Case(size=100), 5, 5),
)


def main() -> None:
    rows = []
    for case in NULL_CASES:
        share = false_alarms(case, 2000)
        size = f"1, and {case.size - 1} peers" if case.as_peers else str(case.size)
        rates = f"{case.truth} {case.spread:g}" if case.spread else "all equal"
        rates += "" if case.truth == case.setting else f", fitted as {case.setting}"
        rows.append([case.gaps, size, rates, f"{case.budget:.1%}", f"{share:.2%}"])
    header = ["Gaps", "Assets in the class", "Their rates", "Budget", "False alarms"]
    publish("alerts/rate.md", "false-alarms", header, rows)
    rows = []
    for case, factor, bad in BAD_ACTORS:
        counts, dropped = detection(case, factor, bad, 200)
        median = np.quantile(counts, 0.5, method="higher")
        cells = [
            f"{median:.0f}" if np.isfinite(median) else "never",
            f"{np.isfinite(counts).mean():.0%}",
            f"{dropped:.0%}",
        ]
        rows.append([case.gaps, f"{bad} of {case.size}", f"{case.spread:g}", f"{factor}", *cells])
    header = [
        "Gaps",
        "Bad actors",
        "Spread",
        "Times the mean",
        "Median failures",
        "Caught by 100",
        "Dropped later",
    ]
    publish("alerts/rate.md", "detection", header, rows)


if __name__ == "__main__":
    calibrate() if "--calibrate" in sys.argv else main()

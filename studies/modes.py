"""Failure modes on simulated lives: coverage of the bounds, and the reach of EM.

Run with `python -m studies.modes`.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

from monitor.interval import Interval
from monitor.stats.common import NotEstimableError
from monitor.stats.modes import Family, Lives, ModesFit, fit_modes, simulate_lives
from studies.tables import publish

PAGE = "methods/failure-modes.md"
FIGURES = ("shape", "scale", "share", "B1", "B10", "B50", "MTTF", "R(B50)", "MTTF gain", "B10 gain")
TWO = {"shock": (0.9, 1500.0), "wear": (3.0, 1000.0)}
THREE = {"leak": (1.3, 1600.0), "seal": (2.0, 1200.0), "wear": (3.5, 1100.0)}
LOGNORMAL = {"shock": (1.4, 1100.0), "wear": (0.5, 900.0)}


@dataclass(frozen=True)
class Design:
    name: str
    modes: Mapping[str, tuple[float, float]]
    count: int
    family: Family = "weibull"
    latest_entry: float = 0.0
    options: Mapping[str, Any] = field(default_factory=dict)

    def draw(self, generator: np.random.Generator) -> Lives:
        entries = generator.uniform(-1, 1, self.count).clip(0) * self.latest_entry
        return Lives.of(
            *simulate_lives(
                self.modes,
                self.count,
                generator,
                family=self.family,
                entries=entries,
                **self.options,
            )
        )


MASKED = {"watched_for": 1000.0, "masked": 0.25, "narrowed": 0.25}
DESIGNS = (
    Design("30 lives, 2 modes, 19% censored", TWO, 30, options={"watched_for": 1000.0}),
    Design("100 lives, 2 modes, 19% censored", TWO, 100, options={"watched_for": 1000.0}),
    Design("300 lives, 2 modes, 78% censored", TWO, 300, options={"watched_for": 280.0}),
    Design("100 lives, half entering late", TWO, 100, "weibull", 800.0, {"watched_for": 700.0}),
    Design("150 lives, 3 modes, half masked", THREE, 150, options=MASKED),
    Design("30 lognormal lives", LOGNORMAL, 30, "lognormal", options={"watched_for": 1200.0}),
    Design("100 lognormal lives, late and masked", LOGNORMAL, 100, "lognormal", 800.0, MASKED),
)


def true_figures(modes: Mapping[str, tuple[float, float]], family: Family) -> dict[Any, float]:
    """By SciPy's distributions and quadrature, which share no code with the fit."""
    law = stats.weibull_min if family == "weibull" else stats.lognorm
    laws = {name: law(shape, scale=scale) for name, (shape, scale) in modes.items()}
    logs = np.linspace(-25, 25, 40001)
    ages = np.exp(logs)

    def survival(at: Any, without: str = "") -> Any:
        with np.errstate(over="ignore"):
            return math.prod(each.sf(at) for name, each in laws.items() if name != without)

    def life(failed: float, without: str = "") -> float:
        root = optimize.brentq(lambda x: 1 - survival(math.exp(x), without) - failed, -40, 40)
        return math.exp(root)

    def area(heights: Any) -> float:
        return float(integrate.trapezoid(heights * ages, logs))

    truth: dict[Any, float] = {(f"B{share}", ""): life(share / 100) for share in (1, 10, 50)}
    truth["MTTF", ""], truth["R(B50)", ""] = area(survival(ages)), 0.5
    for name, (shape, scale) in modes.items():
        truth["shape", name], truth["scale", name] = shape, scale
        truth["share", name] = area(laws[name].pdf(ages) * survival(ages, name))
        truth["MTTF gain", name] = area(survival(ages, name)) / truth["MTTF", ""]
        truth["B10 gain", name] = life(0.1, name) / truth["B10", ""]
    return truth


def fitted_figures(fit: ModesFit, median: float) -> dict[Any, Interval]:
    system, band = fit.system, fit.system.reliability(median)
    found = dict(
        zip([("B1", ""), ("B10", ""), ("B50", "")], system.lives([0.01, 0.1, 0.5]), strict=True)
    )
    found["MTTF", ""] = system.mttf()
    found["R(B50)", ""] = Interval(band.value[0], band.lower[0], band.upper[0])
    by_mode = {
        "shape": {name: mode.shape for name, mode in fit.modes.items()},
        "scale": {name: mode.scale for name, mode in fit.modes.items()},
        "share": system.shares(),
        "MTTF gain": system.mttf_gains(),
        "B10 gain": system.life_gains(0.1),
    }
    return found | {(f, name): each for f, row in by_mode.items() for name, each in row.items()}


def coverage(design: Design, runs: int, seed: int = 1) -> dict[str, float]:
    """The share of intervals that hold the truth; a refusal or a missing mode is a miss."""
    generator, truth = np.random.default_rng(seed), true_figures(design.modes, design.family)
    hits = defaultdict(list)
    for _ in range(runs):
        try:
            fit = fit_modes(design.draw(generator), design.family)
            found = fitted_figures(fit, truth["B50", ""])
        except NotEstimableError:
            found = {}
        for key, value in truth.items():
            hits[key[0]].append(key in found and value in found[key])
    return {figure: float(np.mean(hits[figure])) for figure in FIGURES}


def starts_that_arrive(lives: Lives, family: Family, starts: int = 50, seed: int = 2) -> int:
    """Of starts with shapes from 0.2 to 10 and scales within 30 times the median failure."""
    generator, middle = np.random.default_rng(seed), float(np.median(lives.failures))
    logliks = []
    for _ in range(starts):
        start = {
            mode: (0.2 * 50 ** generator.random(), middle * 30 ** generator.uniform(-1, 1))
            for mode in lives.modes
        }
        logliks.append(fit_modes(lives, family, start).loglik)
    best = max(*logliks, fit_modes(lives, family).loglik)
    return sum(loglik > best - 1e-6 for loglik in logliks)


def with_masking(causes: Sequence[str | None], every: int) -> list[str | None]:
    return ["" if cause and i % every == 0 else cause for i, cause in enumerate(causes)]


def _reach() -> None:
    from tests.support import lives as published

    ages, causes = published.device_g()
    sets = {
        "Device G": Lives.of(ages, causes),
        "Device G, every second cause masked": Lives.of(ages, with_masking(causes, 2)),
        "Usher and Hodgson, candidate sets": Lives.of(*published.usher_hodgson()),
    }
    families: tuple[Family, ...] = ("weibull", "lognormal")
    rows = [
        [name, *(f"{starts_that_arrive(lives, family)} of 50" for family in families)]
        for name, lives in sets.items()
    ]
    publish(PAGE, "starts", ["Data", "Weibull", "Lognormal"], rows)


def main() -> None:
    rows = [
        [design.name, *(f"{100 * share:.1f}" for share in coverage(design, 2000).values())]
        for design in DESIGNS
    ]
    publish(PAGE, "coverage", ["Simulated class", *FIGURES], rows)
    _reach()


if __name__ == "__main__":
    main()

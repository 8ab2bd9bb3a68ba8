"""Competing failure modes on 10,000 simulated lives, against surpyval."""

import numpy as np
from scipy import stats
from surpyval.univariate.competing_risks import ParametricCompetingRisks

from benchmarks.timing import Row, cpu_seconds
from monitor.stats.modes import Lives, fit_modes, simulate_lives

MODES = {"leak": (0.9, 2500.0), "seal": (2.0, 1400.0), "wear": (3.5, 1100.0)}


def rows() -> list[Row]:
    ages, causes, _ = simulate_lives(MODES, 10_000, np.random.default_rng(1), watched_for=1000.0)
    events = np.array(causes, object)
    censored = np.array([cause is None for cause in causes], int)

    def ours() -> dict[str, tuple[float, float]]:
        fit = fit_modes(Lives.of(ages, causes))
        return {name: (mode.shape.value, mode.scale.value) for name, mode in fit.modes.items()}

    def theirs() -> dict[str, tuple[float, float]]:
        fit = ParametricCompetingRisks.fit(ages, events, censored)
        return {name: (model.params[1], model.params[0]) for name, model in fit.models.items()}

    def loglik(modes: dict[str, tuple[float, float]]) -> float:
        laws = {
            name: stats.weibull_min(shape, scale=scale) for name, (shape, scale) in modes.items()
        }
        return sum(
            law.logpdf(ages[events == name]).sum() + law.logsf(ages[events != name]).sum()
            for name, law in laws.items()
        )

    gain = float(loglik(ours()) - loglik(theirs()))
    own, peer = cpu_seconds(ours), cpu_seconds(theirs)
    measured = (
        f"{peer / own:.0f} times faster ({own * 1e3:.1f} ms against {peer * 1e3:.0f} ms); "
        f"log-likelihood {gain:+.0e} against the peer's"
    )
    target = "5 times faster than surpyval's parametric competing risks"
    # A sum of 30,000 terms is good to about 1e-9.
    return [Row("Failure modes, 10,000 lives", measured, target, peer > 5 * own and gain > -1e-9)]

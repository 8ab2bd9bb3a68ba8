"""The best age from fitted lives, against the true one. `python -m studies.replacement`."""

import numpy as np

from monitor.stats.modes import Lives, fit_modes, simulate_lives
from monitor.stats.replacement import best_age, cost_rate, plan_replacement
from studies.tables import publish


def trial(shapes: tuple[float, float], lives: int, runs: int, seed: int) -> list[float]:
    """How often an age is advised; then its coverage, the saving's, and the median excess cost."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(runs):
        shape, unplanned = rng.uniform(*shapes), rng.uniform(3, 20)
        modes = {"wear": (shape, 1.0), "other": (1.0, 4.0)}
        drawn = simulate_lives(modes, lives, rng, watched_for=rng.uniform(0.5, 3, lives))
        if plan := plan_replacement(fit_modes(Lives.of(*drawn)), "wear", 1.0, unplanned):
            age = float(best_age(shape, 1.0, 1.0, unplanned))
            never, best, advised = cost_rate([np.inf, age, plan.age.value], shape, 1, 1, unplanned)
            found.append((age in plan.age, never - best in plan.saving, advised / best - 1))
    ages, savings, excess = np.array(found or [[np.nan] * 3], float).T
    return [len(found) / runs, ages.mean(), savings.mean(), float(np.median(excess))]


def main() -> None:
    rows = []
    for shapes in ((1.0, 1.0), (1.3, 2.0), (2.0, 4.0)):
        for lives in (25, 100, 400):
            cells = [f"{share:.1%}" for share in trial(shapes, lives, 300, 100)]
            if shapes[1] == 1:
                rows.append(["1", str(lives), cells[0], "", "", ""])
            else:
                rows.append(["{:g} to {:g}".format(*shapes), str(lives), *cells])
    header = ["Shape", "Lives", "An age is advised", "Age covered", "Saving covered", "Excess cost"]
    publish("methods/replacement.md", "coverage", header, rows)


if __name__ == "__main__":
    main()

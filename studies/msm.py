"""The Markov switching model against known truth, and beside the tables of Baek, Lim and Lie.

`python -m studies.msm` writes the tables of docs/methods/msm.md; with `--calibrate` it finds the
critical values of the state count instead.
"""

import argparse
import json
import math
from collections import defaultdict

import numpy as np
from scipy import special

from monitor.stats.msm import (
    Posterior,
    SwitchingModel,
    count_states,
    fit_states,
    independence,
    rate_standard_errors,
    wald_independence_p,
)
from monitor.stats.msm.counting import least_wald_distance
from monitor.stats.msm.fitting import one_more_state
from monitor.stats.msm.thresholds import COUNT_TABLE
from studies.tables import publish

PAGE = "methods/msm.md"
switching = SwitchingModel.with_stays
ONE_STATE = SwitchingModel.of([1.0], [[1.0]])

# For each count: its level, models with one state fewer, and histories to simulate by their gaps.
NULLS = {
    2: (0.04, [ONE_STATE], {10: 20000, 20: 20000, 50: 20000, 100: 15000, 300: 6000, 1000: 3000}),
    3: (
        0.02,
        [switching([1, 10], stay) for stay in (0.1, 0.5, 0.9)],
        {20: 1000, 50: 1000, 100: 800, 300: 400},
    ),
    4: (
        0.02,
        [switching([1, 10, 100], stay) for stay in (0.33, 0.8)],
        {30: 800, 100: 600, 300: 300},
    ),
}

# The paper's Table 1: mean and coefficient of variation of the fast rate, the slow rate, and their
# stay probabilities.
TABLE_1 = {
    10: (0.1231, 0.5824, 0.0121, 0.6325, 0.1386, 1.6745, 0.0879, 1.7284),
    20: (0.1114, 0.4177, 0.0111, 0.4586, 0.1503, 1.4045, 0.0939, 1.4861),
    30: (0.1110, 0.3666, 0.0102, 0.2645, 0.1318, 1.1821, 0.0941, 1.0985),
    40: (0.1047, 0.2743, 0.0102, 0.2276, 0.1196, 1.1926, 0.0947, 1.0759),
    50: (0.1088, 0.2574, 0.0102, 0.1877, 0.1167, 1.0660, 0.1032, 0.9351),
    60: (0.1049, 0.2562, 0.0102, 0.2052, 0.1134, 1.0368, 0.0984, 0.8281),
    70: (0.1019, 0.2044, 0.0102, 0.1834, 0.1153, 0.9813, 0.0921, 0.8165),
    80: (0.1016, 0.1986, 0.0100, 0.1635, 0.1099, 0.9489, 0.0965, 0.7449),
    90: (0.1022, 0.1872, 0.0100, 0.1623, 0.1047, 0.8987, 0.0961, 0.7117),
    100: (0.1016, 0.1680, 0.0100, 0.1665, 0.1078, 0.8165, 0.1060, 0.6589),
}

# Its Table 4, by the stay probabilities of the fast and the slow state: the percentage of histories
# given one state at 10, 50 and 100 gaps. In order: tenfold rates at 1% and 5%, then twofold.
TABLE_4 = {
    (0.0, 0.0): ((100, 0, 0), (42, 0, 0), (100, 62, 19), (100, 33, 7)),
    (0.1, 0.1): ((100, 0, 0), (60, 0, 0), (100, 55, 29), (94, 37, 15)),
    (0.5, 0.5): ((95, 0, 0), (63, 0, 0), (100, 54, 42), (94, 37, 19)),
    (0.9, 0.9): ((97, 5, 0), (75, 1, 0), (100, 66, 31), (95, 46, 22)),
    (0.9, 0.5): ((86, 1, 0), (34, 1, 0), (99, 52, 43), (89, 41, 34)),
    (0.9, 0.1): ((72, 4, 0), (31, 2, 0), (99, 58, 48), (85, 43, 40)),
    (0.1, 0.9): ((100, 62, 33), (96, 40, 10), (100, 73, 60), (95, 50, 43)),
}


def histories(model, gaps, runs, seed):
    generator = np.random.default_rng([seed, gaps])
    return (model.simulate(gaps, generator)[0] for _ in range(runs))


def counts(model, gaps, runs, seed=1):
    """The calibrated count and the Wald count of each history."""
    found = [count_states(history) for history in histories(model, gaps, runs, seed)]
    return np.array([(count.states, count.states_wald) for count in found]).T


def coverage(model, gaps, runs, seed=2):
    """The share of intervals that hold the truth. Each history ends inside an open gap."""
    generator, held = np.random.default_rng([seed, gaps]), defaultdict(list)
    horizon = np.array([1 / model.rates[0]])
    for history in histories(model, gaps + 1, runs, seed):
        seen = {"gaps": history[:-1], "open_gap": min(history[-1], generator.exponential(0.1))}
        fit = fit_states(states=model.states, **seen)
        posterior, present = Posterior.of(fit), _true_present(model, **seen)
        within = -np.expm1(-model.rates * horizon) @ present
        for name, truths, intervals in (
            ("slowest rate", model.rates[:1], posterior.rates[:1]),
            ("fastest rate", model.rates[-1:], posterior.rates[-1:]),
            ("stay", model.stays, posterior.stays),
            ("stationary", model.stationary, posterior.stationary),
            ("present", present, posterior.present),
            ("failure_within", [within], posterior.failure_within(horizon)),
        ):
            held[name] += [truth in bounds for truth, bounds in zip(truths, intervals, strict=True)]
    return {name: float(np.mean(hits)) for name, hits in held.items()}


def _true_present(model, gaps, open_gap):
    chances = model.initial
    for gap in gaps:
        chances = (chances * model.rates * np.exp(-model.rates * gap)) @ model.transitions
        chances /= chances.sum()
    chances = chances * np.exp(-model.rates * open_gap)
    return chances / chances.sum()


def spread_of_fast_rate(model, gaps, runs, seed=3):
    """The deviation of its log over histories, and the typical errors claimed for it."""
    fits = [fit_states(history, 2) for history in histories(model, gaps, runs, seed)]
    return (
        np.std([math.log(fit.model.rates[1]) for fit in fits]),
        np.median([rate_standard_errors(fit)[1] / fit.model.rates[1] for fit in fits]),
        np.median([fit.moves[1].sum() ** -0.5 for fit in fits]),
    )


def dependence_found(model, gaps, runs, seed=4):
    """The share of histories in which the rank test, and the Wald test, reject at 5%."""
    found = [
        (independence(history).p, wald_independence_p(fit_states(history, 2)))
        for history in histories(model, gaps, runs, seed)
    ]
    return (np.array(found) < 0.05).mean(axis=0)


def rerun_table_1(gaps, runs, *, from_truth, seed=5):
    """A row in the paper's order. Its histories start in the slow state."""
    truth = switching([0.01, 0.1], 0.1, initial=[1, 0])
    fits = [
        fit_states(history, 2, starts=[truth] if from_truth else None).model
        for history in histories(truth, gaps, runs, seed)
    ]
    values = np.array([[*fit.rates[::-1], *fit.stays[::-1]] for fit in fits])
    means = values.mean(axis=0)
    return np.column_stack([means, values.std(axis=0, ddof=1) / means]).ravel()


def rerun_table_4(stays, ratio, gaps, runs, seed=6):
    """The share given one state by the Wald tests at 1% and 5%, and by the calibrated count."""
    truth = switching([1 / ratio, 1], stays[::-1], initial=[1, 0])
    found = [count_states(each, wald_z=math.inf) for each in histories(truth, gaps, runs, seed)]
    distances = np.array([least_wald_distance(count.fits[2]) for count in found])
    by_wald = [np.mean(distances <= special.ndtri(1 - level / 2)) for level in (0.01, 0.05)]
    return [*by_wald, np.mean([count.states == 1 for count in found])]


def calibrate():
    """Each critical value is the largest, over the null models, of the ratio's upper quantile."""

    def ratio(history, states):
        smaller = fit_states(history, states - 1)
        return 2 * (one_more_state(smaller).loglik - smaller.loglik)

    table = defaultdict(dict)
    for states, (level, models, sizes) in NULLS.items():
        for gaps, runs in sizes.items():
            ratios = [[ratio(h, states) for h in histories(m, gaps, runs, 1995)] for m in models]
            table[states][gaps] = round(float(np.quantile(ratios, 1 - level, axis=1).max()), 2)
    COUNT_TABLE.write_text(json.dumps(table, indent=2) + "\n")


def _count_rows():
    designs = [("One state", ONE_STATE, gaps, 2000) for gaps in (30, 100, 300)]
    designs += [
        (f"Two, tenfold, stay {stay}", switching([1, 10], stay), 50, 2000)
        for stay in (0.1, 0.5, 0.9)
    ]
    designs.append(("Three, tenfold, stay 0.8", switching([1, 10, 100], 0.8), 100, 400))
    designs.append(("Four, tenfold, stay 0.8", switching([1, 10, 100, 1000], 0.8), 200, 200))
    for name, model, gaps, runs in designs:
        ours, wald = counts(model, gaps, runs)
        shares = [np.mean(ours == states) for states in (1, 2, 3, 4)]
        cells = [f"{share:.1%}" for share in (*shares, np.mean(wald == model.states))]
        yield [name, str(gaps), f"{runs:,}", *cells]


def _publish_coverage():
    designs = [([1, 10], stay, gaps) for stay in (0.1, 0.5, 0.9) for gaps in (50, 100)]
    designs += [([1, 4], 0.8, 200), ([1, 10, 100], 0.8, 150)]
    rows = []
    for rates, stay, gaps in designs:
        held = coverage(switching(rates, stay), gaps, 1000)
        cells = [f"{share:.1%}" for share in held.values()]
        rows.append([", ".join(map(str, rates)), str(stay), str(gaps), *cells])
    publish(PAGE, "coverage", ["Rates", "Stay", "Gaps", *held], rows)


def _table_1_rows():
    for gaps, paper in TABLE_1.items():
        ours = [rerun_table_1(gaps, 400, from_truth=truth) for truth in (True, False)]
        for name, row in zip(
            ("Paper", "From the truth", "Many starts"), (paper, *ours), strict=True
        ):
            cells = [f"{mean:.4f} ({cov:.2f})" for mean, cov in np.reshape(row, (4, 2))]
            yield [str(gaps) if row is paper else "", name, *cells]


def _table_4_rows():
    for place, ratio in enumerate((10, 2)):
        for stays, paper in TABLE_4.items():
            ours = np.array([rerun_table_4(stays, ratio, gaps, 200) for gaps in (10, 50, 100)]).T
            columns = (paper[2 * place], 100 * ours[0], paper[2 * place + 1], *100 * ours[1:])
            cells = [" / ".join(f"{share:.0f}" for share in column) for column in columns]
            yield [str(ratio), f"{stays[0]}, {stays[1]}", *cells]


def _publish_beside_the_paper():
    rows = [
        [str(stay), *(f"{v:.3f}" for v in spread_of_fast_rate(switching([1, 10], stay), 200, 500))]
        for stay in (0.1, 0.5, 0.9)
    ]
    publish(PAGE, "errors", ["Stay", "Actual", "`rate_se`", "Paper's formula"], rows)
    designs = {"One state": ONE_STATE}
    designs |= {f"Tenfold, stay {stay}": switching([1, 10], stay) for stay in (0.5, 0.1, 0.9)}
    rows = [
        [name, str(gaps), *(f"{share:.1%}" for share in dependence_found(model, gaps, 1000))]
        for name, model in designs.items()
        for gaps in (30, 100)
    ]
    header = ["Truth", "Gaps", "`independence_p`", "`independence_wald_p`"]
    publish(PAGE, "independence", header, rows)
    header = [
        "Gaps",
        "Fit",
        "Fast rate, 0.1",
        "Slow rate, 0.01",
        "Fast stay, 0.1",
        "Slow stay, 0.1",
    ]
    publish(PAGE, "table-1", header, _table_1_rows())
    header = ["Ratio", "Stays, fast and slow", "Paper, 1%", "Our Wald, 1%", "Paper, 5%"]
    publish(PAGE, "table-4", [*header, "Our Wald, 5%", "`states`"], _table_4_rows())


def main():
    header = ["Truth", "Gaps", "Histories", "1 state", "2", "3", "4", "Wald count right"]
    publish(PAGE, "count", header, _count_rows())
    _publish_coverage()
    _publish_beside_the_paper()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calibrate", action="store_true")
    calibrate() if parser.parse_args().calibrate else main()

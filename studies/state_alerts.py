"""False alarms and power of the state rule, through the analysis that the cycle runs.

`python -m studies.state_alerts` writes the tables of docs/alerts/states.md; with `--calibrate` it
finds the rule's thresholds instead.
"""

import argparse
import csv
import json
import math
from collections import defaultdict
from datetime import date

import numpy as np

from monitor.analyses.rules import state_watch
from monitor.config.analysis import RuleSettings, Settings
from monitor.stats.msm import SwitchingModel, fit_states, watch_states
from monitor.stats.msm.evidence import ArrivalScan
from monitor.stats.msm.thresholds import WATCH_TABLE
from studies.tables import publish
from tests.support.data import FIELD, timeline_of

PAGE = "alerts/states.md"
BUDGETS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
NEW_STATES_SHARE = 0.95  # of the budget; the rest is for states that were there all along
ONSET = 40


def switches(ratio, stays):
    model = SwitchingModel.with_stays([1, ratio], stays)
    return lambda rng, count: model.simulate(count, rng)[0]


def exponential(rng, count):
    return rng.exponential(size=count)


def then(first, second, after=ONSET):
    return lambda rng, count: np.append(first(rng, after), second(rng, count - after))


def faster(factor):
    return lambda rng, count: exponential(rng, count) / factor


def weibull(shape):
    return lambda rng, count: rng.weibull(shape, count)


def with_weibull_gaps(ratio, stay, shape):
    model = SwitchingModel.with_stays([1, ratio], stay)
    return lambda rng, count: rng.weibull(shape, count) / model.rates[model.simulate(count, rng)[1]]


UNCHANGED = {
    "Exponential": exponential,
    "Weibull 0.7": weibull(0.7),
    "Weibull 2": weibull(2),
    "Lognormal, sigma 1.5": lambda rng, count: rng.lognormal(0, 1.5, count),
    "20% quick rework": switches(30, [0.8, 0.2]),
    "Stamps in days, a failure every 4": lambda rng, count: rng.geometric(0.25, count) * 24.0,
}
OTHERWISE = {
    "Always switching, fourfold, stay 0.8": switches(4, 0.8),
    "Always switching, tenfold, stay 0.9": switches(10, 0.9),
    "Always alternating, tenfold, stay 0.1": switches(10, 0.1),
    "Rate falls fivefold after failure 40": then(exponential, faster(0.2)),
}
ARRIVING = {
    f"Tenfold, stay {stay}": then(exponential, switches(10, stay)) for stay in (0.1, 0.5, 0.7, 0.9)
}
LONG = (
    "Exponential",
    "Weibull 2",
    "20% quick rework",
    "Stamps in days, a failure every 4",
    "Always switching, fourfold, stay 0.8",
    "Always switching, tenfold, stay 0.9",
)
HARDER = {
    "Tenfold, 2 gaps in 7 (stays 0.8 and 0.5)": then(exponential, switches(10, [0.8, 0.5])),
    "Fourfold, stay 0.8": then(exponential, switches(4, 0.8)),
    "Tenfold, stay 0.5, Weibull 0.7 gaps": then(weibull(0.7), with_weibull_gaps(10, 0.5, 0.7)),
    "Tenfold, for good": then(exponential, faster(10)),
}


def replays(draw, runs, *, failures=100, false_alarms=0.02, seed=1):
    """Each simulated asset's signals, with the failure at which each was detected."""
    rng = np.random.default_rng(seed)
    settings = Settings(alerts=RuleSettings(false_alarms=false_alarms))
    found = []
    for _ in range(runs):
        timeline = timeline_of(draw(rng, failures))
        signals = state_watch.analyse_asset(timeline, settings).signals
        places = timeline.stamps.searchsorted([s.detected_at.timestamp() - 1e-5 for s in signals])
        found.append(list(zip(signals, places + 1, strict=True)))
    return found


def is_worse(signal):
    return signal.direction == "worse"


def is_new(signal):
    return is_worse(signal) and signal.state_is_new


def is_old(signal):
    return is_worse(signal) and not signal.state_is_new


def is_better(signal):
    return not is_worse(signal)


def is_resolved(signal):
    return signal.resolved_at is not None


def first_places(assets, wanted, after=0):
    """The failure at which each asset first had such a signal; infinite if it had none."""
    return np.array(
        [
            min((place for s, place in found if wanted(s) and place > after), default=math.inf)
            for found in assets
        ]
    )


def share(assets, wanted, after=0):
    return float(np.isfinite(first_places(assets, wanted, after)).mean())


def naive_share(draw, runs, seed=2):
    """The plain likelihood ratio of two states to one, against 13.2 at every fifth failure."""
    rng = np.random.default_rng(seed)

    def passes(gaps):
        return fit_states(gaps, 2, tolerance=1e-3).loglik - fit_states(gaps, 1).loglik > 13.2 / 2

    drawn = (draw(rng, 100) for _ in range(runs))
    return np.mean([any(passes(gaps[:look]) for look in range(100, 5, -5)) for gaps in drawn])


def shuffled_excavators(path):
    """Draws from one excavator's gaps between days with a repair, in random order."""
    days = defaultdict(set)
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        for row in csv.DictReader(file, escapechar="\\"):
            if row["PMType"] == "PM01":
                days[row["Asset"]].add(date.fromisoformat(row["BscStartDate"]).toordinal())
    gaps = [np.diff(sorted(each)) * 24.0 for _, each in sorted(days.items())]
    return lambda rng, count: rng.permutation(gaps[rng.integers(len(gaps))])[:count]


def _peaks(rng, hundreds):
    """The statistic's highest value so far, after each 100 failures of an unchanged asset."""
    scan, peak = ArrivalScan(exponential(rng, 100 * hundreds)), 0.0
    for end in range(100, 100 * hundreds + 1, 100):
        while scan.seen < end:
            scan.read(end, peak, math.inf)
            peak = max(peak, scan.arrival)
        yield peak


def calibrate():
    """Ranks of independent gaps have one distribution, so exponential gaps stand for all.

    A threshold must hold in the first 100 failures and in the second, when the early onsets, which
    weigh most, have matured. Later hundreds give fewer alarms.
    """
    rng = np.random.default_rng(1995)
    first = np.log([next(_peaks(rng, 1)) for _ in range(200_000)])
    early, late = np.log([list(_peaks(rng, 2)) for _ in range(80_000)]).T
    limits = {}
    for budget in BUDGETS:
        allowed = NEW_STATES_SHARE * budget
        limit = np.quantile(first, 1 - allowed)
        while np.mean((early <= limit) & (late > limit)) > allowed:
            limit += 0.01
        limits[budget] = round(float(limit), 3)
    WATCH_TABLE.write_text(json.dumps({"log_threshold": limits}, indent=2) + "\n")


def _quiet_rows(cases, runs):
    for place, (name, draw) in enumerate(cases.items()):
        assets = replays(draw, runs, seed=10 + place)
        shares = [share(assets, wanted) for wanted in (is_worse, is_new, is_old, is_better)]
        yield [name, *(f"{each:.1%}" for each in shares), f"{naive_share(draw, 300):.0%}"]


def _arrival_rows():
    for place, (name, draw) in enumerate((ARRIVING | HARDER).items()):
        assets = replays(draw, 2000, seed=30 + place)
        delay = np.median(first_places(assets, is_new, ONSET)) - ONSET
        yield [
            name,
            f"{share(assets, is_new, ONSET):.1%}",
            f"{share(assets, is_old):.1%}",
            f"{delay:.0f}" if delay < math.inf else "over 60",
            f"{share(assets, is_resolved):.1%}",
            f"{share(assets, lambda signal: signal.states[1] > 2):.1%}",
            f"{naive_share(draw, 300):.0%}",
        ]


def _long_rows(runs=100, failures=10_000):
    cases = UNCHANGED | OTHERWISE
    for name in LONG:
        assets = replays(cases[name], runs, failures=failures, seed=50)
        worse = np.array([place for found in assets for s, place in found if is_worse(s)])
        better = sum(is_better(signal) for found in assets for signal, _ in found)
        hundreds = runs * failures / 100
        rates = (len(worse), 2 * np.sum(worse > failures / 2), better)
        yield [name, *(f"{rate / hundreds:.2%}" for rate in rates)]


def _publish_budgets():
    rows = []
    for budget, runs in ((0.001, 20_000), (0.005, 8000), (0.02, 4000), (0.2, 2000)):
        assets = replays(exponential, runs, failures=200, false_alarms=budget, seed=60)
        places = first_places(assets, is_worse)
        second = np.isfinite(first_places(assets, is_worse, 100))
        power = share(replays(ARRIVING["Tenfold, stay 0.5"], 500, false_alarms=budget), is_new)
        cells = [f"{np.mean(places <= 100):.2%}", f"{second.mean():.2%}", f"{power:.0%}"]
        rows.append([str(budget), f"{runs:,}", *cells])
    header = ["`false_alarms`", "Assets", "Failures 1 to 100", "101 to 200", "Tenfold state caught"]
    publish(PAGE, "budgets", header, rows)


def _publish_departures():
    rng, rows = np.random.default_rng(70), []
    for name, draw in ARRIVING.items():
        episode = then(draw, exponential, after=100)
        found = [watch_states(episode(rng, 300)).changes for _ in range(400)]
        caught = [changes[0] for changes in found if changes and changes[0].detected <= 100]
        delays = np.array([change.resolved or math.inf for change in caught]) - 100
        rows.append([name, f"{np.isfinite(delays).mean():.0%}", f"{np.median(delays):.0f}"])
    publish(PAGE, "departing", ["State", "Resolved within 200 failures", "Median delay"], rows)


def main():
    unchanged = dict(UNCHANGED)
    if (FIELD / "excavators.csv").exists():
        unchanged["Real excavator gaps, shuffled"] = shuffled_excavators(FIELD / "excavators.csv")
    header = ["Any `worse`", "New state", "There all along", "`better`", "Plain ratio"]
    publish(PAGE, "unchanged", ["Gaps", *header], _quiet_rows(unchanged, 6000))
    publish(PAGE, "otherwise", ["Asset", *header], _quiet_rows(OTHERWISE, 2000))
    header = ["New state", "Caught as new", "Called old", "Median delay", "Flaps back"]
    publish(PAGE, "arriving", [*header, "A third state", "Plain ratio"], _arrival_rows())
    _publish_departures()
    header = ["Gaps", "`worse`", "`worse`, last 5,000 failures", "`better`"]
    publish(PAGE, "long", header, _long_rows())
    _publish_budgets()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calibrate", action="store_true")
    calibrate() if parser.parse_args().calibrate else main()

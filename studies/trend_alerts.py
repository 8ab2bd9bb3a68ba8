"""False alarms and delays of the trend rules, through the functions that a cycle calls.

python -m studies.trend_alerts               the tables on busy assets and on classes
python -m studies.trend_alerts --calibrate   the thresholds, from other seeds
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from monitor.analyses.rules.trend_watch import analyse_borrowers, analyse_class
from monitor.config.analysis import RuleSettings, Settings
from monitor.domain.alert_kinds import Direction
from monitor.domain.histories import ClassHistory
from monitor.domain.results import Signal
from monitor.domain.units import HOUR
from monitor.stats.common import Floats, NotEstimableError
from studies import trend_cases as cases
from studies.tables import publish
from studies.trend_calibration import calibrate
from studies.trend_cases import MEAN_GAP, ORIGIN, UNCHANGED, YEAR, stepped
from studies.trend_naive import exponential_roberts, laplace
from studies.trend_plant import DEFAULTS, PAGE, Rows, alone, among, seeded

SUBJECTS, CLASSES = 1000, 500

_Subject = TypeVar("_Subject")
Draw = Callable[[Generator], Floats]


class Change(NamedTuple):
    """The rate is multiplied by `factor` after any number of failures in the range `after`."""

    factor: float
    after: tuple[int, int] = (10, 100)
    gaps: cases.Gaps = cases.exponential


CHANGES = {
    "Triples after 10 to 100 failures": Change(3),
    "... after 10 to 19": Change(3, (10, 19)),
    "... after 20 to 49": Change(3, (20, 49)),
    "... after 50 to 100": Change(3, (50, 100)),
    "Doubles": Change(2),
    "Rises fivefold": Change(5),
    "Rises tenfold": Change(10),
    "Triples, Weibull 2": Change(3, gaps=cases.weibull(2)),
    "Triples, Weibull 0.7": Change(3, gaps=cases.weibull(0.7)),
    "Triples, 20% rework": Change(3, gaps=cases.with_rework),
    "Falls to a third": Change(1 / 3),
}
SWITCHING = {
    "Switching fourfold, stay 0.8": cases.switching,
    "Switching 2 to 10 times, stay 0.7 to 0.95": cases.any_switching,
    "... a hard one: 4 times, stay 0.95": partial(cases.switching, stay=0.95),
}

STEADY_CLASSES: dict[str, Callable[[Generator], ClassHistory]] = {
    "3 assets, 100 failures in all": partial(cases.steady_class, assets=3, each=33),
    "3 assets, 100 failures in all, lognormal": partial(
        cases.steady_class, assets=3, each=33, gaps=cases.lognormal
    ),
    **{
        f"20 assets of 100 failures: {name.lower()}": partial(
            cases.steady_class, assets=20, each=100, gaps=gaps
        )
        for name, gaps in (UNCHANGED | {"Switching": cases.switching}).items()
    },
    "100 assets of 200 failures": partial(cases.steady_class, assets=100, each=200),
    "Date-only stamps, no weekends, storms": cases.bursty_class,
    "Grows from 5 assets to 30": cases.growing_class,
    "Grows, with newcomers three times as bad": partial(cases.growing_class, newcomers_rate=3),
    "Its worse half is retired": cases.losing_its_worst,
    "One asset of 10 rises tenfold": partial(
        cases.changing_class, assets=10, factor=10, changing=1
    ),
    "Seasons, 4 to 1, for 12 years": cases.seasonal_class,
    "First three years, any smooth season up to 7 to 1": cases.any_seasonal_class,
    "First three years, winters as a step": partial(cases.any_seasonal_class, winter=True),
}

CHANGING_CLASSES: dict[str, tuple[Callable[[Generator], ClassHistory], float, Direction]] = {
    name: (partial(cases.changing_class, **design), 20 * MEAN_GAP, direction)
    for name, design, direction in (
        ("40 assets, all 1.5 times", {"assets": 40, "factor": 1.5}, "worse"),
        ("40 assets, all 3 times", {"assets": 40, "factor": 3}, "worse"),
        ("40 assets, half of them 2 times", {"assets": 40, "factor": 2, "changing": 20}, "worse"),
        ("5 assets, all 2 times", {"assets": 5, "factor": 2}, "worse"),
        ("40 assets, all halved", {"assets": 40, "factor": 0.5}, "better"),
    )
} | {
    f"Seasons, then all {f} times": (partial(cases.seasonal_class, factor=f), 8 * YEAR, "worse")
    for f in (1.5, 2)
}


def drawn(case: str, draw: Callable[[Generator], _Subject], count: int) -> Iterator[_Subject]:
    """Subjects seeded by the name of their case."""
    rng = seeded(case)
    return (draw(rng) for _ in range(count))


def signals_of(gaps: Floats, settings: Settings = DEFAULTS) -> list[Signal]:
    return alone(cases.asset(np.cumsum(gaps)), settings).signals


def class_signals(fleet: ClassHistory, settings: Settings = DEFAULTS) -> list[Signal]:
    try:
        return analyse_class(fleet, settings).signals
    except NotEstimableError:
        return []


def alarmed(subjects: Sequence[Sequence[Signal]]) -> tuple[float, float]:
    """The shares of subjects with a `worse` signal and with a `better` one."""
    worse, better = (
        np.mean([any(signal.direction == side for signal in signals) for signals in subjects])
        for side in ("worse", "better")
    )
    return float(worse), float(better)


def hours_to(signals: Sequence[Signal], direction: Direction, after: float) -> float:
    """When the first such signal after that hour came; infinite if none did."""
    times = (
        (s.detected_at.timestamp() - ORIGIN) / HOUR for s in signals if s.direction == direction
    )
    return next((hour for hour in times if hour > after + 1e-6), np.inf)


def delay_of(change: Change, rng: Generator) -> float:
    """Failures from the change to its signal. An earlier false alarm is no excuse."""
    after = int(rng.integers(change.after[0], change.after[1] + 1))
    gaps = stepped((after, 1), (100, change.factor), gaps=change.gaps)(rng)
    hours = np.cumsum(np.r_[0.0, gaps])
    detected = hours_to(signals_of(gaps), "worse" if change.factor > 1 else "better", hours[after])
    return np.searchsorted(hours, detected - 1e-6) - after if detected < np.inf else np.inf


def _percent(share: float, digits: int = 1) -> str:
    return f"{share:.{digits}%}"


def _median(delays: Sequence[float]) -> str:
    median = np.quantile(delays, 0.5, method="inverted_cdf")
    return f"{median:.0f}" if np.isfinite(median) else "not reached"


def unchanged_rows(count: int) -> Rows:
    for name, gaps in (UNCHANGED | cases.UNFORESEEN | SWITCHING).items():
        histories = list(drawn(name, lambda rng, gaps=gaps: gaps(rng, 100), count))
        naive = [
            np.mean([rule(history) is not None for history in histories])
            for rule in (laplace, exponential_roberts)
        ]
        yield name, *map(_percent, (*alarmed([signals_of(each) for each in histories]), *naive))


def among_others(histories: Sequence[Floats], size: int, as_class: bool) -> list[list[Signal]]:
    """In groups of `size`: a class, or a fleet with no classes."""
    assets = [replace(cases.asset(np.cumsum(g)), asset=str(n)) for n, g in enumerate(histories)]
    groups = (assets[first : first + size] for first in range(0, len(assets), size))
    found = (among(g) if as_class else analyse_borrowers(g, g, DEFAULTS) for g in groups)
    return [result.signals for results in found for result in results.values()]


def company_rows(count: int) -> Rows:
    for name in ("Exponential", "Weibull, shape 0.7", "Switching 2 to 10 times, stay 0.7 to 0.95"):
        draw = stepped((100, 1), gaps=(UNCHANGED | SWITCHING)[name])
        histories = list(drawn(f"company {name}", draw, count))
        shares = (alarmed(among_others(histories, *how))[0] for how in ((20, True), (100, False)))
        yield name, *map(_percent, shares)


def change_rows(count: int) -> Rows:
    for name, change in CHANGES.items():
        delays = np.array(list(drawn(name, partial(delay_of, change), count)))
        caught = (_percent(np.mean(delays <= within), 0) for within in (30, 100))
        yield name, _median(delays), f"{np.minimum(delays, 100).mean():.1f}", *caught


def budget_rows(count: int) -> Rows:
    for budget, times in ((0.001, 6), (0.005, 2), (0.05, 1), (0.2, 1)):
        settings = Settings(alerts=RuleSettings(false_alarms=budget, min_effect=1))
        histories = drawn(
            f"budget {budget}", stepped((100, 1), gaps=cases.weibull(0.7)), count * times
        )
        assets = alarmed([signals_of(gaps, settings) for gaps in histories])
        draw = partial(cases.steady_class, assets=10, each=30, gaps=cases.weibull(0.7))
        fleets = drawn(f"class budget {budget}", draw, count * times)
        classes = alarmed([class_signals(fleet, settings) for fleet in fleets])
        yield str(budget), f"{count * times:,}", *(_percent(share, 2) for share in assets + classes)


def long_rows(count: int) -> Rows:
    """`count` stretches of 100 failures, in histories of 10,000."""
    for name, gaps in (
        ("Exponential", cases.exponential),
        ("Weibull, shape 2", cases.weibull(2)),
        ("Switching fourfold, stay 0.8", cases.switching),
    ):
        histories = drawn(f"long {name}", stepped((10_000, 1), gaps=gaps), count // 100)
        sides = [signal.direction for gaps in histories for signal in signals_of(gaps)]
        yield name, *(_percent(sides.count(side) / count, 2) for side in ("worse", "better"))


def life_rows(count: int) -> Rows:
    lasting, change_held, before_held, after_held = [], [], [], []
    for gaps in drawn("lasting", stepped((40, 1), (100, 3)), count):
        lasting.append(signals := [s for s in signals_of(gaps) if s.direction == "worse"])
        for signal in signals[:1]:
            earliest, latest = (time.timestamp() for time in signal.changed_between)
            change_held.append(earliest - 1 <= ORIGIN + gaps[:40].sum() * HOUR <= latest)
            before_held.append(1 / MEAN_GAP in signal.before)
            after_held.append(3 / MEAN_GAP in signal.after)
    returning = [
        [signal for signal in signals_of(gaps) if signal.direction == "worse"]
        for gaps in drawn("returning", stepped((40, 1), (40, 4), (60, 1)), count)
    ]
    for question, answers in {
        "The rate triples for good: `changed_between` holds the change": change_held,
        "... the interval of `before` holds the old rate": before_held,
        "... the interval of `after` holds the new rate": after_held,
        "... a second `worse` within 100 failures": [len(each) > 1 for each in lasting if each],
        "... wrongly resolved within 100 failures": [e[0].resolved_at for e in lasting if e],
        "The rate is fourfold for 40 failures, then returns: resolved within 60": [
            each[0].resolved_at for each in returning if each
        ],
    }.items():
        yield question, _percent(np.mean([bool(answer) for answer in answers]))


def steady_class_rows(count: int) -> Rows:
    for name, draw in STEADY_CLASSES.items():
        signals = [class_signals(fleet) for fleet in drawn(name, draw, count)]
        yield name, *map(_percent, alarmed(signals))


def changing_class_rows(count: int) -> Rows:
    for name, (draw, after, direction) in CHANGING_CLASSES.items():
        delays, told = [], []
        for fleet in drawn(name, draw, count):
            signals = class_signals(fleet)
            window = ORIGIN + np.array([after, hours_to(signals, direction, after)]) * HOUR
            failures = np.diff(np.searchsorted(fleet.incidents[0], window, side="right"))[0]
            delays.append(failures if np.isfinite(window[1]) else np.inf)
            told.append(sum(s.detected_at.timestamp() > window[0] for s in signals))
        caught, repeated = np.mean(np.isfinite(delays)), np.mean(np.greater(told, 1))
        yield name, _median(delays), _percent(caught), _percent(repeated)


def main() -> None:
    sides = ["`worse`", "`better`"]
    naive = ["Laplace at 5%, repeated (either way)", "Exponential Shiryaev-Roberts (`worse`)"]
    caught = ["Median delay", "Mean, up to 100", "Caught within 30", "Within 100"]
    both = [f"{subject} {side}" for subject in ("Asset", "Class") for side in sides]
    found = ["Median delay, class failures", "Caught", "More than one alert"]
    for name, header, rows in (
        ("unchanged", ["Gaps", *sides, *naive], unchanged_rows(2 * SUBJECTS)),
        ("changes", ["The rate", *caught], change_rows(SUBJECTS)),
        ("company", ["Gaps", "In a class of 20", "In a fleet of 100"], company_rows(SUBJECTS)),
        ("long", ["Gaps", *sides], long_rows(3 * SUBJECTS)),
        ("life", ["Of the alerts raised", "Share"], life_rows(SUBJECTS)),
        ("steady classes", ["Class", *sides], steady_class_rows(CLASSES)),
        ("changing classes", ["Change of rate", *found], changing_class_rows(CLASSES // 2)),
        ("budgets", ["`false_alarms`", "Subjects", *both], budget_rows(SUBJECTS)),
    ):
        publish(PAGE, name, header, rows)


if __name__ == "__main__":
    calibrate() if "--calibrate" in sys.argv[1:] else main()

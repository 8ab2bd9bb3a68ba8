"""False alarms and delays of the trend rules, through the functions that a cycle calls.

python -m studies.trend_alerts               the tables of docs/alerts/trend.md
python -m studies.trend_alerts --calibrate   the thresholds, from other seeds
"""

import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from monitor.analyses.rules.trend_watch import analyse_asset, analyse_class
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

PAGE = "alerts/trend.md"
SUBJECTS = 2000
DEFAULTS = Settings()

_Subject = TypeVar("_Subject")
Draw = Callable[[Generator], Floats]
Rows = Iterator[Sequence[str]]


class Change(NamedTuple):
    draw: Draw
    after: int
    direction: Direction = "worse"


CHANGES = {
    "Triples after failure 40": Change(stepped((40, 1), (100, 3)), 40),
    "Rises fivefold after 40": Change(stepped((40, 1), (100, 5)), 40),
    "Doubles after 40": Change(stepped((40, 1), (100, 2)), 40),
    "Wears out from the start (power law, beta 2)": Change(cases.wearing_out, 0),
    "Triples after 10": Change(stepped((10, 1), (100, 3)), 10),
    "Rises tenfold after 10": Change(stepped((10, 1), (100, 10)), 10),
    "Triples after 20": Change(stepped((20, 1), (100, 3)), 20),
    "Triples after 70": Change(stepped((70, 1), (100, 3)), 70),
    "Triples after 500": Change(stepped((500, 1), (100, 3)), 500),
    "Triples after 40, and again after 100": Change(stepped((40, 1), (60, 3), (100, 9)), 100),
    "Triples after 40, Weibull 2": Change(stepped((40, 1), (100, 3), gaps=cases.weibull(2)), 40),
    "Triples after 40, Weibull 0.7": Change(
        stepped((40, 1), (100, 3), gaps=cases.weibull(0.7)), 40
    ),
    "Triples after 40, 20% rework": Change(stepped((40, 1), (100, 3), gaps=cases.with_rework), 40),
    "Falls to a third after 40": Change(stepped((40, 1), (100, 1 / 3)), 40, "better"),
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
} | {"Seasons, then all 2 times": (partial(cases.seasonal_class, factor=2), 8 * YEAR, "worse")}


def drawn(case: str, draw: Callable[[Generator], _Subject], count: int) -> Iterator[_Subject]:
    """Subjects seeded by the name of their case."""
    rng = np.random.default_rng(zlib.crc32(case.encode()))
    return (draw(rng) for _ in range(count))


def signals_of(gaps: Floats, settings: Settings = DEFAULTS) -> list[Signal]:
    return analyse_asset(cases.asset(np.cumsum(gaps)), settings).signals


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


def delay_of(gaps: Floats, change: Change) -> float:
    """Failures from the change to its signal. An earlier false alarm is no excuse."""
    hours = np.cumsum(np.r_[0.0, gaps])
    detected = hours_to(signals_of(gaps), change.direction, hours[change.after])
    return np.searchsorted(hours, detected - 1e-6) - change.after if detected < np.inf else np.inf


def _percent(share: float, digits: int = 1) -> str:
    return f"{share:.{digits}%}"


def _median(delays: Sequence[float]) -> str:
    median = np.quantile(delays, 0.5, method="inverted_cdf")
    return f"{median:.0f}" if np.isfinite(median) else "not reached"


def unchanged_rows(count: int) -> Rows:
    for name, gaps in (UNCHANGED | {"Switching fourfold, stay 0.8": cases.switching}).items():
        histories = list(drawn(name, lambda rng, gaps=gaps: gaps(rng, 100), count))
        naive = [
            np.mean([rule(history) is not None for history in histories])
            for rule in (laplace, exponential_roberts)
        ]
        yield name, *map(_percent, (*alarmed([signals_of(each) for each in histories]), *naive))


def change_rows(count: int) -> Rows:
    for name, change in CHANGES.items():
        delays = [delay_of(gaps, change) for gaps in drawn(name, change.draw, count)]
        caught = (np.mean(np.less_equal(delays, within)) for within in (30, 60, 100))
        yield name, _median(delays), *map(_percent, caught)


def budget_rows(count: int) -> Rows:
    """Regular gaps get no help from the doubt about switching, so they are the hardest case."""
    for budget, times in ((0.001, 10), (0.005, 2), (0.05, 1), (0.2, 1)):
        settings = Settings(alerts=RuleSettings(false_alarms=budget, min_effect=1))
        histories = drawn(
            f"budget {budget}", stepped((100, 1), gaps=cases.weibull(2)), count * times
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
        if draw is cases.seasonal_class:
            learnt = ORIGIN + 3 * YEAR * HOUR
            later = [[s for s in each if s.detected_at.timestamp() > learnt] for each in signals]
            yield "... in the last 9 of those years", *map(_percent, alarmed(later))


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
    caught = ["Median delay", "Caught within 30", "Within 60", "Within 100"]
    both = [f"{subject} {side}" for subject in ("Asset", "Class") for side in sides]
    found = ["Median delay, class failures", "Caught", "More than one alert"]
    for name, header, rows in (
        ("unchanged", ["Gaps", *sides, *naive], unchanged_rows(2 * SUBJECTS)),
        ("changes", ["The rate", *caught], change_rows(SUBJECTS)),
        ("long", ["Gaps", *sides], long_rows(2 * SUBJECTS)),
        ("life", ["Of the alerts raised", "Share"], life_rows(SUBJECTS)),
        ("steady classes", ["Class", *sides], steady_class_rows(SUBJECTS)),
        ("changing classes", ["Change of rate", *found], changing_class_rows(SUBJECTS)),
        ("budgets", ["`false_alarms`", "Subjects", *both], budget_rows(SUBJECTS)),
    ):
        publish(PAGE, name, header, rows)


if __name__ == "__main__":
    calibrate() if "--calibrate" in sys.argv[1:] else main()

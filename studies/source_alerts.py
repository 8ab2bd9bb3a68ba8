"""False alarms and delays of the rules that watch a feed, on feeds of simulated plants.

Each feed has a past of one to five years, and is then pulled every morning for two years.
"""

import math
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.sources import habit
from monitor.store.intakes import KEPT_FOR, Intake
from studies.tables import publish

Days = NDArray[np.float64]
"""Since the morning of the first cycle."""

FEEDS, YEARS = 300, 2
SEED = 2
"""The rules were tried on seed 1."""
_WATCHED = 365 * YEARS
_START, _DAY = datetime(2024, 1, 1, 6, tzinfo=UTC), timedelta(days=1)
_ENTRIES = ("the same day", "on closing", "weekly", "monthly")
_SIZES = ("30 to 200 rows a year", "200 to 2,000 rows a year", "Over 2,000 rows a year")
_ALL, _ROLLING = "All but rolling exports", "Rolling exports"
_GROUPS = (_ALL, *_SIZES, *(f"Entered {entry}" for entry in _ENTRIES), _ROLLING)


@dataclass(frozen=True)
class Feed:
    dated: Days
    """Sorted."""
    entered: Days
    left: Days
    """When the row was cancelled, or dropped out of a rolling export."""
    yearly_rows: float
    entry: str
    rolling: bool
    shutdowns: list[tuple[float, float]]

    def only(self, kept: NDArray[np.bool_]) -> Self:
        return replace(
            self, dated=self.dated[kept], entered=self.entered[kept], left=self.left[kept]
        )

    def shut(self, start: float, end: float) -> Self:
        running = self.only((self.dated < start) | (self.dated >= end))
        return replace(running, shutdowns=[*self.shutdowns, (start, end)])


def draw_feed(rng: np.random.Generator) -> Feed:
    yearly_rows, past = 30 * 500 ** rng.random(), rng.uniform(1, 5) * 365
    end = _WATCHED + 400
    dated = np.sort(rng.uniform(-past, end, rng.poisson(yearly_rows * (past + end) / 365)))
    season = 1 + rng.uniform(0, 0.4) * np.sin(2 * np.pi * (dated / 365 + rng.random()))
    weekend = np.where(dated % 7 >= 5, rng.choice([0, 0.3, 1]), 1)
    dated = dated[rng.random(len(dated)) < season * weekend / 1.2]
    count, entry = len(dated), str(rng.choice(_ENTRIES))

    entered = dated + rng.exponential(0.1, count)
    if entry == "on closing":
        entered = dated + rng.lognormal(np.log(rng.uniform(1, 7)), 1.1, count)
    elif entry != "the same day":
        every, phase = 7 if entry == "weekly" else 30.4, rng.uniform(0, 30)
        batch = np.ceil((dated - phase) / every).astype(int)
        delays = rng.exponential(every / 10, np.ptp(batch) + 1)
        entered = phase + batch * every + delays[batch - batch.min()]
    forgotten = rng.random(count) < rng.uniform(0, 0.02)
    entered[forgotten] += rng.uniform(30, 180, forgotten.sum())
    cancelled = rng.random(count) < rng.uniform(0, 0.05)
    left = np.where(cancelled, entered + rng.exponential(10, count), np.inf)
    if rolling := rng.random() < 0.2:
        window, step = rng.choice([365, 730, 1095]), rng.choice([1, 30.4])
        left = np.minimum(left, np.ceil((dated + window) / step) * step)
    if rng.random() < 0.5:
        dated = np.floor(dated) - 0.25

    feed = Feed(dated, entered, left, yearly_rows, entry, rolling, [])
    for _ in range(rng.integers(3)):
        first, length = rng.uniform(0, 365), rng.uniform(7, 21)
        for year in range(-6, YEARS + 2):
            start = first + 365 * year + rng.uniform(-4, 4)
            feed = feed.shut(start, start + length)
    return feed.only(feed.left > feed.entered)


@dataclass(frozen=True)
class Pull:
    day: int
    held: int
    intake: Intake
    past: list[Intake]
    silent: bool


def pulls(feed: Feed, days: int, listen_from: float = 0) -> Iterator[Pull]:
    """Counts each day's rows as the store does, and asks the product's own rules."""
    came, went = (np.clip(np.ceil(each), 0, days).astype(int) for each in (feed.entered, feed.left))
    seen = came < went
    dated, came, went = feed.dated[seen], came[seen], went[seen]
    by_arrival = np.argsort(came, kind="stable")
    arrivals = np.split(dated[by_arrival], np.searchsorted(came[by_arrival], range(1, days)))
    lost = np.bincount(went, minlength=days)
    past: list[Intake] = []
    held, newest, allowed = 0, -math.inf, None
    for day, rows in enumerate(arrivals):
        new = rows[rows > newest]
        late = int((rows < newest - habit.LATE_AFTER.days).sum())
        lag = max(day - 1 - float(new[0]), 0) if len(new) else None
        intake = Intake((_START + day * _DAY).date(), int(lost[day]), late, lag)
        before = past
        if day and (intake.lost or late or len(new)):
            past = [each for each in past if each.day >= intake.day - KEPT_FOR] + [intake]
        if len(new) or lost[day]:
            present = (came <= day) & (went > day)
            newest, allowed = float(dated[present][-1]) if present.any() else newest, None
        quiet = day - newest
        if allowed is None and day > listen_from and habit.LEAST_SILENCE.days < quiet < math.inf:
            allowed = _allowed(dated[(came <= day) & (went > day)], past)
        yield Pull(day, held, intake, before, allowed is not None and quiet > allowed)
        held += len(rows) - intake.lost


def _allowed(dated: Days, past: list[Intake]) -> float:
    def newest_until(moment: datetime) -> datetime | None:
        place = bisect_right(dated, (moment - _START) / _DAY)
        return _START + float(dated[place - 1]) * _DAY if place else None

    newest = newest_until(datetime.max.replace(tzinfo=UTC))
    allowed = newest and habit.allowed_quiet(newest, timedelta.max, newest_until, past)
    return allowed / _DAY if allowed else math.inf


def watch(feed: Feed, rng: np.random.Generator) -> dict[str, float]:
    found: dict[str, float] = defaultdict(float)
    was_silent, tried_on = False, rng.integers(1, _WATCHED)
    for pull in pulls(feed, _WATCHED):
        if pull.day and pull.silent and not was_silent:
            # Batches show a shutdown up to a month late.
            slack = {"weekly": 10, "monthly": 40}.get(feed.entry, 3)
            shut = any(start <= pull.day <= end + slack for start, end in feed.shutdowns)
            found["in a shutdown" if shut else "false silence"] += 1 / YEARS
        was_silent = pull.silent
        if not pull.held:
            continue
        context = (pull.held, pull.past)
        found["false hold"] += habit.is_mass_loss(pull.intake, *context) / YEARS
        found["false lost"] += habit.is_unusual("lost", pull.intake, *context) / YEARS
        found["false late"] += habit.is_unusual("late", pull.intake, *context) / YEARS
        for share in (1, 3, 10) if pull.day == tried_on else ():
            rows = math.ceil(pull.held * share / 100)
            loss = pull.intake._replace(lost=pull.intake.lost + rows)
            fill = pull.intake._replace(late=pull.intake.late + rows)
            found[f"held {share}"] = held = habit.is_mass_loss(loss, *context)
            found[f"lost {share}"] = held or habit.is_unusual("lost", loss, *context)
            found[f"late {share}"] = habit.is_unusual("late", fill, *context)

    death = rng.uniform(200, _WATCHED)
    reopened = death - rng.uniform(7, 60)
    found["delay"] = days_to_notice(feed, death)
    found["delay after a shutdown"] = days_to_notice(feed.shut(reopened - 61, reopened), death)
    return found


def days_to_notice(feed: Feed, death: float) -> float:
    dead = pulls(feed.only(feed.entered < death), int(death) + 366, listen_from=death)
    return next((p.day - death for p in dead if p.silent), math.inf)


def groups_of(feed: Feed) -> Iterator[str]:
    if feed.rolling:
        yield _ROLLING
        return
    yield _ALL
    yield _SIZES[bisect_right((200, 2000), feed.yearly_rows)]
    yield f"Entered {feed.entry}"


def main(seed: int = SEED, feeds: int = FEEDS) -> None:
    groups: dict[str, list[dict[str, float]]] = defaultdict(list)
    for number in range(feeds):
        rng = np.random.default_rng([seed, number])
        feed = draw_feed(rng)
        found = watch(feed, rng)
        for group in groups_of(feed):
            groups[group].append(found)
    order = [group for group in _GROUPS if group in groups]

    def column(group: str, name: str) -> Days:
        return np.array([found[name] for found in groups[group]])

    def yearly(group: str, name: str) -> str:
        return f"{column(group, name).mean():.2f} ({column(group, name).max():g})"

    def delays(group: str, name: str) -> str:
        days = np.quantile(column(group, name), [0.5, 0.9, 1], method="nearest")
        return ", ".join(f"{each:.0f}" if each < math.inf else "over 365" for each in days)

    def caught(group: str, *names: str) -> str:
        return ", ".join(f"{column(group, name).mean():.0%}" for name in names)

    publish(
        "alerts/sources.md",
        "silence",
        [
            "Feeds",
            "Number",
            "False alerts",
            "Alerts in a shutdown",
            "Days to find a dead feed",
            "The same, soon after a shutdown of two months",
        ],
        (
            [
                *(group, str(len(groups[group]))),
                *(yearly(group, name) for name in ("false silence", "in a shutdown")),
                *(delays(group, name) for name in ("delay", "delay after a shutdown")),
            ]
            for group in order
        ),
    )
    publish(
        "alerts/sources.md",
        "rows",
        [
            "Feeds",
            "Losses held",
            "Notices of lost rows",
            "Notices of old rows",
            "A loss of 1%, 3%, 10% is told",
            "One of 10% is held",
            "Old rows of 1%, 3%, 10% are told",
        ],
        (
            [
                group,
                *(yearly(group, f"false {name}") for name in ("hold", "lost", "late")),
                caught(group, "lost 1", "lost 3", "lost 10"),
                caught(group, "held 10"),
                caught(group, "late 1", "late 3", "late 10"),
            ]
            for group in order
        ),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

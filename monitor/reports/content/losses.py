"""Where the failures, hours and money of the fleet or of a class went. Templates see this."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from monitor.domain.analyses import figure
from monitor.domain.losses import OTHER_MODES, Tally
from monitor.domain.units import YEAR_DAYS
from monitor.domain.watch_list import MEASURES, Measure
from monitor.store import Connection
from monitor.store.losses import breakdowns, largest_assets, values_of_assets
from monitor.text.wording import MONTHS

_MOST_BARS = 10
_MOST_POINTS = 200
_FEW_FAILURES = 20
"""With fewer than these in the last year, the whole record is shown instead."""


class Bar(NamedTuple):
    name: str
    value: float
    share: float
    so_far: float
    """The share of this bar and those before it."""


class Month(NamedTuple):
    """An amount is None where no failure has it, or the record does not reach back so far."""

    name: str
    amount: float | None
    year_before: float | None


class Stoppages(NamedTuple):
    asset: str
    failures: float
    mean_hours: float


@dataclass(frozen=True)
class Losses:
    months: dict[date, Tally]
    """This month and the 24 before, by their first days; from the first that has a failure."""
    whole_record: bool
    """What follows is of all the record, and not of the last 365 days."""
    total: Tally
    by_asset: list[Bar]
    by_mode: list[Bar]
    by_asset_ever: list[Bar]
    """Takes the place of the modes where there are none to tell apart."""
    stoppages: list[Stoppages]
    """Of the fleet's assets with the most downtime, in that order."""

    @property
    def measure(self) -> Measure:
        return self.total.weightiest

    @cached_property
    def years(self) -> tuple[Tally, Tally | None]:
        """The last twelve whole months, and the twelve before if the record covers them."""
        ended = list(self.months.values())[:-1]
        return sum(ended[-12:], Tally()), sum(ended[:12], Tally()) if len(ended) == 24 else None

    @property
    def measures(self) -> list[Measure]:
        """Those that the months have."""
        recent = sum(self.months.values(), Tally())
        return [measure for measure in reversed(MEASURES) if recent.known(measure)]

    def by_month(self, measure: Measure) -> list[Month]:
        """The last twelve whole months, and this one so far."""

        def amount(first: date) -> float | None:
            tally = self.months.get(first)
            is_known = tally is not None and (tally.known(measure) or not tally.failures)
            return tally.of(measure) if tally and is_known else None

        return [
            Month(f"{MONTHS[d.month - 1][:3]} {d.year}", amount(d), amount(d.replace(d.year - 1)))
            for d in list(self.months)[-13:]
        ]


def gather_losses(
    db: Connection,
    today: date,
    class_name: str | None = None,
    past: datetime | None = None,
    *,
    with_assets: bool = True,
) -> Losses | None:
    """None where no failure is on record. What is by asset takes nearly all of the time."""
    parts = breakdowns(db, class_name, past)
    modes, ever = _summed(p.modes for p in parts), _summed(p.modes_ever for p in parts)
    if not ever:
        return None
    recent, in_all = (sum(each.values(), Tally()) for each in (modes, ever))
    whole_record = recent.failures < min(_FEW_FAILURES, in_all.failures)
    modes, total, key = (ever, in_all, "all") if whole_record else (modes, recent, str(YEAR_DAYS))

    measure, is_fleet = total.weightiest, class_name is None

    def by_asset(key: str, of: Tally) -> list[Bar]:
        if not with_assets:
            return []
        largest = largest_assets(db, figure("losses", measure, key), _MOST_BARS, class_name, past)
        return _bars(largest, of.of(measure))

    by_mode = [(mode, modes[mode].of(measure)) for mode in modes if mode != OTHER_MODES]
    by_mode.sort(key=lambda bar: (-bar[1], bar[0]))
    return Losses(
        _months(_summed(part.months for part in parts), today, in_all),
        whole_record,
        total,
        by_asset(key, total),
        _bars(by_mode[:_MOST_BARS], total.of(measure)) if len(by_mode) > 1 else [],
        by_asset("all", in_all) if len(by_mode) < 2 and not whole_record else [],
        _stoppages(db, key, class_name, past)
        if is_fleet and with_assets and total.downtime
        else [],
    )


def _summed(parts: Iterable[Mapping[str, Tally]]) -> dict[str, Tally]:
    sums: dict[str, Tally] = defaultdict(Tally)
    for part in parts:
        for name, tally in part.items():
            sums[name] += tally
    return dict(sums)


def _months(tallies: Mapping[str, Tally], today: date, in_all: Tally) -> dict[date, Tally]:
    now = 12 * today.year + today.month - 1
    firsts = [date(month // 12, month % 12 + 1, 1) for month in range(now - 24, now + 1)]
    if sum(tally.failures for tally in tallies.values()) == in_all.failures:
        # Nothing came earlier, so the months before may have had no records rather than no failure.
        firsts = [first for first in firsts if f"{first:%Y-%m}" >= min(tallies)]
    return {first: tallies.get(f"{first:%Y-%m}", Tally()) for first in firsts}


def _bars(rows: list[tuple[str, float]], total: float) -> list[Bar]:
    rows = [row for row in rows if row[1] > 0]
    # Credits can leave the total below the sum of the largest.
    total = max(total, sum(value for _, value in rows))
    sums = accumulate(value for _, value in rows)
    return [Bar(*row, row[1] / total, up_to / total) for row, up_to in zip(rows, sums, strict=True)]


def _stoppages(
    db: Connection, key: str, class_name: str | None, past: datetime | None
) -> list[Stoppages]:
    worst = largest_assets(db, figure("losses", "downtime", key), _MOST_POINTS, class_name, past)
    names = [name for name, _ in worst]
    failures, hours = (
        values_of_assets(db, figure("losses", metric, key), names, past)
        for metric in ("failures", "mttr")
    )
    return [Stoppages(name, failures[name], hours[name]) for name in names]

"""What failures have taken, in the last 365 days and in all. Its facts are a `Breakdown`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import chain, repeat
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory, Floats
from monitor.domain.losses import OTHER_MODES, UNKNOWN_MODE, Breakdown, Tally
from monitor.domain.results import Estimate, NoInterval, Result
from monitor.domain.service import AMOUNTS
from monitor.domain.units import DAY, HOUR, YEAR_DAYS, moment
from monitor.interval import Interval
from monitor.stats.common import Ints, NotEstimableError, poisson_rate
from monitor.stats.losses import mean_amount, total_amount

__all__ = ["analyse_asset", "analyse_class"]

_MONTHS = 25
_MOST_MODES = 20


def analyse_asset(history: AssetHistory, settings: Settings) -> Result:
    return _analyse([history], settings)


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    return _analyse(group.members, settings)


@dataclass(frozen=True)
class _Failures:
    stamps: Floats
    downtime: Floats
    cost: Floats

    def tallies(self, names: Sequence[str], codes: Ints) -> dict[str, Tally]:
        """By each failure's place in `names`. A failure with a negative code is left out."""
        kept = codes >= 0
        columns = [np.bincount(codes[kept], minlength=len(names)).tolist()]
        for amounts in (self.downtime, self.cost):
            known = kept & ~np.isnan(amounts)
            columns.append(np.bincount(codes[known], amounts[known], len(names)).round(4).tolist())
            columns.append(np.bincount(codes[known], minlength=len(names)).tolist())
        return {name: Tally(*row) for name, *row in zip(names, *columns, strict=True) if row[0]}


def _analyse(members: Sequence[AssetHistory], settings: Settings) -> Result:
    now = members[0].service.now
    spans = [(s.start, s.end) for member in members if (s := member.service).start is not None]
    starts, ends = np.array(spans).reshape(-1, 2).T
    if not (starts <= now).any():
        raise NotEstimableError("it has not been observed yet")
    services = [member.service for member in members if len(member.service.stamps)]
    failures = _Failures(
        *(
            np.concatenate([np.empty(0), *(getattr(each, name) for each in services)])
            for name in ("stamps", *AMOUNTS)
        )
    )
    year_ago = now - YEAR_DAYS * DAY
    estimates = []
    for since, key in ((year_ago, str(YEAR_DAYS)), (-np.inf, "all")):
        served = np.maximum(np.minimum(ends, now) - np.maximum(starts, since), 0.0)
        estimates += _figures(members, failures, float(served.sum()) / HOUR, since, key)
    if not len(failures.stamps):
        return Result(estimates=estimates)
    months, month_starts = _months(now, settings.timezone)
    modes, codes = _modes(list(chain.from_iterable(each.modes for each in services)))
    breakdown = Breakdown(
        failures.tallies(months, np.searchsorted(month_starts, failures.stamps, "right") - 1),
        failures.tallies(modes, np.where(failures.stamps > year_ago, codes, -1)),
        failures.tallies(modes, codes),
    )
    return Result(estimates=estimates, facts=msgspec.to_builtins(breakdown))


def _figures(
    members: Sequence[AssetHistory], failures: _Failures, hours: float, since: float, key: str
) -> list[Estimate]:
    within = failures.stamps > since
    count = int(within.sum())
    found = {"failures": poisson_rate(count, 1.0)}
    shares = []
    for name in AMOUNTS:
        ever: Floats = getattr(failures, name)
        known = int(np.count_nonzero(~np.isnan(ever[within])))
        if known or not (count or np.isnan(ever).all()):
            found[name] = total_amount(ever[within], like=ever)
        if known:
            shares.append(Estimate.bare(f"{name}_known", known / count, NoInterval.OBSERVED, key))

    down = 0.0
    if "downtime" in found:
        if count:
            found["mttr"] = mean_amount(failures.downtime[within])
            down = found["mttr"].value * count
        if hours:
            lost = (down, found["downtime"].upper, found["downtime"].lower)
            found["availability"] = Interval(
                *(min(max(1 - each / hours, 0.0), 1.0) for each in lost)
            )

    # A failure that only starts the clock ends no gap.
    gaps = sum(int(np.count_nonzero(m.stamps > since)) for m in members if len(m.stamps))
    running = hours - down
    if members[0].metered:
        running = sum(m.exposure - float(m.clock.hours_at(max(since, m.start))) for m in members)
    if gaps and running > 0:
        rate = poisson_rate(gaps, running)
        found["mtbf"] = Interval(1 / rate.value, 1 / rate.upper, 1 / rate.lower)
    return [Estimate.of(metric, interval, key) for metric, interval in found.items()] + shares


@lru_cache(maxsize=4)
def _months(now: float, zone: ZoneInfo) -> tuple[list[str], Floats]:
    local = moment(now).astimezone(zone)
    last = local.year * 12 + local.month - 1
    starts = [
        datetime(month // 12, month % 12 + 1, 1, tzinfo=zone)
        for month in range(last - _MONTHS + 1, last + 1)
    ]
    return [f"{start:%Y-%m}" for start in starts], np.array([start.timestamp() for start in starts])


def _modes(modes: list[str]) -> tuple[list[str], Ints]:
    """The commonest modes by name, and each failure's place among them."""
    counts = Counter(modes)
    named = sorted(counts, key=lambda mode: (-counts[mode], mode))[:_MOST_MODES]
    places = {mode: place for place, mode in enumerate(named)}
    codes = np.fromiter(map(places.get, modes, repeat(len(named))), np.int64, len(modes))
    return [*(mode or UNKNOWN_MODE for mode in named), OTHER_MODES], codes

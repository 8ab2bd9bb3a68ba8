"""Where a file's records begin and end, so that the result is the same on any day."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.config.base import start_of
from monitor.config.sources import Source
from monitor.domain.records import FEEDS, FeedName, Unusable
from monitor.domain.units import DAY, moment
from monitor.errors import SourceError
from monitor.sources.autodetect.plan import Plan
from monitor.sources.reader import open_feed
from monitor.sources.strays import strays_after
from monitor.text.wording import count

_MONTHS = {"month": 1, "quarter": 3}
_FEWEST_FOR_A_START = 10
"""Assets. With fewer, their first records say too little about when they came."""
_UNLIKELY, _MOST_LATECOMERS = 0.01, 0.05


class End(NamedTuple):
    at: datetime
    doubt: str | None = None


def doubt_about_start(plan: Plan, zone: ZoneInfo, end: datetime) -> str | None:
    """An export usually covers one period for all, so the quiet before a failure could count."""
    register = plan.unfiltered.columns.get("assets", {})
    if not plan.dated or register.get("in_service") or register.get("observed_from"):
        return None
    own = _stamps(plan.unfiltered, zone, end.timestamp())
    if len(own) < _FEWEST_FOR_A_START:
        return None
    early = strays_after([-stamp for stamp in stamps] for stamps in own.values())
    first = -early if early else min(map(min, own.values()))
    day, span = moment(first).astimezone(zone).date(), end.timestamp() - first + DAY
    late = sum(
        (1 - max(min(stamps) - first, 0) / span) ** len({stamp // DAY for stamp in stamps})
        < _UNLIKELY
        for stamps in own.values()
    )
    came_later = f", which {late:,} seem not to have" * (late > max(1, _MOST_LATECOMERS * len(own)))
    return (
        "each asset is observed only from its own first failure; if all have run since the "
        f"records begin{came_later}, set --observed-from {day} to count the quiet before it"
    )


def end_of_records(plan: Plan, zone: ZoneInfo, now: datetime) -> End:
    """Rows that are left out still show that records were being kept.

    A real date in the future is taken for a plan or a typing error.
    """
    if plan.chart:
        end = start_of(plan.chart.end, zone)
        return End(min(end, now))
    source, limit = plan.unfiltered, now.timestamp() if plan.dated else float("inf")
    if source.failures:
        return _of_failures(plan, zone, limit) or End(now)
    days = {
        at.astimezone(zone).date()
        for feed in source.feeds
        for _, at in _dates(source, feed, zone)
        if at.timestamp() <= limit
    }
    if not days:
        return End(now)
    end = start_of(_day_after(days, plan.period), zone)
    return End(min(end, now) if plan.dated else end)


def _of_failures(plan: Plan, zone: ZoneInfo, limit: float) -> End | None:
    source = plan.unfiltered
    own = _stamps(source, zone, limit)
    stamps = [stamp for each in own.values() for stamp in each]
    last, why = max(stamps, default=None), ""
    if plan.dated and (entered := _last_entry(plan, zone, limit)):
        done = [stamp for stamp in stamps if stamp < entered + DAY]
        if len(stamps) > len(done) > len(stamps) / 2:
            last, why = max(done), f"after the last {plan.entered_at!r}"
    if plan.dated and last:
        cut = strays_after([stamp for stamp in each if stamp <= last] for each in own.values())
        last, why = (cut, "long after all the others") if cut else (last, why)
    retired = [at.timestamp() for _, at in _dates(source, "assets", zone, "retired")]
    ends = [stamp for stamp in (last, *retired) if stamp is not None and stamp <= limit]
    if not ends:
        return None
    end = moment(max(ends))
    if not (later := sum(stamp > max(ends) for stamp in stamps)):
        return End(end)
    first_day, last_day = (at.astimezone(zone).date() for at in (end, moment(max(stamps))))
    return End(
        end,
        f"the file has {count(later, 'row')} dated {why}, up to {last_day}. Such rows are usually "
        f"plans or typing errors, so observation ends on {first_day}; if records were kept until "
        f"then, set --as-of {last_day + timedelta(days=1)}",
    )


def _stamps(source: Source, zone: ZoneInfo, limit: float) -> dict[str, list[float]]:
    own = defaultdict(list)
    for asset, at in _dates(source, "failures", zone):
        if at.timestamp() <= limit:
            own[asset].append(at.timestamp())
    return own


def _last_entry(plan: Plan, zone: ZoneInfo, limit: float) -> float | None:
    """When the last order was created. What is dated later had not happened yet."""
    source = plan.unfiltered
    if plan.entered_at:
        columns = source.columns["failures"] | {"failed_at": (plan.entered_at,)}
        source = source.model_copy(update={"columns": {"failures": columns}})
        with suppress(SourceError):
            stamps = (at.timestamp() for _, at in _dates(source, "failures", zone))
            return max((stamp for stamp in stamps if stamp <= limit), default=None)
    return None


def _dates(
    source: Source, name: FeedName, zone: ZoneInfo, column: str = ""
) -> Iterator[tuple[str, datetime]]:
    feed = FEEDS[name]
    if name in source.feeds:
        with open_feed(source, feed, zone) as scan:
            for row in scan.rows:
                if not isinstance(row, Unusable) and (
                    at := getattr(row, column or feed.time_field or "")
                ):
                    yield getattr(row, feed.subject_field), at


def _day_after(days: set[date], period: str) -> date:
    """Where each period has one date, that date stands for the whole period."""
    last = max(days)
    if period == "week" and len({day.weekday() for day in days}) == 1:
        return last + timedelta(days=7)
    if months := _MONTHS.get(period):
        periods = {(day.year * 12 + day.month - 1) // months for day in days}
        if len(periods) == len(days):
            year, month = divmod((max(periods) + 1) * months, 12)
            return date(year, month + 1, 1)
    return last + timedelta(days=1)

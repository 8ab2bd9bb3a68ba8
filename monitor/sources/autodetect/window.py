"""Where a file's records end, so that the result does not depend on the day that it is read."""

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


class End(NamedTuple):
    at: datetime
    doubt: str | None = None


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
    source, own = plan.unfiltered, defaultdict(list)
    for asset, at in _dates(source, "failures", zone):
        if at.timestamp() <= limit:
            own[asset].append(at.timestamp())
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

"""Where a file's records end, so that the result does not depend on the day that it is read."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from monitor.config.base import start_of
from monitor.domain.units import moment
from monitor.sources.autodetect.plan import Plan
from monitor.sources.census import Census

_MONTHS = {"month": 1, "quarter": 3}


def end_of_records(census: Census, plan: Plan, zone: ZoneInfo, now: datetime) -> datetime:
    """A real date in the future is taken for a typing error, and does not stretch the window."""
    stamps = [stamp for own in census.failures.values() for stamp in own]
    stamps += [entry.retired.timestamp() for entry in census.register.values() if entry.retired]
    past = [stamp for stamp in stamps if stamp <= now.timestamp() or not plan.dated]
    if past:
        return moment(max(past))
    days = {day for day in census.dealings if start_of(day, zone) <= now or not plan.dated}
    if not days:
        return now
    end = start_of(_day_after(days, plan.period), zone)
    return min(end, now) if plan.dated else end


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

"""Crontab lines, read as cron reads them.

APScheduler's own reading counts Monday as 0, wants both day fields to match, and skips or repeats
jobs around a clock change.
"""

import re
from datetime import UTC, datetime, time, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

_RULES = (
    "the fields are minute 0-59, hour 0-23, day-of-month 1-31 (one that the month has), "
    "month 1-12 and day-of-week 0-7; a range rises, and a step is at least 1"
)


def next_run(line: str, after: datetime, zone: ZoneInfo) -> datetime:
    """In UTC. A skipped local time runs an hour later, a repeated one once."""
    # Given the zone, cronsim would run `30 * * * *` in both of the hours that autumn repeats.
    eve = datetime.combine(after.astimezone(zone), time()) - timedelta(seconds=1)
    try:
        clock_times = CronSim(_for_cronsim(line), eve)
    except CronSimError as error:
        raise ValueError(f"cron {line!r} has a {str(error).lower()}: {_RULES}") from None
    for _, day in groupby(clock_times, datetime.date):
        runs = (at.replace(tzinfo=zone).astimezone(UTC) for at in day)
        if later := [run for run in runs if run > after]:
            return min(later)
    raise ValueError(f"cron {line!r} names a date that never comes")


def _for_cronsim(line: str) -> str:
    """It takes a sixth field, but only ASCII digits and no range such as `fri-sun`."""
    fields = re.sub(r"\d+", lambda digits: str(int(digits[0])), line.lower()).split()
    if len(fields) != 5:
        raise ValueError(f"cron {line!r} needs five fields: minute hour day month weekday")
    fields[4] = re.sub(r"\b(?!0|sun)(\w+)-(0|sun)\b", r"\1-7", fields[4])
    return " ".join(fields)

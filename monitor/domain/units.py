"""Lengths of time. A *stamp* is a calendar time in seconds since 1970, UTC."""

from datetime import UTC, datetime, timedelta

HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY
HORIZON_DAYS = 90
"""How far ahead an alert states its cost."""
YEAR_DAYS = 365
"""How far back losses are added up, and how far ahead the watch list looks."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def moment(stamp: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(stamp))

"""`[store]`, `[schedule]` and `[compute]`: where and when the monitor works."""

import os
from datetime import UTC, datetime, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator
from sqlalchemy.engine import URL

from monitor.config.base import PositiveSpan, Section, Span
from monitor.config.cron import next_run
from monitor.config.urls import DatabaseUrl


class StoreSettings(Section):
    url: DatabaseUrl = Field(default="sqlite:///monitor.db", validate_default=True)
    thin_after: PositiveSpan | None = None
    """Results older than this are thinned. Without it, every result is kept."""
    thin_to: PositiveSpan = timedelta(days=90)
    """Thinning keeps a subject's last result of each analysis in each such stretch of time."""

    @field_validator("url")
    @classmethod
    def _supported(cls, url: URL) -> URL:
        if url.drivername not in ("sqlite", "postgresql+psycopg"):
            raise ValueError("the store is sqlite:///FILE or postgresql://...")
        return url


class Schedule(Section):
    every: PositiveSpan = timedelta(minutes=15)
    cron: str | None = None
    reconcile: PositiveSpan = timedelta(hours=24)
    refresh: PositiveSpan = timedelta(days=7)
    large_classes: Span = timedelta(hours=12)
    """How long the daemon may leave a large class's own results after a few changes in it."""

    @model_validator(mode="after")
    def _one_rhythm(self) -> Self:
        if self.cron is not None:
            if "every" in self.model_fields_set:
                raise ValueError("give 'every' or 'cron', not both")
            next_run(self.cron, datetime.now(UTC), ZoneInfo("UTC"))
        return self


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Compute(Section):
    workers: int = Field(default_factory=_cores, ge=1, le=256)
    dask: str | None = None
    """The address of a Dask scheduler."""
    dask_timeout: PositiveSpan = timedelta(seconds=30)
    """How long to wait for the scheduler, and for it to have a worker."""

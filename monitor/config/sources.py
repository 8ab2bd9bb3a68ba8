"""`[sources.NAME]`: a database or a folder of files, and the feeds that it gives."""

from datetime import timedelta
from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.config.base import LocalPath, PositiveSpan, Section, Span, Zone
from monitor.config.urls import DatabaseUrl
from monitor.records import FEEDS, FeedName


class Source(Section):
    url: DatabaseUrl | None = None
    path: LocalPath | None = None

    assets: str | None = None
    failures: str | None = None
    sales: str | None = None
    claims: str | None = None
    withdrawals: str | None = None
    peers: str | None = None

    timezone: Zone | None = None
    """The zone of times that name none; the top-level `timezone` by default."""
    timeout: PositiveSpan = timedelta(minutes=10)
    overlap: Span = timedelta(hours=1)
    """How far behind the newest `updated_at` a pull starts, to catch late commits."""
    deletions: Literal["follow", "ignore"] = "follow"
    """`ignore` keeps rows that leave the feed, for exports that hold only recent months."""
    silent_after: PositiveSpan | None = None
    """How long without a new record is a fault; learnt from the feed's rhythm by default."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    columns: dict[FeedName, dict[str, str | list[str]]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_place_and_some_feed(self) -> Self:
        if (self.url is None) == (self.path is None):
            raise ValueError("give either 'url' for a database or 'path' for files")
        if not self.feeds:
            raise ValueError(f"give at least one feed: {', '.join(FEEDS)}")
        return self

    @property
    def feeds(self) -> dict[FeedName, str]:
        """Each feed's query, file name or glob."""
        return {name: getattr(self, name) for name in FEEDS if getattr(self, name) is not None}

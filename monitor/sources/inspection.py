"""Reads every feed once without a store, to show what a cycle would make of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from monitor.config import Config
from monitor.domain.records import FEEDS, Feed, FeedName, Flaw, Record, Unusable
from monitor.domain.units import moment
from monitor.errors import SourceError
from monitor.progress import Progress, unwatched
from monitor.sources.census import Census
from monitor.sources.reader import open_feed
from monitor.sources.scan import Reasons
from monitor.sources.strays import strays_after

_SAMPLE_ROWS = 3


@dataclass
class FeedCheck:
    source: str
    feed: FeedName
    problem: str | None = None
    """Why the feed cannot be used; a missing column comes with its nearest match."""
    usable: int = 0
    rejected: int = 0
    filtered: int = 0
    first: datetime | None = None
    last: datetime | None = None
    columns: dict[str, str] = field(default_factory=dict)
    """The feed's columns that were found, each with its heading in the source."""
    sample: list[dict[str, Any]] = field(default_factory=list)
    """The first records, by those columns."""
    reasons: list[str] = field(default_factory=list)
    """The commonest kinds of rejected row, each with its count and an example."""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        return f"{self.source}.{self.feed}"

    @property
    def counts(self) -> str:
        left_out = f", {self.filtered:,} left out" if self.filtered else ""
        read = self.usable + self.rejected + self.filtered
        return f"{read:,} rows: {self.usable:,} usable, {self.rejected:,} rejected{left_out}"


@dataclass
class SourcesCheck:
    feeds: list[FeedCheck]
    warnings: list[str]
    """What would mislead, judging by all the feeds together."""
    census: Census


def inspect_sources(
    config: Config, now: datetime | None = None, progress: Progress = unwatched
) -> SourcesCheck:
    """Never raises for a feed that fails: its `problem` says why."""
    now = now or datetime.now(UTC)
    census = Census(config, now)
    checks = [
        _inspect(config, FeedCheck(name, feed), census, progress)
        for name, source in config.sources.items()
        for feed in source.feeds
    ]
    complete = not any(check.problem for check in checks)
    warnings = [*census.warnings(now), *_of_strays(census, now, config)] if complete else []
    return SourcesCheck(checks, warnings, census)


def _of_strays(census: Census, now: datetime, config: Config) -> Iterator[str]:
    past = [
        [stamp for stamp in own if stamp <= now.timestamp()] for own in census.failures.values()
    ]
    if (end := strays_after(past)) is not None:
        later = sum(stamp > end for own in past for stamp in own)
        yield (
            f"failures all but stop after {moment(end).astimezone(config.timezone):%Y-%m-%d}, with "
            f"only {later:,} since, which looks like an improvement; if the records end there and "
            "those are plans or typing errors, run with --as-of"
        )


def _inspect(config: Config, check: FeedCheck, census: Census, progress: Progress) -> FeedCheck:
    feed, reasons = FEEDS[check.feed], Reasons()
    ids: set[str | None] = set()
    try:
        with open_feed(config.sources[check.source], feed, config.timezone) as scan:
            for count, row in enumerate(scan.rows):
                if count % 10_000 == 0:
                    progress(f"reading {check.title}", count, None)
                if isinstance(row, Unusable):
                    reasons.add(row.flaw, row.origin or (row.id and f"id {row.id}"))
                elif row.id is not None and row.id in ids:
                    reasons.add(Flaw("another row has the id", repr(row.id), ""))
                else:
                    ids.add(row.id)
                    census.add(check.source, row)
                    check.usable += 1
                    if at := getattr(row, feed.time_field or "", None):
                        check.first = min(check.first or at, at)
                        check.last = max(check.last or at, at)
                    if len(check.sample) < _SAMPLE_ROWS:
                        check.sample.append(_shown(row, feed, scan.columns))
                    continue
                check.rejected += 1
    except SourceError as error:
        return FeedCheck(check.source, check.feed, problem=str(error))
    check.filtered, check.columns, check.reasons = scan.filtered, scan.columns, reasons.sentences()
    check.assumptions, check.warnings = scan.assumptions, scan.warnings
    if scan.cut_short:
        check.problem = f"{scan.cut_short}, so it may be half written"
    elif check.rejected and not check.usable:
        check.problem = f"none of its rows can be used: {check.reasons[0]}"
    elif not (check.usable or check.filtered):
        check.warnings.append("the feed has no rows")
    return check


def _shown(record: Record, feed: Feed, found: dict[str, str]) -> dict[str, Any]:
    names = (name for name in feed.columns if name in feed.fields)
    values = ((name, getattr(record, feed.fields[name].name)) for name in names)
    return {name: value for name, value in values if value or name in found}

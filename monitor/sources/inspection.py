"""Reads every feed once without a store, to show what a cycle would make of it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import msgspec

from monitor.config import Config
from monitor.domain.records import FEEDS, FeedName, Record, Unusable
from monitor.errors import SourceError
from monitor.progress import Progress, unwatched
from monitor.sources.pitfalls import Census
from monitor.sources.reader import open_feed

__all__ = ["FeedCheck", "SourcesCheck", "inspect_sources"]

_SAMPLE_ROWS = 3
_MOST_REASONS = 5


@dataclass
class FeedCheck:
    source: str
    feed: FeedName
    problem: str | None = None
    """Why the feed cannot be used; a missing column comes with its nearest match."""
    usable: int = 0
    rejected: int = 0
    filtered: int = 0
    subjects: int = 0
    first: datetime | None = None
    last: datetime | None = None
    incremental: bool = False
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
    def read(self) -> int:
        return self.usable + self.rejected + self.filtered

    @property
    def counts(self) -> str:
        left_out = f", {self.filtered:,} left out" if self.filtered else ""
        return f"{self.read:,} rows: {self.usable:,} usable, {self.rejected:,} rejected{left_out}"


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
    census = Census(config.settings, now)
    checks = [
        _inspect(config, FeedCheck(name, feed), census, progress)
        for name, source in config.sources.items()
        for feed in source.feeds
    ]
    complete = not any(check.problem for check in checks)
    return SourcesCheck(checks, census.warnings(now) if complete else [], census)


class Reasons:
    """Groups the reasons for rejection, which differ in the value that they quote."""

    def __init__(self, counted: str = "rows") -> None:
        self._counted = counted
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, reason: str, place: str | None = None) -> None:
        kind = re.sub(r"['\"].*['\"]|-?\d[\d.]*| \(.*\)$", "", reason)
        self._counts[kind] += 1
        self._examples.setdefault(kind, f"{reason} ({place})" if place else reason)

    def sentences(self) -> list[str]:
        return [
            self._examples[kind] + (f"; {count:,} {self._counted} like it" if count > 1 else "")
            for kind, count in self._counts.most_common(_MOST_REASONS)
        ]


def _inspect(config: Config, check: FeedCheck, census: Census, progress: Progress) -> FeedCheck:
    feed, reasons = FEEDS[check.feed], Reasons()
    ids: set[str | None] = set()
    subjects: set[str] = set()
    try:
        with open_feed(config.sources[check.source], feed, config.timezone) as scan:
            for count, row in enumerate(scan.rows):
                if count % 10_000 == 0:
                    progress(f"reading {check.title}", count, None)
                if isinstance(row, Unusable):
                    reasons.add(row.reason, row.origin or (row.id and f"id {row.id}"))
                elif row.id is not None and row.id in ids:
                    reasons.add(f"another row has the id {row.id!r}")
                else:
                    ids.add(row.id)
                    subjects.add(getattr(row, feed.subject_field))
                    census.add(row)
                    _count(check, row, getattr(row, feed.time_field or "", None))
                    continue
                check.rejected += 1
    except SourceError as error:
        return FeedCheck(check.source, check.feed, problem=str(error))
    check.filtered, check.subjects, check.columns = scan.filtered, len(subjects), scan.columns
    check.incremental, check.reasons = scan.mark is not None, reasons.sentences()
    check.assumptions, check.warnings = scan.assumptions, scan.warnings
    check.sample = [
        {name: value for name, value in row.items() if value or name in scan.columns}
        for row in check.sample
    ]
    if scan.cut_short:
        check.problem = f"{scan.cut_short}, so it may be half written"
    elif check.rejected and not check.usable:
        check.problem = f"none of its rows can be used: {check.reasons[0]}"
    elif not check.read:
        check.warnings.append("the feed has no rows")
    return check


def _count(check: FeedCheck, record: Record, at: datetime | None) -> None:
    check.usable += 1
    if at is not None:
        check.first, check.last = min(check.first or at, at), max(check.last or at, at)
    if len(check.sample) < _SAMPLE_ROWS:
        values = {f.encode_name: getattr(record, f.name) for f in msgspec.structs.fields(record)}
        names = [name for name in FEEDS[check.feed].columns if name in values]
        check.sample.append({name: values[name] for name in names})

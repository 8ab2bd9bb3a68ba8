"""What `analyze` makes of a file, short of the analyses."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from monitor.sources.autodetect.flags import Hints, configuration
from monitor.sources.autodetect.plan import Plan, plan_for
from monitor.sources.autodetect.window import end_of_records
from tests.support.feeds import read_source, utc

CASES = Path(__file__).parents[1] / "sources" / "cases"
"""Invented files, each an example of a kind that was once misread."""


@dataclass
class Look:
    plan: Plan
    scans: dict
    end: datetime
    warnings: str
    notes: str

    def __getitem__(self, feed):
        return self.scans[feed].records

    @property
    def columns(self):
        return {name: each for scan in self.scans.values() for name, each in scan.columns.items()}


def table(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def look(folder, content, **hints):
    path = content
    if not isinstance(content, Path):
        path = folder / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    plan = plan_for(path, Hints(**hints), folder)
    source = configuration(plan.source, folder).sources["file"]
    scans = {feed: read_source(source, feed) for feed in source.feeds}
    end, doubt = end_of_records(plan, ZoneInfo("UTC"), utc("2030-01-01"))
    warnings = [*plan.doubts, doubt or "", *(w for scan in scans.values() for w in scan.warnings)]
    notes = [*plan.notes, *(note for scan in scans.values() for note in scan.assumptions)]
    return Look(plan, scans, end, "\n".join(filter(None, warnings)), "\n".join(notes))

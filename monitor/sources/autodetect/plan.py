"""Works out what kind of file this is, and which feeds can be read from it."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from monitor.config import Config
from monitor.config.sources import Source
from monitor.domain.records import FEEDS, FLAGS, FeedName, Unusable
from monitor.errors import SourceError, UsageError
from monitor.sources.autodetect import undated
from monitor.sources.autodetect.headings import USUAL, recognise
from monitor.sources.files.feed import naming, read_file
from monitor.sources.files.table import read_grid
from monitor.sources.layout import Layout, heading_key
from monitor.sources.reader import open_feed
from monitor.sources.scan import Reasons
from monitor.sources.values.text import text_of

_SAMPLE_ROWS = 5000
_HOURS_IN = {"kilohour": 1000, "hour": 1, "day": 24}
_NO_QUANTITY = ["", "-"]
_LOOKS_DATED = re.compile(r"\d{1,4}[./-] ?\w{1,9}[./-] ?\d{1,4}|\d\d? \w{3,9} \d{4}")
_HAS_TIME = re.compile(r"[ T](?!00?:00)\d\d?:\d\d")
_LOOKS_TIMED = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?|\d{6}", re.IGNORECASE)


class FlaggedSource(Source):
    """A source whose user has flags and a file, and no configuration."""

    def setting(self, key: str, value: str | None = None) -> str:
        return " ".join(filter(None, (f"--{key.replace('_', '-')}", value)))

    def title_of(self, column: str, heading: str) -> str:
        return column if column in FLAGS else heading


def configuration(source: dict[str, Any], folder: Path, **tables: Any) -> Config:
    config = Config.of({"sources": {"file": source}, **tables}, folder)
    config.sources["file"] = FlaggedSource.model_construct(**dict(config.sources["file"]))
    return config


@dataclass
class Hints:
    columns: dict[str, list[str]] = field(default_factory=dict)
    """Roles and their headings; an empty list says that the file has no such column."""
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    reading: dict[str, str] = field(default_factory=dict)
    """Keys of a source, such as `encoding`."""
    period: str | None = None


@dataclass
class Plan:
    source: dict[str, Any]
    """The table `[sources.NAME]` that reads the file."""
    period: str
    notes: list[str]
    dated: bool = True
    """False when the dates are made up, because the file has none."""


def plan_for(path: Path, hints: Hints, scratch: Path) -> Plan:
    """A file without dates is rewritten into `scratch`."""
    return _Planner(path, hints, scratch).plan()


class _Planner:
    def __init__(self, path: Path, hints: Hints, scratch: Path) -> None:
        self._path, self._hints, self._scratch = path, hints, scratch
        self._source: dict[str, Any] = {"path": path.absolute().parent, **hints.reading}
        self._notes: list[str] = []
        source = configuration({**self._source, "failures": path.name}, scratch).sources["file"]
        given = [*(h for named in hints.columns.values() for h in named), *hints.keep, *hints.drop]
        usual = [name for names in USUAL.values() for name in names]
        with naming(str(path)):
            grid = read_grid(read_file(path), source, FEEDS["failures"], given + usual)
            self._rows = [line.cells for line in islice(grid.lines(), _SAMPLE_ROWS)]
        self._layout = Layout(tuple(map(text_of, grid.header)), {})
        self._roles = recognise(self._layout.headings, hints.columns)
        named = heading_key(" ".join(self._roles.get("date", ())))
        self._period = hints.period or (named if named in ("week", "quarter") else "month")

    def plan(self) -> Plan:
        roles, asked = self._roles, self._hints.columns
        of_assets = any(asked.get(role) for role in ("asset", "failed_at", "gaps", "age"))
        if asked.keys().isdisjoint(("sold", "claims", "sold_at", "claimed_at")):
            of_assets = of_assets or bool(roles.get("asset") and roles.get("failed_at"))
        if not of_assets and roles.get("sold") and roles.get("claims"):
            return self._totals()
        if not of_assets and (roles.get("sold_at") or roles.get("claimed_at")):
            return self._units()
        if not (asked.get("gaps") or asked.get("age")) and (when := self._failure_time()):
            return self._failures(when)
        if roles.get("gaps") or roles.get("age"):
            return self._hours()
        raise self._unknown("when each failure happened", "--failed-at, --gaps or --age")

    def _failure_time(self) -> list[str] | None:
        roles = self._roles
        if "failed_at" in self._hints.columns:
            return roles["failed_at"]
        when = roles.get("failed_at") or roles.get("date")
        if not when:
            others = {h for role, named in roles.items() if role != "time" for h in named}
            dated = [h for h in self._layout.headings if self._mostly(h, _LOOKS_DATED.match)]
            when = [heading for heading in dated if heading not in others]
        if len(when) != 1:
            return None
        hour = roles.get("time", [])
        timed = hour and self._mostly(hour[0], _LOOKS_TIMED.fullmatch)
        return when + hour if timed and not self._mostly(when[0], _HAS_TIME.search) else when

    def _failures(self, when: list[str]) -> Plan:
        register = self._named(*FEEDS["assets"].optional)
        columns = {"failed_at": when} | self._named(*FEEDS["failures"].optional)
        asset = self._asset(when)
        if register:
            self._add("assets", asset | register | {"id": [], "name": []})
        # Beside a register, a row without a date is an asset that has not failed.
        self._add("failures", asset | columns, drop={when[0]: [""]} if register else {})
        self._suggest_filter()
        return Plan(self._source, self._period, self._notes)

    def _hours(self) -> Plan:
        asked, roles = self._hints.columns, self._roles
        role = "age" if asked.get("age") or not roles.get("gaps") else "gaps"
        heading = roles[role][0]
        columns = {"meter": [heading], "id": roles.get("event", [])} | self._named("mode")
        self._add("failures", self._asset([heading]) | columns, failed_at="2000-01-01")
        rows = self._read("failures")
        measured = [row for row in rows if row.meter is not None]
        if len(measured) < len(rows):
            self._notes.append(f"{len(rows) - len(measured):,} rows have no {heading!r}")
        unit = next((name for name in _HOURS_IN if name in heading_key(heading)), "hour")
        meaning = "the time since the last failure" if role == "gaps" else "the age at each failure"
        self._notes.append(f"{heading!r} is {meaning}, in {unit}s")
        feeds = undated.write_history(
            self._scratch, measured, hours_each=_HOURS_IN[unit], are_gaps=role == "gaps"
        )
        return self._made_up(feeds)

    def _totals(self) -> Plan:
        """One row for each period, with the units sold and the claims made in it."""
        roles = self._roles
        when = roles.get("date") or roles.get("sold_at")
        if not when:
            raise self._unknown("which period each row is of", "--date")
        numbered = self._mostly(when[0], re.compile(r"\d{1,3}(\.0)?").fullmatch)
        feeds = {}
        for feed, time, role in (("sales", "sold_at", "sold"), ("claims", "claimed_at", "claims")):
            columns = self._product() | {"quantity": roles[role], "id": when if numbered else []}
            blanks = {roles[role][0]: _NO_QUANTITY}
            if numbered:
                self._add("sales", columns, drop=blanks, sold_at="2000-01-01")
                rows = self._read("sales")
                feeds[feed] = undated.write_periods(self._scratch, feed, rows, self._period)
            else:
                self._add(feed, columns | {"sold_at": [], time: when}, drop=blanks)
        self._notes.append(f"each row has the sales and the claims of one {self._period}")
        return self._made_up(feeds) if numbered else Plan(self._source, self._period, self._notes)

    def _units(self) -> Plan:
        """One row for each unit or batch sold, with a date of claim if there was one."""
        if "failed_at" in self._roles:
            self._roles.setdefault("claimed_at", self._roles["failed_at"])
        if not (self._roles.get("sold_at") and self._roles.get("claimed_at")):
            raise UsageError(
                f"{self._path}: warranty needs both sales and claims. Name the columns with "
                "--sold-at and --claimed-at, or --sold and --claims; for two files, start from "
                "'monitor init --preset files'"
            )
        sold = self._product() | self._named("sold_at", *FEEDS["sales"].optional)
        claimed = self._named("claimed_at", *FEEDS["claims"].optional)
        self._add("sales", sold, drop={sold["sold_at"][0]: [""]})
        self._add("claims", self._product() | claimed, drop={claimed["claimed_at"][0]: [""]})
        self._notes.append("each row with a date of sale is a sale, whether it was claimed or not")
        if all(self._cells(claimed["claimed_at"][0])):
            self._notes.append("every row has a claim: without the other sales, hazards mislead")
        return Plan(self._source, self._period, self._notes)

    def _asset(self, used: list[str]) -> dict[str, list[str]]:
        known = {heading for named in self._roles.values() for heading in named} | {"", *used}
        if "asset" not in self._roles and not known.issuperset(self._layout.headings):
            raise self._unknown("which asset failed", '--asset, or --asset "" if all are of one')
        return {"asset": self._roles.get("asset", [])}

    def _product(self) -> dict[str, list[str]]:
        return {"product": self._roles.get("product", [])}

    def _named(self, *roles: str) -> dict[str, list[str]]:
        return {role: self._roles[role] for role in roles if role in self._roles}

    def _add(
        self,
        feed: str,
        columns: dict[str, list[str]],
        drop: dict[str, list[str]] | None = None,
        **constants: str,
    ) -> None:
        constants |= {name: name for name in ("asset", "product") if columns.get(name) == []}
        dropped = dict(self._hints.drop)
        for heading, values in (drop or {}).items():
            dropped[heading] = dropped.get(heading, []) + values
        self._source[feed] = self._path.name
        for key, value in (
            ("columns", {name: named for name, named in columns.items() if name not in constants}),
            ("constants", constants),
            ("keep", {} if feed == "assets" else self._hints.keep),
            ("drop", {} if feed == "assets" else dropped),
        ):
            self._source.setdefault(key, {})[feed] = value

    def _read(self, feed: FeedName) -> list[Any]:
        config, reasons = configuration(self._source, self._scratch), Reasons()
        with open_feed(config.sources["file"], FEEDS[feed], config.timezone) as scan:
            rows = list(scan.rows)
        for row in rows:
            if isinstance(row, Unusable):
                reasons.add(row.flaw, row.origin)
        rejected = (f"rejected: {sentence}" for sentence in reasons.sentences())
        self._notes += [*scan.assumptions, *scan.warnings, *rejected]
        if records := [row for row in rows if not isinstance(row, Unusable)]:
            return records
        raise SourceError(f"{self._path}: no row can be used. {' '.join(reasons.sentences())}")

    def _made_up(self, feeds: dict[str, str]) -> Plan:
        self._notes.append(f"the file has no dates, so they are made up from {undated.ORIGIN:%Y}")
        return Plan({"path": self._scratch, **feeds}, self._period, self._notes, dated=False)

    def _suggest_filter(self) -> None:
        """Planned and cancelled orders are the commonest reason for a wrong first look."""
        used = {heading for named in self._roles.values() for heading in named}
        for heading in () if self._hints.keep or self._hints.drop else self._layout.headings:
            if heading not in used and re.search("type|status|qmart|auart", heading.lower()):
                values = Counter(filter(None, self._cells(heading)))
                if 1 < len(values) <= 10:
                    common = [value for value, _ in values.most_common(4)]
                    self._notes.append(
                        f"every row counts as a failure, whatever its {heading} "
                        f"({', '.join(common)}); to choose, use --keep '{heading}={common[0]}'"
                    )

    def _cells(self, heading: str) -> list[str]:
        headings = self._layout.headings
        with naming(str(self._path)):
            at = headings.index(heading) if heading in headings else self._layout.place(heading)
        return [text_of(row[at]) if at < len(row) else "" for row in self._rows if any(row)]

    def _mostly(self, heading: str, fits: Callable[[str], object]) -> bool:
        cells = list(filter(None, self._cells(heading)))
        return 2 * sum(bool(fits(cell)) for cell in cells) > len(cells)

    def _unknown(self, what: str, flags: str) -> UsageError:
        listed = ", ".join(repr(heading[:60]) for heading in self._layout.headings[:30] if heading)
        return UsageError(
            f"{self._path}: cannot tell {what}; name the column with {flags}. "
            f"The columns are {listed}"
        )

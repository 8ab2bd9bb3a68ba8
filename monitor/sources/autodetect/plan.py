"""Works out what kind of file this is, and which feeds can be read from it."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from monitor.config.sources import Source
from monitor.domain.records import FEEDS, FeedName, Unusable
from monitor.errors import SourceError, UsageError
from monitor.sources.autodetect import log, undated
from monitor.sources.autodetect.columns import file_columns
from monitor.sources.autodetect.flags import Hints, configuration
from monitor.sources.autodetect.roles import Roles, all_usual_headings, matches
from monitor.sources.autodetect.rows import choose_failures
from monitor.sources.files.feed import naming, read_file
from monitor.sources.files.grid import TOTAL, is_typed
from monitor.sources.files.nevada import Chart, find_chart
from monitor.sources.files.table import read_grid
from monitor.sources.layout import Layout, heading_key
from monitor.sources.reader import open_feed
from monitor.sources.scan import Reasons
from monitor.sources.values.text import text_of
from monitor.sources.vocabulary import known_headings

_SAMPLE_ROWS = 5000
_HOURS_IN = {"kilohour": 1000, "hour": 1, "day": 24}
_NO_QUANTITY = ["", "-"]
_WARRANTY_FEEDS: dict[FeedName, str] = {"sales": "sold_at", "claims": "claimed_at"}
_OF_ASSETS = ("asset", "failed_at", "gaps", "age")
_OF_WARRANTY = ("sold", "claims", "sold_at", "claimed_at")


@dataclass
class Plan:
    source: dict[str, Any]
    """The table `[sources.NAME]` that reads the file."""
    unfiltered: Source
    """The same, with the rows that the user or the type of work leaves out."""
    period: str
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Choices that the data could not settle, or that change the numbers. Each names its flag."""
    dated: bool = True
    """False when the dates are made up, because the file has none."""
    entered_at: str | None = None
    """The heading of when each order was created, if failures are dated by another."""
    chart: Chart | None = None


def plan_for(path: Path, hints: Hints, scratch: Path) -> Plan:
    """A file without dates is rewritten into `scratch`."""
    planner = _Planner(path, hints, scratch)
    try:
        return planner.plan()
    except _UnknownError:
        for sheet in planner.grid.other_sheets:
            with suppress(UsageError, SourceError):
                chosen = replace(hints, reading=hints.reading | {"sheet": sheet})
                return _Planner(path, chosen, scratch).plan()
        raise


def _is_data(row: list[Any]) -> bool:
    texts = list(filter(None, map(text_of, row)))
    return bool(texts) and not TOTAL.fullmatch(texts[0])


def _usual_trouble(failures: Roles, warranty: Roles) -> str | None:
    """The heading of a claim or failure that most rows have. Of units sold, few have one."""
    claimed, failed = warranty.column("claimed_at"), failures.column("failed_at")
    dates = (claimed, failed if failed and "failure" in failed.concepts else None)
    return next((each.heading for each in dates if each and each.share_filled > 0.8), None)


class _UnknownError(UsageError):
    """No column was found for a role that is needed."""


class _Planner:
    def __init__(self, path: Path, hints: Hints, scratch: Path) -> None:
        self._path, self._hints, self._scratch = path, hints, scratch
        self._source: dict[str, Any] = {"path": path.absolute().parent, **hints.reading}
        self._blanks: dict[str, dict[str, list[str]]] = {}
        self._notes: list[str] = []
        self._doubts: list[str] = []
        self._period = hints.period or "month"
        self._reading = self._checked(self._source | {"failures": path.name})
        given = [*(h for named in hints.columns.values() for h in named), *hints.keep, *hints.drop]
        with naming(str(path)):
            wanted = given + all_usual_headings() + known_headings()
            self.grid = read_grid(read_file(path), self._reading, FEEDS["failures"], wanted)
            rows = [line.cells for line in islice(self.grid.lines(), _SAMPLE_ROWS)]
            self._layout = Layout(tuple(map(text_of, self.grid.header)), {})
            for heading in given:
                self._layout.place(heading)
        rows = list(filter(_is_data, rows)) or rows
        self._columns = file_columns(self._layout, rows, self._reading)

    def plan(self) -> Plan:
        asked = self._hints.columns
        of_assets = any(asked.get(role) for role in _OF_ASSETS)
        of_warranty = not asked.keys().isdisjoint(_OF_WARRANTY)
        chart = None if of_assets else find_chart(self.grid, self._reading)
        if chart and "claims" not in asked:
            return self._nevada(chart)
        failures, warranty = Roles(self._columns, asked), Roles(self._columns, asked)
        if not (asked.get("gaps") or asked.get("age")):
            log.find_times(failures)
        log.find_asset(failures)
        warranty.find("sold", "claims", "sold_at", "claimed_at", "product", "date")
        both_dates = warranty.is_sure("sold_at") and warranty.is_sure("claimed_at")
        is_log = failures.is_sure("asset") and bool(failures.headings.get("failed_at"))
        if is_log and both_dates and (usual := _usual_trouble(failures, warranty)):
            both_dates = False
            if not (of_assets or of_warranty):
                self._doubts.append(
                    f"most rows have a {usual!r}, so they are read as failures of assets; "
                    "if they are units sold, name the columns with --sold-at and --claimed-at"
                )
        if warranty.is_sure("sold") and warranty.is_sure("claims"):
            when = failures.found.get("failed_at")
            is_log = is_log and when is not None and when.usual
        if not of_assets and (of_warranty or both_dates or not is_log):
            if warranty.headings.get("sold") and warranty.headings.get("claims"):
                return self._totals(warranty)
            if warranty.headings.get("sold_at") or warranty.is_sure("claimed_at"):
                return self._units(warranty)
        if failures.headings.get("failed_at"):
            return self._failures(failures)
        failures.find("gaps", "age", "event", "mode")
        if failures.headings.get("gaps") or failures.headings.get("age"):
            return self._hours(failures)
        raise self._unknown("when each failure happened", "--failed-at, --gaps or --age")

    def _failures(self, roles: Roles) -> Plan:
        log.find_details(roles)
        register = roles.named(*FEEDS["assets"].optional)
        asset, when = self._asset(roles), roles.headings["failed_at"]
        self._doubts += log.doubts(roles)
        with naming(str(self._path)):
            self._hints, doubts = choose_failures(self.grid, self._layout, roles, self._hints)
        self._doubts += doubts
        if any(register.values()):
            self._add("assets", asset | register | {"id": [], "name": []})
            self._source["distinct"] = ["assets"]
        # Beside a register, a row without a date is an asset that has not failed.
        blanks = {when[0]: [""]} if any(register.values()) else {}
        self._add("failures", asset | roles.named("failed_at", *FEEDS["failures"].optional), blanks)
        entries = (
            m.column for m in matches("entered_at", roles.free) if m.column.share_filled > 0.9
        )
        return self._plan(entered_at=next((column.heading for column in entries), None))

    def _hours(self, roles: Roles) -> Plan:
        role = "age" if roles.given.get("age") or not roles.headings.get("gaps") else "gaps"
        heading = roles.headings[role][0]
        columns = {"meter": [heading], "id": roles.headings.get("event", [])} | roles.named("mode")
        self._add("failures", self._asset(roles) | columns, failed_at="2000-01-01")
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

    def _nevada(self, chart: Chart) -> Plan:
        self._period = self._hints.period or chart.period
        self._add("sales", {})
        self._add("claims", {})
        return self._plan(chart=chart)

    def _totals(self, roles: Roles) -> Plan:
        """One row for each period, with the units sold and the claims made in it."""
        role = "date" if roles.headings.get("date") else "sold_at"
        when, column = roles.headings.get(role), roles.column(role)
        if not (when and column):
            raise self._unknown("which period each row is of", "--date")
        if not self._hints.period and heading_key(when[0]) in ("week", "quarter"):
            self._period = heading_key(when[0])
        numbered = len(when) == 1 and column.within(0, 999)
        year = next(
            (c for c in roles.free if c.concepts == {"year"} and c.within(1900, 2199)), None
        )
        if year and not column.dates and self._period == "month":
            when, numbered = [year.heading, *when], False
        feeds = {}
        for feed, time in _WARRANTY_FEEDS.items():
            counted = roles.headings["sold" if feed == "sales" else "claims"]
            columns = self._product(roles) | {"quantity": counted, "id": when if numbered else []}
            blanks = {counted[0]: _NO_QUANTITY}
            if numbered:
                self._add("sales", columns, blanks, sold_at="2000-01-01")
                rows = self._read("sales")
                feeds[feed] = undated.write_periods(self._scratch, feed, rows, self._period)
            else:
                if feed == "claims":
                    roles.find("cost")
                    columns |= roles.named("cost")
                self._add(feed, columns | {"sold_at": [], time: when}, blanks)
        self._notes.append(f"each row has the sales and the claims of one {self._period}")
        if sum(is_typed(column.title) for column in roles.free) > 2:
            self._doubts.append(
                "this may be a Nevada chart whose periods could not be read; if so, its totals "
                "are not the claims of their row's date, and the result is wrong"
            )
        return self._made_up(feeds) if numbered else self._plan()

    def _units(self, roles: Roles) -> Plan:
        """One row for each unit or batch sold, with a date of claim if there was one."""
        claimed_at = roles.column("claimed_at")
        if not (roles.headings.get("sold_at") and claimed_at):
            raise _UnknownError(
                f"{self._path}: warranty needs both sales and claims. Name the columns with "
                "--sold-at and --claimed-at, or --sold and --claims; for two files, start from "
                "'monitor init --preset files'. If each row is a failure, name what failed with "
                "--asset, and when with --failed-at"
            )
        roles.find(*FEEDS["claims"].optional)
        for feed, time in _WARRANTY_FEEDS.items():
            columns = self._product(roles) | roles.named(time, *FEEDS[feed].optional)
            self._add(feed, columns, {columns[time][0]: ["", "-", "n/a"]})
        self._notes.append("each row with a date of sale is a sale, whether it was claimed or not")
        if all(claimed_at.texts):
            self._doubts.append("every row has a claim: without the other sales, hazards mislead")
        return self._plan()

    def _asset(self, roles: Roles) -> dict[str, list[str]]:
        if "asset" not in roles.headings and roles.free:
            raise self._unknown("which asset failed", '--asset, or --asset "" if all are of one')
        return {"asset": roles.headings.get("asset", [])}

    def _product(self, roles: Roles) -> dict[str, list[str]]:
        return {"product": roles.headings.get("product", [])}

    def _add(
        self,
        feed: FeedName,
        columns: dict[str, list[str]],
        blanks: dict[str, list[str]] | None = None,
        **constants: str,
    ) -> None:
        constants |= {name: name for name in ("asset", "product") if columns.get(name) == []}
        self._blanks[feed] = blanks or {}
        dropped = dict(self._hints.drop)
        for heading, values in self._blanks[feed].items():
            dropped[heading] = dropped.get(heading, []) + values
        columns = (self._unwanted(feed) if columns else {}) | columns
        self._source[feed] = self._path.name
        for key, value in (
            ("columns", {name: named for name, named in columns.items() if name not in constants}),
            ("constants", constants),
            ("keep", {} if feed == "assets" else self._hints.keep),
            ("drop", {} if feed == "assets" else dropped),
        ):
            self._source.setdefault(key, {})[feed] = value

    def _unwanted(self, feed: FeedName) -> dict[str, list[str]]:
        """Columns that the reader would take by their names, though their cells do not fit."""
        present = {heading_key(column.heading): column for column in self._columns}
        unwanted = [
            name
            for name in FEEDS[feed].details
            if any(k.startswith(heading_key(name)) for k in present)
        ]
        if "id" in present and len(present["id"].counts) < 0.9 * present["id"].counts.total():
            unwanted.append("id")
        return {name: [] for name in unwanted}

    def _read(self, feed: FeedName) -> list[Any]:
        config, reasons = configuration(self._source, self._scratch), Reasons()
        with open_feed(config.sources["file"], FEEDS[feed], config.timezone) as scan:
            rows = list(scan.rows)
        for row in rows:
            if isinstance(row, Unusable):
                reasons.add(row.flaw, row.origin)
        self._notes += scan.assumptions
        self._doubts += [*scan.warnings, *(f"rejected: {each}" for each in reasons.sentences())]
        if records := [row for row in rows if not isinstance(row, Unusable)]:
            return records
        causes = " ".join([*scan.warnings, *reasons.sentences()])
        raise SourceError(f"{self._path}: no row can be used. {causes}")

    def _made_up(self, feeds: dict[Any, str]) -> Plan:
        self._notes.append(f"the file has no dates, so they are made up from {undated.ORIGIN:%Y}")
        self._source, self._blanks = {"path": self._scratch, **feeds}, {}
        return self._plan(dated=False)

    def _plan(self, **more: Any) -> Plan:
        unfiltered = self._checked(self._source | {"keep": {}, "drop": self._blanks})
        return Plan(self._source, unfiltered, self._period, self._notes, self._doubts, **more)

    def _checked(self, source: dict[str, Any]) -> Source:
        return configuration(source, self._scratch).sources["file"]

    def _unknown(self, what: str, flags: str) -> UsageError:
        listed = ", ".join(repr(column.heading[:60]) for column in self._columns[:30])
        return _UnknownError(
            f"{self._path}: cannot tell {what}; name the column with {flags}. "
            f"The columns are {listed}"
        )

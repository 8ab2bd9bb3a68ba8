"""A Nevada chart: a row for each period of sale, and its claims across the columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice, pairwise
from typing import Any, NamedTuple

from monitor.config.sources import Source
from monitor.domain.records import FeedName
from monitor.sources.files.grid import HEADER_SEARCH_ROWS, TOTAL, Grid, Line, is_typed
from monitor.sources.files.periods import Labels, Period, read_labels, shifted, steps_between
from monitor.sources.layout import heading_key
from monitor.sources.values.numbers import rough_number
from monitor.sources.values.parser import NO_VALUE
from monitor.sources.values.text import text_of
from monitor.sources.vocabulary import heading_meaning

_FEWEST_RISES = 12
"""Counts that never fall over this many steps look cumulative."""


class _Cohort(NamedTuple):
    line: Line
    sold_at: date
    claims: dict[date, Any]
    """The filled cells, by the period of claim."""


@dataclass
class Chart:
    period: Period
    dated: bool
    """False if the periods have only numbers, or names without a year."""
    end: date = date.min
    """The first day after those observed."""
    length: int | None = None
    """The number of ages, if the oldest sales have outlived the last column."""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_lots: bool = False
    rows: dict[FeedName, list[Line]] = field(default_factory=dict)
    extra_headings: list[str] = field(default_factory=list)

    def grid(self, feed: FeedName, place: str) -> Grid:
        """The feed's rows, as a plain export would have them."""
        header = ["product", "lot" * self.has_lots, "sold_at", "claimed_at", "quantity"]
        return Grid(
            header=header + self.extra_headings,
            lines=lambda: iter(self.rows[feed]),
            all_lines=lambda: iter(()),
            place=place,
            usual_decimal=".",
            assumptions=tuple(self.assumptions),
            warnings=tuple(self.warnings),
        )


def find_chart(grid: Grid, source: Source) -> Chart | None:
    top = list(islice(grid.all_lines(), HEADER_SEARCH_ROWS))
    for at, line in enumerate(top):
        if "claimedat" in map(heading_key, line.cells):
            return None
        if found := _period_columns(line.cells, source):
            reader = _Reader(list(grid.all_lines()), at, *found, source)
            return reader.chart()
        if sum(map(is_typed, line.cells)) > 2 and at > 10:
            break
    return None


def _period_columns(cells: list[Any], source: Source) -> tuple[range, Labels] | None:
    """The run of headings that count periods one by one, after at least two others."""
    for start in range(2, min(len(cells), 12)):
        longest = None
        for stop in range(start + 2, len(cells) + 1):
            labels = read_labels(cells[start:stop], source.date_order)
            if labels is None or not labels.consecutive:
                break
            longest = range(start, stop), labels
        if longest and (longest[1].dated or len(longest[0]) > 2):
            return longest
        if is_typed(cells[start - 1]) or is_typed(cells[0]):
            break
    return None


class _Reader:
    def __init__(
        self, lines: list[Line], header: int, columns: range, labels: Labels, source: Source
    ) -> None:
        self._columns, self._labels, self._source = columns, labels, source
        width = max(len(line.cells) for line in lines)
        rows = [
            line._replace(cells=line.cells + [""] * (width - len(line.cells))) for line in lines
        ]
        self._titles = " ".join(text_of(cell) for line in rows[: header + 1] for cell in line.cells)
        self._header = rows[header].cells
        self._others = [at for at in range(width) if at not in columns]
        near = [rows[at] for at in (header, header - 1, header + 1) if 0 <= at < len(rows)]
        self._headings = {
            at: next((t for n in near if (t := text_of(n.cells[at])) and not is_typed(t)), "")
            for at in self._others
        }
        self._lines = [line for line in rows[header + 1 :] if self._is_data(line, rows[header])]

    def _is_data(self, line: Line, header: Line) -> bool:
        left = [text_of(cell) for cell in line.cells[: self._columns.start]]
        return (
            any(map(is_typed, left))
            and sum(map(bool, left)) + any(map(text_of, line.cells[len(left) :])) > 1
            and not any(TOTAL.search(text) for text in left)
            and line.cells != header.cells
        )

    def chart(self) -> Chart | None:
        found = self._sale_periods()
        if found is None or (units := self._units_column(found[0])) is None:
            return None
        when, sales, lines = found
        corner = read_labels([self._header[when]], self._source.date_order)
        if corner and (corner.dated or corner.first_number is not None):
            return None  # A row of a plain table, whose next dates happen to be a period apart.
        unread = [line for line in self._lines if text_of(line.cells[when]) and line not in lines]
        self._lines = lines
        period = self._labels.period if self._labels.dated else sales.period
        chart = Chart(period, sales.dated)
        chart.warnings += [
            f"row {line.number} is left out, since {text_of(line.cells[when])!r} is no {period}"
            for line in unread
        ]
        cohorts = self._cohorts(chart, sales)
        self._difference(chart, cohorts)
        self._check_totals(chart, cohorts, units)
        self._fill(chart, cohorts, when, units)
        last = shifted(chart.end, period, -1)
        chart.assumptions.insert(
            0,
            f"this is a Nevada chart of {period}s: sales from {self._headings[units]!r}, and "
            f"claims from {len(self._columns)} columns, up to that of {last}; totals are not read",
        )
        if not sales.dated:
            chart.warnings.append("the chart names no years, so its dates are made up from 2000")
        return chart

    def _sale_periods(self) -> tuple[int, Labels, list[Line]] | None:
        """Their column, and the rows in which they can be read."""
        found, order = [], self._source.date_order
        for at in range(self._columns.start):
            lines = filled = [line for line in self._lines if text_of(line.cells[at])]
            if not read_labels([line.cells[at] for line in lines], order):
                lines = [line for line in filled if read_labels([line.cells[at]], order)]
            labels = read_labels([line.cells[at] for line in lines], order)
            if labels and len(lines) > max(1, len(filled) / 2):
                found.append((at, labels, lines))
        usable = [each for each in found if each[1].dated or not self._labels.dated]
        return max(usable, key=lambda each: each[1].dated, default=None)

    def _units_column(self, when: int) -> int | None:
        sums = {at: self._sum(at) for at in self._others if at != when}
        claims = sum(map(self._sum, self._columns))
        possible = [at for at, total in sums.items() if total > claims and not self._is(at, "id")]
        named = [at for at in possible if self._is(at, "sale") and not self._is(at, "rate", "cost")]
        named = named or [at for at in possible if self._is(at, "quantity", "unit")]
        before = [at for at in possible if at < self._columns.start and not self._is(at, "year")]
        return next(iter(named or before), None)

    def _sum(self, at: int) -> float:
        return sum(rough_number(line.cells[at]) or 0 for line in self._lines)

    def _is(self, at: int, *concepts: str) -> bool:
        return not heading_meaning(self._headings[at]).concepts.isdisjoint(concepts)

    def _cohorts(self, chart: Chart, sales: Labels) -> list[_Cohort]:
        period, labels, chosen = chart.period, self._labels, self._source.first_age
        filled = [
            {n: cell for n, at in enumerate(self._columns) if _is_filled(cell := line.cells[at])}
            for line in self._lines
        ]
        days = [shifted(day, period, 0) for day in sales.days]
        by_age = labels.first_number is not None and not _is_upper_triangle(days, filled)
        if by_age:
            # Under a first column of 1, the newest sales are blank if it means the next period.
            waits = not any(
                cells for day, cells in zip(days, filled, strict=True) if day == max(days)
            )
            usual = min(labels.first_number or 0, int(waits))
            first_age = usual if chosen is None else chosen
            starts = [shifted(day, period, first_age) for day in days]
        else:
            first = labels.days[0]
            if not labels.dated:  # Both were made up, each from its own first period.
                first = shifted(
                    first, "month", 12 * (first < min(days)) * (not labels.first_number)
                )
            ages = (
                steps_between(day, first, period) + n
                for day, cells in zip(days, filled, strict=True)
                for n in cells
            )
            usual = int(min((age for age in ages if age >= 0), default=0) > 0)
            first_age = usual if chosen is None else chosen
            starts = [shifted(first, period, first_age - usual)] * len(days)
            if steps_between(min(days), first, period) > 1:
                chart.warnings.append(
                    f"sales begin on {min(days)} and claims only on {first}, so the time between "
                    "counts as free of claims; add its columns, or remove the earlier sales"
                )
        self._state_ages(chart, by_age, first_age)
        cohorts = [
            _Cohort(line, day, {shifted(start, period, n): cell for n, cell in cells.items()})
            for line, day, start, cells in zip(self._lines, days, starts, filled, strict=True)
        ]
        last = _last_observed(cohorts, len(self._columns) if by_age else None)
        chart.end = shifted(last, period, 1)
        if by_age and steps_between(min(starts), chart.end, period) > len(self._columns):
            chart.length = len(self._columns) + first_age
            if not self._source.by_flags:
                chart.assumptions.append(
                    f"the chart stops at age {chart.length - 1}, so [warranty] length must be "
                    f"{chart.length} or less"
                )
        return cohorts

    def _state_ages(self, chart: Chart, by_age: bool, first_age: int) -> None:
        period = chart.period
        meant = (f"the {period} of sale (age 0)", f"the {period} after the sale (age 1)")
        subject = "the first column of claims is" if by_age else "each row's claims begin in"
        other = self._source.setting("first_age", 1 - first_age)
        in_doubt = by_age and self._labels.first_number and self._source.first_age is None
        (chart.warnings if in_doubt else chart.assumptions).append(
            f"{subject} {meant[first_age]}; {other} makes it {meant[1 - first_age]}"
        )

    def _difference(self, chart: Chart, cohorts: list[_Cohort]) -> None:
        """Turns running totals into the claims of each period."""
        counts = [[rough_number(cell) or 0 for cell in each.claims.values()] for each in cohorts]
        rises = [after - before for row in counts for before, after in pairwise(row)]
        cumulative = self._source.cumulative
        if cumulative is None and any(rises) and min(rises) >= 0:
            cumulative = bool(re.search("cumul|kumul|acumul|누적|累", self._titles.casefold()))
            if not cumulative and sum(map(bool, rises)) >= _FEWEST_RISES:
                switch = self._source.switch("cumulative", on=True)
                chart.warnings.append(
                    "the claims never fall along a row, and are still read as those of each "
                    f"period; if they are running totals, set {switch}"
                )
        if cumulative:
            chart.assumptions.append("the claims are running totals along each row")
            for cohort, row in zip(cohorts, counts, strict=True):
                steps = (after - before for before, after in pairwise([0, *row]))
                cohort.claims.update(zip(list(cohort.claims), steps, strict=True))

    def _check_totals(self, chart: Chart, cohorts: list[_Cohort], units: int) -> None:
        claims = sum(rough_number(cell) or 0 for each in cohorts for cell in each.claims.values())
        for at in self._others:
            concepts, strangers = heading_meaning(self._headings[at])
            is_total = concepts and concepts <= {"total", "claim", "failure"} and not strangers
            counted = is_total and at != units and "%" not in self._headings[at]
            if counted and (total := self._sum(at)) and abs(total - claims) > 0.5:
                chart.warnings.append(
                    f"the column {self._headings[at]!r} adds up to {total:g}, but the cells to "
                    f"{claims:g}; the cells are used"
                )

    def _fill(self, chart: Chart, cohorts: list[_Cohort], when: int, units: int) -> None:
        spare = [at for at in self._others if at not in (when, units)]
        lot = next((at for at in spare if self._is(at, "lot")), None)
        product = next((at for at in spare if self._is(at, "product", "part")), None)
        if product is None and len({each.sold_at for each in cohorts}) < len(cohorts):
            texts = (at for at in spare if at < self._columns.start and not self._sum(at))
            product = next((at for at in texts if at != lot), None)
        extra = [at for at in spare if heading_key(self._headings[at]) not in _OWN_HEADINGS]
        chart.extra_headings = [self._headings[at] for at in extra]
        chart.has_lots = lot is not None
        chart.rows = {"sales": [], "claims": []}
        for cohort, name in zip(cohorts, _carried_down(cohorts, product), strict=True):
            cells, number = cohort.line.cells, cohort.line.number
            known = [name, "" if lot is None else cells[lot], cohort.sold_at]
            more = [cells[at] for at in extra]
            if _is_filled(cells[units]):
                chart.rows["sales"].append(Line(number, [*known, "", cells[units], *more]))
            chart.rows["claims"] += [
                Line(number, [*known, day, cell, *more])
                for day, cell in cohort.claims.items()
                if rough_number(cell) != 0 or cohort.sold_at <= day < chart.end
            ]


_OWN_HEADINGS = ("", "product", "lot", "soldat", "claimedat", "quantity", "id", "cost", "part")


def _is_filled(cell: Any) -> bool:
    return text_of(cell).lower() not in NO_VALUE | {"*", "x", "."}


def _is_upper_triangle(days: list[date], filled: list[dict[int, Any]]) -> bool:
    """Later sales start further right, so numbered columns are the calendar's and not ages."""
    starts = [
        min((n for n, cell in cells.items() if rough_number(cell)), default=None)
        for cells in filled
    ]
    rank = {day: n for n, day in enumerate(sorted(set(days)))}
    later = [(rank[d], n) for d, n in zip(days, starts, strict=True) if n is not None and rank[d]]
    return len(later) > 1 and all(start >= row for row, start in later)


def _last_observed(cohorts: list[_Cohort], ages: int | None) -> date:
    """A chart by age may be padded with zeros, which a straight edge of blanks rules out."""
    ends = [max(each.claims) for each in cohorts if each.claims]
    if ends and (ages is None or any(0 < len(each.claims) < ages for each in cohorts)):
        sparse = not any(rough_number(c) == 0 for each in cohorts for c in each.claims.values())
        return max(ends + [each.sold_at for each in cohorts if sparse and ages])
    claimed = [day for each in cohorts for day, cell in each.claims.items() if rough_number(cell)]
    return max(claimed + [each.sold_at for each in cohorts])


def _carried_down(cohorts: Sequence[_Cohort], at: int | None) -> Iterator[Any]:
    """A name in merged cells stands only in their first row."""
    name: Any = "product"
    for cohort in cohorts:
        if at is not None and text_of(cohort.line.cells[at]):
            name = cohort.line.cells[at]
        yield name

"""Leaves out the rows of a log that are plainly planned work."""

from dataclasses import replace
from itertools import islice

from monitor.errors import SourceError
from monitor.sources.autodetect.flags import Hints, row_flags
from monitor.sources.autodetect.roles import Roles
from monitor.sources.conversion import BATCH_ROWS
from monitor.sources.files.filters import RowFilter
from monitor.sources.files.grid import Grid
from monitor.sources.layout import Layout, heading_key
from monitor.sources.planned import Tally, listed
from monitor.sources.values.text import text_of


def choose_failures(
    grid: Grid, layout: Layout, roles: Roles, hints: Hints
) -> tuple[Hints, list[str]]:
    """The hints with that choice made, and what to tell the user of it."""
    everything, chosen = _tallies(grid, layout, roles, hints)
    filtered = set(map(heading_key, [*hints.keep, *hints.drop]))
    if any(
        each.planned and heading_key(each.heading) in filtered for each in everything.work_types()
    ):
        return hints, []  # The user has made the choice.
    types = next((each for each in chosen.work_types() if each.planned), None)
    if types is None or hints.keep_planned:
        return hints, []
    heading = types.heading
    if types.planned_rows == types.counts.total():
        raise SourceError(
            f"every row has {heading}={' or '.join(types.planned)}, which is preventive work or "
            "otherwise planned, so there is no failure to analyse; if these rows are failures, "
            "set --keep-planned"
        )
    if types.unknown or not all(types.unplanned):
        rest = types.counts.copy()
        for value in types.planned:
            del rest[value]
        how = (
            f"as with {row_flags('drop', heading, types.planned)}. "
            f"The others count as failures ({listed(rest)})"
        )
    else:
        how = f"as with {row_flags('keep', heading, types.unplanned)}"
    doubt = f"{types}, and are left out, {how}. If they are failures after all, set --keep-planned"
    return replace(hints, drop=hints.drop | {heading: types.planned}), [doubt]


def _tallies(grid: Grid, layout: Layout, roles: Roles, hints: Hints) -> tuple[Tally, Tally]:
    """Of the whole file's dated rows, and of those that the user lets through."""
    width, wanted = len(layout.headings), RowFilter(layout, hints.keep, hints.drop)
    mode = roles.column("mode")
    places = [column.place for column in (*roles.free, mode) if column]
    when = layout.place(roles.headings["failed_at"][0])
    rows = (
        cells
        for line in grid.lines()
        if text_of((cells := line.cells + [""] * (width - len(line.cells)))[when])
        not in ("", layout.headings[when])
    )
    everything, chosen = (Tally(layout.distinct_headings, places) for _ in range(2))
    while batch := list(islice(rows, BATCH_ROWS)):
        everything.add(batch)
        chosen.add(list(filter(wanted.passes, batch)))
    return everything, chosen

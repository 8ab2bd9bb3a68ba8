"""Finds the columns of a log of failures, and says where it had to guess."""

import re
from collections.abc import Iterator
from statistics import median

from monitor.errors import SourceError
from monitor.sources.autodetect.columns import FileColumn
from monitor.sources.autodetect.roles import GUESS, Match, Roles, matches
from monitor.sources.planned import counts_failures, sort_of
from monitor.sources.values.durations import DurationParser, unit_in
from monitor.sources.values.numbers import rough_number
from monitor.sources.values.spelling import month_named
from monitor.sources.values.times import TimeParser

_PARTS = {
    "year": (1900, 2199),
    "month": (1, 12),
    "day": (1, 31),
    "time": (0, 24),
    "minute": (0, 59),
}
_OF_ANY_TIME = frozenset(("date", "time", "day", "actual", "order", "work", "asset"))
_LONGEST_USUAL_STOP = 500  # hours
_TAG = re.compile(r"[^\W\d]+[ _./-]*\d[\w./-]*")


def find_asset(roles: Roles) -> None:
    if "asset" in roles.headings:
        return
    found = matches("asset", roles.free)
    # SAP's Equipment is often blank beside its Functional Loc., and a Unit may just say "hours".
    found.sort(key=lambda match: (match.column.share_filled < 0.5, len(match.column.counts) < 2))
    if not found:
        unnamed = [column for column in roles.free if _could_be_tags(column)]
        tags = [c for c in unnamed if all(_TAG.fullmatch(value) for value in c.counts)]
        if len(chosen := tags or unnamed) == 1:
            found = [Match(GUESS, chosen[0])]
    if found:
        roles.take("asset", found[0])


def _could_be_tags(column: FileColumn) -> bool:
    repeated = 2 <= len(column.counts) <= column.counts.total() / 2 and column.share_filled > 0.9
    return (
        repeated
        and column.concepts <= {"id", "name"}
        and column.holds("names")
        and not column.times
        and ("id" in column.concepts or not column.holds("numbers"))
    )


def find_times(roles: Roles) -> None:
    """The failure's date and the end of its downtime, each perhaps in several columns."""
    roles.find("in_service", "observed_from", "retired")
    if "failed_at" not in roles.headings:
        found = matches("failed_at", roles.free)
        found = [match for match in found if not _is_running_time(match.column, found)]
        # Maximo's date of failure is mostly left blank.
        fullest = max((match.column.share_filled for match in found), default=0)
        found.sort(key=lambda match: match.column.share_filled < fullest / 2)
        parts = _date_in_parts(roles.free)
        if parts and not (found and found[0].sure):
            roles.headings["failed_at"] = [column.heading for column in parts]
        elif found:
            roles.take("failed_at", found[0])
    start = roles.column("failed_at")
    if start is None:
        return
    if "restored_at" not in roles.headings:
        _find_end(roles, start)
    for role, own in (("failed_at", {"start", "failure", "stop"}), ("restored_at", {"end"})):
        day, named = roles.column(role), roles.headings.get(role, [])
        if day and role not in roles.given and len(named) in (1, 3) and not day.has_times:
            named += [column.heading for column in _time_of(day, own, roles.free)[:1]]
    if "restored_at" not in roles.headings and len(when := roles.headings["failed_at"]) in (2, 4):
        for match in matches("restored_at", roles.free, holds="times")[:1]:
            if match.column.concepts & {"end", "stop"}:  # "Repair time" is a length.
                roles.headings["restored_at"] = [*when[:-1], match.column.heading]


def _is_running_time(column: FileColumn, rivals: list[Match]) -> bool:
    """Hours of five digits pass for Excel's serial dates, but mostly of other years."""
    if column.concepts & {"time", "date"} != {"time"} or not column.holds("numbers"):
        return False
    dated = (each.column for each in rivals if "date" in each.column.concepts)
    years = {year for each in dated for year in each.years}
    return bool(years) and 2 * len(column.years & years) < len(column.years)


def _date_in_parts(columns: list[FileColumn]) -> list[FileColumn]:
    parts: list[FileColumn] = []
    for concept, (least, most) in _PARTS.items():
        fitting = (
            column
            for column in columns
            if concept in column.concepts
            and column not in parts
            and not column.concepts & {"end", "made", "install", "planned", "duration", "downtime"}
            and (concept not in ("time", "minute") or column.concepts == {concept})
            and (column.within(least, most) or (concept == "month" and _names_months(column)))
        )
        if (part := next(fitting, None)) is None:
            break
        parts.append(part)
    return parts if len(parts) == len(_PARTS) else parts[:3] if len(parts) > 2 else []


def _names_months(column: FileColumn) -> bool:
    return bool(column.counts) and all(map(month_named, column.counts))


def _find_end(roles: Roles, start: FileColumn) -> None:
    """A bare end counts only beside a start: that of a work order is the end of its paperwork."""
    twins = [Match(GUESS, c) for c in roles.free if c.title == start.title and c.dates]
    for match in matches("restored_at", roles.free) + twins:
        end = match.column
        paired = start.concepts & {"start", "stop", "failure"} or match in twins
        of_order = "actual" in end.concepts and "actual" not in start.concepts
        if not match.sure and (not paired or of_order):
            continue
        try:
            pairs = zip(start.parsed(TimeParser), end.parsed(TimeParser), strict=True)
            orders = [first <= last for first, last in pairs if first and last and first != last]
        except SourceError:
            orders = []  # The reader settles the order of day and month, or says why it cannot.
        if 2 * sum(orders) >= len(orders):
            roles.take("restored_at", match)
        elif "stop" in end.concepts and "failed_at" in roles.found:
            # The machine's stop and start, not those of the stoppage.
            roles.take("restored_at", roles.found["failed_at"])
            roles.take("failed_at", match)
        else:
            continue
        return


def _time_of(day: FileColumn, own: set[str], columns: list[FileColumn]) -> list[FileColumn]:
    """The columns that could hold this date's time of day, the likeliest first."""
    topic = day.concepts - _OF_ANY_TIME

    def fits(column: FileColumn) -> bool:
        said = column.concepts - _OF_ANY_TIME
        beside = column.place == day.place + 1
        return (
            column.times
            and said <= topic | own
            and column.strangers <= day.strangers
            and bool(said or beside or "end" not in own)
        )

    def likeness(column: FileColumn) -> tuple[int, bool, int]:
        distance = abs(column.place - day.place - 0.5)
        return -len(column.concepts & topic), "stop" in column.concepts - topic, round(2 * distance)

    return sorted(filter(fits, columns), key=likeness)


def find_details(roles: Roles) -> None:
    roles.find("downtime", "cost", "class", "meter")
    if "downtime" in roles.found and _is_age(roles.found["downtime"].column):
        roles.release("downtime")
    for match in () if "mode" in roles.given else matches("mode", roles.free):
        if match.column.counts and counts_failures(match.column.title, match.column.counts):
            continue
        types_of_work = all(map(sort_of, match.column.counts))
        if match.usual or not (types_of_work or (not match.sure and match.column.holds("numbers"))):
            roles.take("mode", match)
            break
    if "cost" not in roles.given and not ("cost" in roles.found and roles.found["cost"].sure):
        shares = [column.heading for column in roles.free if _is_share_of_cost(column)]
        if shares:
            roles.headings["cost"] = shares
    asset, group = roles.column("asset"), roles.found.get("class")
    if asset and group and not group.usual and len(roles.headings["asset"]) == 1:
        pairs = {pair for pair in zip(asset.texts, group.column.texts, strict=True) if all(pair)}
        if len(pairs) > 1.1 * len(asset.counts) or len(group.column.counts) >= len(asset.counts):
            roles.release("class")


def _is_age(column: FileColumn) -> bool:
    """A "Failure time" of weeks is how long the asset had run, not how long it stood."""
    if column.measured[0] - {"duration"} != {"failure", "time"}:
        return False
    try:
        hours = list(filter(None, column.parsed(DurationParser)))
    except SourceError:
        return False
    return bool(hours) and median(hours) > _LONGEST_USUAL_STOP


def _is_share_of_cost(column: FileColumn) -> bool:
    others = column.concepts - {"cost", "share", "part", "actual", "total", "work"}
    is_share = "cost" in column.concepts and column.concepts & {"share", "part"}
    return bool(is_share) and not others and column.holds("amounts")


def doubts(roles: Roles) -> Iterator[str]:
    for role, meaning in (("asset", "what failed"), ("failed_at", "the time of failure")):
        if match := roles.found.get(role):
            others = [each.column for each in matches(role, roles.free)[:4]]
            rivals = [repr(each.heading) for each in others if "planned" not in each.concepts]
            if not match.sure and (rivals or role == "asset"):
                yield (
                    f"{match.column.heading!r} is taken as {meaning}; --{role.replace('_', '-')} "
                    "COLUMN names another" + f", such as {' or '.join(rivals)}" * bool(rivals)
                )
    downtime = roles.column("downtime")
    if downtime and not unit_in(downtime.heading)[0] and not downtime.source.downtime_unit:
        numbers = [n for n in map(rough_number, downtime.cells) if n]
        if numbers and median(numbers) >= 5 and all(number % 1 == 0 for number in numbers):
            yield (
                f"{downtime.heading!r} names no unit and is read as hours; if it is in minutes, "
                "set --downtime-unit minutes"
            )

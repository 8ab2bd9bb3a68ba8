"""Tells planned work from failures, by the values of a column."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, Literal

from monitor.config.sources import Source
from monitor.sources.values.numbers import rough_number
from monitor.sources.values.parser import NO_VALUE
from monitor.sources.values.text import text_of
from monitor.sources.vocabulary import data, heading_is, heading_meaning, truth_of, work_meaning

MOST_VALUES = 60
"""A column with more is no list of codes."""

_Sort = Literal["plain", "code", "weak", "unplanned"]
_COUNT = re.compile(r"\d+([.,]0+)?")
_OF_PLANNED = frozenset(("preventive", "code", "planned", "routine"))
_OF_WORK = frozenset(("order", "work", "reported"))
_OTHER_TOPICS = frozenset(("status", "priority", "person", "shift", "cause", "mode"))
_OTHER_TOPICS |= {"area", "place", "asset", "part", "product"}


@dataclass(frozen=True)
class WorkTypes:
    """A column that says, or may say, what kind of work each row is."""

    heading: str
    counts: Counter[str]
    planned: list[str] = field(default_factory=list)
    unplanned: list[str] = field(default_factory=list)

    @property
    def planned_rows(self) -> int:
        return sum(self.counts[value] for value in self.planned)

    @property
    def unknown(self) -> list[str]:
        return [value for value in self.counts if value not in (*self.planned, *self.unplanned)]

    def __str__(self) -> str:
        named = listed(Counter({value: self.counts[value] for value in self.planned}))
        return (
            f"{self.planned_rows:,} of {self.counts.total():,} rows are planned work or no "
            f"failure, by the column {self.heading!r} ({named})"
        )


def listed(counts: Counter[str]) -> str:
    shown = (
        f"{value[:60] or 'empty'}: {rows:,}" for value, rows in counts.most_common(MOST_VALUES)
    )
    return ", ".join(shown) + ", ..." * (len(counts) > MOST_VALUES)


class Tally:
    """Counts the values of those columns that turn out to have few."""

    def __init__(self, headings: Sequence[str], places: Iterable[int]) -> None:
        self._headings = headings
        self._cells = {at: Counter[Any]() for at in places}

    def add(self, rows: Sequence[Sequence[Any]]) -> None:
        for at, counts in list(self._cells.items()):
            try:
                counts.update(map(itemgetter(at), rows))
            except TypeError:  # an array or a document
                del self._cells[at]
            else:
                if len(counts) > 2 * MOST_VALUES:
                    del self._cells[at]

    def columns(self) -> Iterator[tuple[str, Counter[str]]]:
        for at, cells in self._cells.items():
            spellings: dict[str, str] = {}
            counts = Counter[str]()
            for cell, rows in cells.most_common():
                text = text_of(cell)
                counts[spellings.setdefault(text.casefold(), text)] += rows
            if any(counts) and len(counts) <= MOST_VALUES:
                yield self._headings[at], counts

    def work_types(self, *, any_type: bool = False) -> list[WorkTypes]:
        """The most telling first. With `any_type`, a heading as bare as "Type" is suspected too."""
        found = (_judged(heading, counts, any_type) for heading, counts in self.columns())
        return sorted(
            filter(None, found),
            key=lambda t: (bool(t.planned and t.unplanned), bool(t.unplanned), t.planned_rows),
            reverse=True,
        )

    def warnings(self, source: Source) -> Iterator[str]:
        """For rows that are all read as failures, in spite of what their other columns say."""
        kept, dropped = (rules.get("failures", {}) for rules in (source.keep, source.drop))
        chosen = {heading.casefold() for heading in kept}
        settled = chosen | {heading.casefold() for heading in dropped}
        of_assets = [h for each in source.columns.get("assets", {}).values() for h in each]
        types = self.work_types(any_type=source.by_flags)
        types = [each for each in types if each.heading not in of_assets]
        planned = [each for each in types if each.planned]
        if any(each.heading.casefold() in chosen for each in planned):
            return  # The user has asked for them by name.
        for each in planned[:1]:
            advice = source.leaving_out(each.heading, each.planned)
            yield f"{each}, and count as failures; to leave them out, {advice}"
        is_open = not planned and settled.isdisjoint(each.heading.casefold() for each in types)
        for each in types if is_open else ():
            if any(each.unknown) and len(each.counts) > 1:
                yield (
                    f"every row counts as a failure, whatever its {each.heading!r} "
                    f"({listed(each.counts)}); if some are planned work, "
                    + source.leaving_out(each.heading, ["VALUE"])
                )
        for heading, counts in self.columns():
            if source.by_flags and counts_failures(heading, counts):
                several = sum(n for value, n in counts.items() if (rough_number(value) or 0) > 1)
                if several:
                    yield f"a row counts as one failure, though {heading!r} is more in {several:,}"
            if void := _cancellations(heading, counts):
                rows = sum(counts[value] for value in void)
                advice = source.leaving_out(heading, void)
                yield f"cancelled orders count as failures ({rows:,}); to leave them out, {advice}"


def _cancellations(heading: str, counts: Counter[str]) -> list[str]:
    """The values of a status, or of a flag such as SAP's for deletion, that void a row."""
    if work_meaning(heading).is_just("cancelled"):
        return [value for value in counts if truth_of(value)]
    is_status = "status" in heading_meaning(heading).concepts
    return [value for value in counts if is_status and work_meaning(value).is_just("cancelled")]


def _judged(heading: str, counts: Counter[str], any_type: bool) -> WorkTypes | None:
    topics = heading_meaning(heading).concepts
    if heading_is("unrelated", heading):
        return None
    of_failure = heading_is("of_failure", heading)
    if not of_failure and (flag := _as_flag(heading, counts)):
        return flag
    if counts_failures(heading, counts):
        zeros = [value for value in counts if rough_number(value) == 0]
        others = [value for value in counts if rough_number(value)]
        return WorkTypes(heading, counts, zeros, others) if zeros else None
    if sap := _as_sap(heading, counts, topics):
        return sap
    sorts = {value: sort_of(value) for value in counts}
    found = set(sorts.values())
    of_mode = {"failure", "kind"} <= topics and not heading_is("of_any_event", heading)
    elsewhere = of_failure or of_mode or bool(topics & _OTHER_TOPICS)
    of_work = "kind" in topics and bool(topics & _OF_WORK) and not elsewhere
    # A department may be called Maintenance Services.
    of_people = topics & {"area", "person"} and "kind" not in topics and "unplanned" not in found
    trusted = set() if of_people else {"plain"}
    afternoon = "AM" in map(str.upper, counts) and "unplanned" not in found
    if "person" not in topics and not afternoon:
        alone = all(sort for value, sort in sorts.items() if value) and not elsewhere
        beside = bool(found & {"plain", "unplanned"})
        if beside or alone or ("kind" in topics and not elsewhere):
            trusted.add("code")
        if not elsewhere and (beside or alone or of_work or found & trusted):
            trusted.add("weak")
    planned = [value for value, sort in sorts.items() if sort in trusted]
    unplanned = [value for value, sort in sorts.items() if sort == "unplanned"]
    hinted = bool(found - {None}) and not afternoon
    suspected = not elsewhere and (hinted or (any_type and "kind" in topics))
    # Where Breakdown is one reason for a stop, the other reasons may be no failures.
    suspected |= any_type and "cause" in topics and bool(unplanned)
    return (
        WorkTypes(heading, counts, planned, unplanned) if planned or of_work or suspected else None
    )


def sort_of(value: str) -> _Sort | None:
    concepts, strangers = work_meaning(value)
    if "negation" in concepts:
        if strangers or not concepts & (_OF_PLANNED | {"failure"}):
            return None
        return "plain" if "failure" in concepts else "unplanned"
    if "corrective" in concepts:
        return "unplanned" if strangers <= 2 else None
    if "failure" in concepts:
        return None if strangers or concepts & _OF_PLANNED else "unplanned"
    if "preventive" in concepts and strangers <= 2:
        return "plain"
    if strangers or re.search(r"\d", value) or not concepts & _OF_PLANNED:
        return None
    if len(concepts) > 1:
        return "plain"
    return "code" if "code" in concepts else "weak"


def _as_flag(heading: str, counts: Counter[str]) -> WorkTypes | None:
    """A column such as `preventive` or `Is fault`, of yes and no."""
    truths = {value: truth_of(value) for value in counts}
    if None in truths.values() or not any(truths.values()):
        return None
    yes = [value for value, truth in truths.items() if truth]
    # A blank is a no only beside a tick, as in SAP.
    no = [value for value in counts if value not in yes and (value or len(counts) == 2)]
    sort = sort_of(heading)
    if heading_meaning(heading).is_just("failure"):
        sort = "unplanned"
    if sort == "unplanned" and not re.search("emerg|repa", heading.casefold()):
        return WorkTypes(heading, counts, no, yes)
    if sort in ("plain", "code") or work_meaning(heading).is_just("planned"):
        return WorkTypes(heading, counts, yes, no)
    return None


def counts_failures(heading: str, values: Iterable[str]) -> bool:
    """A column such as `Failures` or `Fault count`. A `Fault no` of 0 is only a code."""
    topics, strangers = heading_meaning(heading)
    if strangers or not topics <= {"failure", "quantity", "id", "total"}:
        return False
    of_failures = work_meaning(heading).concepts & {"failure", "corrective"}
    named = heading_is("of_count", heading) or (of_failures and "quantity" in topics)
    numbers = (_COUNT.fullmatch(value) for value in values if value.lower() not in NO_VALUE)
    return bool(named) and all(numbers)


def _as_sap(heading: str, counts: Counter[str], topics: frozenset[str]) -> WorkTypes | None:
    codes = {value: value.upper() for value in counts if value}
    is_order = any(re.fullmatch(r"PM0\d|YB?A\d+", code) for code in codes.values())
    is_notification = "kind" in topics and topics & _OF_WORK and "M2" in codes.values()
    if topics & _OTHER_TOPICS or not (is_order or is_notification):
        return None
    known = {sort: names.split() for sort, names in data("work")["sap"].items()}
    if not set(codes.values()) <= {code for names in known.values() for code in names}:
        return WorkTypes(heading, counts)  # The site has its own numbering.
    planned, unplanned = (
        [value for value, code in codes.items() if code in known[sort]]
        for sort in ("planned", "unplanned")
    )
    return WorkTypes(heading, counts, planned, unplanned)

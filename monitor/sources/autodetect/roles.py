"""Gives a file's columns their roles, by their headings and by what they hold."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from monitor.domain.records import COLUMNS
from monitor.sources.autodetect.columns import FileColumn
from monitor.sources.layout import heading_key, measure_key
from monitor.sources.vocabulary import data

_USUAL, _SURE, _SURE_WITH_MORE, _LIKELY, _LIKELY_WITH_MORE, _UNFIT = range(6)
GUESS = (_UNFIT, 0, 0, 0)
"""The rank of a column that only its cells speak for."""
_NEEDED = ("failed_at", "sold_at", "claimed_at", "date")


class Match(NamedTuple):
    rank: tuple[int, int, int, int]
    column: FileColumn

    @property
    def usual(self) -> bool:
        return self.rank[0] == _USUAL

    @property
    def sure(self) -> bool:
        return self.rank[0] <= _SURE


def usual_headings(role: str) -> list[str]:
    declared = next((column.headings for name, column in COLUMNS if name == role), "")
    listed = declared or data("roles").get(role, {}).get("exact", "")
    return [heading.strip() for heading in listed.split(",") if heading]


def all_usual_headings() -> list[str]:
    roles = {*data("roles"), *(name for name, _ in COLUMNS)}
    return [heading for role in sorted(roles) for heading in usual_headings(role)]


def matches(role: str, columns: Iterable[FileColumn], holds: str | None = None) -> list[Match]:
    """The columns that could play the role, the likeliest first."""
    rule = data("roles").get(role, {})
    usual = [heading_key(heading) for heading in usual_headings(role)]
    content = holds or rule.get("holds")
    found = []
    for column in columns:
        key = (measure_key if role in ("cost", "downtime") else heading_key)(column.title)
        rank = (_USUAL, usual.index(key), 0) if key in usual else _rank(role, rule, column)
        if rank is None:
            continue
        is_usual = rank[0] == _USUAL
        if content == "times":
            fits = column.times
        else:
            fits = (is_usual and content in ("names", "codes")) or column.holds(content)
        if fits:
            found.append(Match((*rank, column.place), column))
        elif role in _NEEDED and not column.times and (is_usual or column.concepts == {"date"}):
            # A last resort, so that what is wrong with its cells is said.
            found.append(Match((_UNFIT, 0, 0, column.place), column))
    return sorted(found, key=lambda match: (not match.column.counts, match.rank))


def _rank(role: str, rule: dict[str, Any], column: FileColumn) -> tuple[int, int, int] | None:
    concepts, strangers = (
        column.measured if role == "downtime" else (column.concepts, column.strangers)
    )
    neutral, never = (set(rule.get(key, "").split()) for key in ("neutral", "never"))
    ranks = []
    for tier, key in ((_SURE, "sure"), (_LIKELY, "likely")):
        for order, pattern in enumerate(rule.get(key, ())):
            wanted = set(pattern.split()) - {"!"}
            others = concepts - wanted
            more = strangers + len(others - neutral)
            if wanted <= concepts and not others & never and not (more and "!" in pattern):
                ranks.append((tier + bool(more), order, more))
    return min(ranks, default=None)


class Roles:
    """Those that the user gave stand, and no column plays two roles."""

    def __init__(self, columns: Sequence[FileColumn], given: dict[str, list[str]]) -> None:
        self.columns, self.given = columns, given
        self.headings = dict(given)
        self.found: dict[str, Match] = {}

    @property
    def free(self) -> list[FileColumn]:
        taken = [self._named(each) for named in self.headings.values() for each in named]
        return [column for column in self.columns if column not in taken]

    def find(self, *roles: str) -> None:
        for role in roles:
            if role not in self.headings:
                for match in matches(role, self.free)[:1]:
                    self.take(role, match)

    def take(self, role: str, match: Match) -> None:
        self.headings[role], self.found[role] = [match.column.heading], match

    def is_sure(self, role: str) -> bool:
        return self.found[role].sure if role in self.found else bool(self.headings.get(role))

    def release(self, role: str) -> None:
        del self.headings[role], self.found[role]

    def column(self, role: str) -> FileColumn | None:
        """The role's first column."""
        return next(map(self._named, self.headings.get(role, ())), None)

    def _named(self, heading: str) -> FileColumn | None:
        exact = [column for column in self.columns if column.heading == heading]
        alike = (c for c in self.columns if heading_key(c.heading) == heading_key(heading))
        return next(iter(exact or alike), None)

    def named(self, *roles: str) -> dict[str, list[str]]:
        return {role: self.headings[role] for role in roles if role in self.headings}

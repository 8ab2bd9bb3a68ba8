"""Finds a feed's columns among the headings of a query or a file."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from monitor.config.sources import Source
from monitor.domain.records import Feed
from monitor.errors import SourceError
from monitor.sources.values.amounts import CURRENCY
from monitor.sources.values.durations import unit_in
from monitor.sources.values.text import text_of

_MOST_SHOWN = 30


def heading_key(heading: Any) -> str:
    """What is left of a heading without letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text_of(heading)).casefold()))


def measure_key(heading: str) -> str:
    """The same without a unit, so that `Downtime (min)` and `cost_eur` give plain names."""
    return heading_key(CURRENCY.sub("", unit_in(heading)[1].lower()))


def nearest(name: str, headings: Iterable[str], cutoff: float = 0.5) -> str | None:
    by_key = {heading_key(heading): heading for heading in headings}
    near = difflib.get_close_matches(heading_key(name), by_key, n=1, cutoff=cutoff)
    return by_key[near[0]] if near else None


def wanted_headings(source: Source, feed: Feed) -> dict[str, tuple[str, ...]]:
    """For each column that the feed may read, the headings that it is made of."""
    mapped, constants = source.columns.get(feed.name, {}), source.constants.get(feed.name, {})
    wanted = {name: mapped.get(name, (name,)) for name in feed.columns if name not in constants}
    return {name: headings for name, headings in wanted.items() if headings}


@dataclass(frozen=True)
class Layout:
    headings: tuple[str, ...]
    positions: dict[str, tuple[int, ...]]
    """Where each of the feed's columns stands; in several places when it is joined."""
    spares: dict[str, int] = field(default_factory=dict)
    """Where to look when a column is empty."""

    @classmethod
    def find(cls, header: Sequence[Any], source: Source, feed: Feed) -> "Layout":
        layout = cls(tuple(map(text_of, header)), {})
        mapped = source.columns.get(feed.name, {})
        taken = {heading_key(heading) for headings in mapped.values() for heading in headings}
        present = set(map(heading_key, header))
        for name, headings in wanted_headings(source, feed).items():
            key = heading_key(name)
            if name in feed.details and name not in mapped:
                measured = feed.columns[name].kind in ("amount", "duration") and key not in present
                key_of = measure_key if measured else heading_key
                found = [
                    at
                    for at, given in enumerate(layout.headings)
                    if key_of(given) == key and heading_key(given) not in taken
                ]
                if len(found) == 1:
                    layout.positions[name] = tuple(found)
            elif name in mapped or name in feed.required or (key in present and key not in taken):
                advice = ""
                if name not in mapped:
                    advice = f"Map it with columns.{feed.name}.{name}"
                    advice = f"Name it with AS {name}" if source.url else advice
                layout.positions[name] = tuple(layout.place(each, advice) for each in headings)
        for name, heading in source.or_else.get(feed.name, {}).items():
            if len(layout.positions.get(name, ())) != 1:
                raise SourceError(f"or_else.{feed.name}.{name} needs {name} to be one column")
            if not layout.lacks(heading, source):
                layout.spares[name] = layout.place(heading)
        return layout

    def lacks(self, heading: str, source: Source) -> bool:
        """It is not there, and need not be."""
        absent = heading_key(heading) not in map(heading_key, self.headings)
        return absent and heading in source.optional

    @property
    def distinct_headings(self) -> list[str]:
        """One that is there twice, or is empty, has its number among its kind: `Date#2`."""
        seen = Counter[str]()
        distinct = []
        for heading in self.headings:
            seen[heading] += 1
            numbered = not heading or self.headings.count(heading) > 1
            distinct.append(f"{heading}#{seen[heading]}" if numbered else heading)
        return distinct

    def place(self, heading: str, advice: str = "") -> int:
        exact = [at for at, given in enumerate(self.headings) if given == heading]
        if not exact and heading in (distinct := self.distinct_headings):
            return distinct.index(heading)
        key = heading_key(heading) or None
        found = exact or [at for at, given in enumerate(self.headings) if heading_key(given) == key]
        if len(found) > 1:
            raise SourceError(
                f"{len(found)} columns are named {heading!r}; the second is '{heading}#2'"
            )
        if found:
            return found[0]
        named = [given[:60] for given in self.headings if given]
        near = nearest(heading, named)
        listed = ", ".join(map(repr, named[:_MOST_SHOWN])) + ", ..." * (len(named) > _MOST_SHOWN)
        hint = f"; did you mean {near!r}?" if near else "."
        raise SourceError(
            f"there is no column {heading!r}{hint} The columns are {listed}"
            + (f". {advice}" if advice else "")
        )

    def near_misses(self, source: Source, feed: Feed) -> list[str]:
        """Warnings of unread columns that look like misspelt optional ones."""
        used = {at for places in self.positions.values() for at in places}
        spare = [heading for at, heading in enumerate(self.headings) if at not in used]
        absent = [name for name in wanted_headings(source, feed) if name not in self.positions]
        return [
            f"the column {near!r} is not read, since another has the same name"
            if list(map(heading_key, spare)).count(heading_key(near)) > 1
            else f"the column {near!r} is not read; is it meant to be {name!r}?"
            for name in absent
            if (near := nearest(name, spare, cutoff=0.8))
        ]

    def unread(self) -> list[int]:
        """The places that no column takes, and that of the mode."""
        taken = {at for name, places in self.positions.items() if name != "mode" for at in places}
        return [at for at in range(len(self.headings)) if at not in taken]

    def named(self) -> dict[str, str]:
        return {
            name: " + ".join(self.headings[at] for at in places)
            for name, places in self.positions.items()
        }

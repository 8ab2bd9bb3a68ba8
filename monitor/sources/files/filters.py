"""`keep` and `drop`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from monitor.sources.layout import Layout
from monitor.sources.planned import MOST_VALUES, listed
from monitor.sources.values.text import text_of

_Rules = Mapping[str, Sequence[str]]


class RowFilter:
    def __init__(self, layout: Layout, keep: _Rules, drop: _Rules) -> None:
        self._keep, self._drop = (
            {
                layout.place(heading): {text_of(value).casefold() for value in values}
                for heading, values in rules.items()
            }
            for rules in (keep, drop)
        )
        self.places = [*self._keep, *self._drop]
        self._unmatched = {layout.place(heading): (heading, Counter[str]()) for heading in keep}

    def passes(self, cells: Sequence[Any]) -> bool:
        kept = True
        for at, values in self._keep.items():
            text = text_of(cells[at])
            if text.casefold() in values:
                self._unmatched.pop(at, None)
                continue
            kept = False
            if at in self._unmatched:
                seen = self._unmatched[at][1]
                if text in seen or len(seen) <= MOST_VALUES:
                    seen[text] += 1
        return kept and not any(
            text_of(cells[at]).casefold() in values for at, values in self._drop.items()
        )

    def misses(self) -> Iterator[str]:
        """Of each column in which `keep` has matched no row so far."""
        for heading, seen in self._unmatched.values():
            if seen:
                yield f"the column {heading!r} has none of the values to keep, only {listed(seen)}"

"""What the records cannot settle, each with the setting or the correction that would."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import combinations

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.config import Config
from monitor.config.analysis import ClassSettings
from monitor.domain.bunches import find_bunches, find_repeats
from monitor.domain.histories import Floats
from monitor.domain.meters import Verdict, read_meter
from monitor.domain.records import Asset, Failure, Record
from monitor.domain.register import Succession, contradictions, merged_entry, succession_of
from monitor.domain.units import DAY, HOUR, moment
from monitor.text.wording import count, some

_STAMP, _RESTORED, _METER = range(3)

Found = Iterator[tuple[str, str]]
"""The name of the source to look at, and the doubt in words."""


@dataclass(frozen=True)
class _Life:
    """One holder of a tag."""

    name: str
    entry: Asset
    settings: ClassSettings
    source: str
    failures: Floats
    """In order of time, with the columns `_STAMP`, `_RESTORED` and `_METER`."""


class Doubts:
    """Keeps the register, and three numbers for each failure."""

    def __init__(self, config: Config, as_of: datetime) -> None:
        self._config, self._as_of = config, as_of
        self._rows: dict[str, dict[Asset, str]] = defaultdict(dict)
        self._failures: dict[str, dict[str, array[float]]] = defaultdict(dict)

    def add(self, source: str, record: Record) -> None:
        if isinstance(record, Asset):
            self._rows[record.asset].setdefault(msgspec.structs.replace(record, id=None), source)
        elif isinstance(record, Failure) and record.failed_at <= self._as_of:
            numbers = self._failures[record.asset].setdefault(source, array("d"))
            numbers.append(record.failed_at.timestamp())
            numbers.append((record.restored_at or record.failed_at).timestamp())
            numbers.append(math.nan if record.meter is None else record.meter)

    def found(self) -> list[tuple[str, str]]:
        return [
            *self._of_clashes(),
            *self._of_replacements(),
            *self._of_bunches(),
            *self._of_repeats(),
            *self._of_meters(),
        ]

    @cached_property
    def successions(self) -> dict[str, Succession]:
        found = {}
        for tag in sorted(self._rows.keys() | self._failures.keys()):
            rows = sorted(self._rows.get(tag, ()), key=msgspec.json.encode)
            failed_at = list(map(moment, self._table(tag)[:, _STAMP])) if len(rows) > 1 else []
            found[tag] = succession_of(tag, rows, failed_at, self._config.timezone, self._as_of)
        return found

    def _table(self, tag: str) -> Floats:
        numbers = np.concatenate([np.empty(0), *self._failures.get(tag, {}).values()])
        table = numbers.reshape(-1, 3)
        return np.asarray(table[np.argsort(table[:, _STAMP], kind="stable")])

    @cached_property
    def _lives(self) -> list[_Life]:
        lives = []
        for tag, sources in sorted(self._failures.items()):
            rest, source = self._table(tag), max(sources, key=lambda name: len(sources[name]))
            for holder in self.successions[tag].holders:
                end = holder.replaced_at.timestamp() if holder.replaced_at else math.inf
                own, rest = np.split(rest, [rest[:, _STAMP].searchsorted(end)])
                entry, _ = merged_entry(tag, holder.rows)
                class_name = entry.asset_class or self._config.analysis.default_class
                lives.append(
                    _Life(holder.name, entry, self._config.for_class(class_name), source, own)
                )
        return lives

    @cached_property
    def _bunches(self) -> Floats:
        """A row for each, with its first and last stamp."""
        stamps = np.concatenate([[], *(life.failures[:, _STAMP] for life in self._lives)])
        return np.array(find_bunches(stamps)).reshape(-1, 2)

    def _bunch_of(self, stamps: Floats) -> NDArray[np.intp]:
        """Each one's row in `_bunches`, or -1."""
        begun = self._bunches[:, 0].searchsorted(stamps, side="right")
        over = self._bunches[:, 1].searchsorted(stamps)
        return np.where(begun > over, over, -1)

    def _day(self, stamp: float) -> str:
        return f"{moment(stamp).astimezone(self._config.timezone):%Y-%m-%d}"

    def _of_clashes(self) -> Found:
        clashes: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for tag in self.successions if len(self._config.sources) > 1 else ():
            for pair in {tuple(sorted(pair)) for pair in self._clashing_sources(tag)}:
                clashes[pair].append(tag)
        for (one, other), tags in sorted(clashes.items()):
            if all(self._config.sources[name].prefix is None for name in (one, other)):
                yield (
                    other,
                    f"the sources {one!r} and {other!r} clash over {some(tags, 'tag')}: each has "
                    "its own account of the machine, and the two count as one asset. To keep them "
                    f'apart, set prefix = "{other}/" in [sources.{other}]; if they are one, '
                    'set prefix = ""',
                )

    def _clashing_sources(self, tag: str) -> Iterator[tuple[str, str]]:
        sources = self._rows.get(tag, {})
        for holder in self.successions[tag].holders:
            for one, other in combinations(holder.rows, 2):
                differing = {"class", "name", "in_service"} & {*contradictions(one, other)}
                if differing and sources[one] != sources[other]:
                    yield sources[one], sources[other]
        days = {
            source: np.unique(np.asarray(numbers)[_STAMP::3] // DAY)
            for source, numbers in self._failures.get(tag, {}).items()
        }
        # One system that took over from another, or that repeats it, tells of the same machine.
        for (first, these), (second, those) in combinations(days.items(), 2):
            overlap = these[0] < those[-1] and those[0] < these[-1]
            if overlap and 2 * len(np.intersect1d(these, those)) <= min(len(these), len(those)):
                yield first, second

    def _of_replacements(self) -> Found:
        twice = {
            tag: self._rows[tag][one]
            for tag, succession in self.successions.items()
            for holder in succession.holders
            for one, other in combinations(holder.rows[:20], 2)
            if "in_service" in contradictions(one, other)
            and self._rows[tag][one] == self._rows[tag][other]
        }
        if twice:
            yield (
                twice[min(twice)],
                f"the register gives {some(twice, 'tag')} two in_service dates, and only one is "
                "used. If a replacement took the tag, give the earlier row its 'retired' date",
            )
        outlived = {
            life.name: life.source
            for life in self._lives
            if life.entry.retired
            and np.sum(life.failures[:, _STAMP] >= life.entry.retired.timestamp() + DAY) > 1
        }
        if outlived:
            yield (
                outlived[min(outlived)],
                f"the failures of {some(outlived, 'retired asset')} go on, and are rejected. If a "
                "replacement took the tag, give it a row of its own in the assets feed, with its "
                "in_service date, and it will be watched",
            )

    def _of_bunches(self) -> Found:
        if not len(self._bunches):
            return
        sizes, by_source = np.zeros(len(self._bunches), int), Counter[str]()
        for life in self._lives:
            places = self._bunch_of(life.failures[:, _STAMP])
            np.add.at(sizes, places[places >= 0], 1)
            by_source[life.source] += int(np.sum(places >= 0))
        source, largest = max(by_source, key=by_source.__getitem__), sizes.argmax()
        where = f" in {len(sizes):,} bunches, {sizes[largest]:,} of them" * (len(sizes) > 1)
        setting = self._config.sources[source].setting("failed_at")
        yield (
            source,
            f"{sizes.sum():,} failures are stamped seconds apart{where} on "
            f"{self._day(self._bunches[largest, 0])}, as by an import. Those of one asset in a "
            "bunch count as one incident; if another column has their real times, read "
            f"{setting} from it",
        )

    def _of_repeats(self) -> Found:
        histories = defaultdict(list)
        for life in self._lives:
            stamps, restored = life.failures[:, _STAMP], life.failures[:, _RESTORED]
            gaps, places = np.diff(stamps), self._bunch_of(stamps)
            bunched = (places[1:] >= 0) & (places[1:] == places[:-1])
            down = stamps[1:] <= restored[:-1]
            merged = bunched | down | (gaps <= life.settings.merge_within.total_seconds())
            histories[life.source].append(gaps[~merged])
        for source, own in sorted(histories.items()):
            if repeats := find_repeats(own):
                span = _span(timedelta(seconds=repeats.within))
                setting = self._config.sources[source].setting("merge_within", span)
                yield (
                    source,
                    f"{repeats.records:,} failures come within {span} of the same asset's last, "
                    "far more than by chance, and each counts. If they are repeated calls for one "
                    f"failure, set {setting}",
                )

    def _of_meters(self) -> Found:
        odd: dict[str, list[str]] = defaultdict(list)
        for life in self._lives:
            if life.settings.clock == "meter":
                odd[life.source] += self._odd_readings(life)
        for source, examples in sorted(odd.items()):
            if examples:
                yield (
                    source,
                    f"{count(len(examples), 'meter reading')} at odds with the neighbouring ones, "
                    f"such as {examples[0]}. Correct 'meter' in the source if that is wrong",
                )

    def _odd_readings(self, life: _Life) -> Iterator[str]:
        points = life.failures[~np.isnan(life.failures[:, _METER])][:, [_STAMP, _METER]]
        entry = life.entry
        from_new = entry.in_service and not (entry.observed_from or life.settings.observed_from)
        if from_new and entry.in_service:
            start = entry.in_service.timestamp()
            points = np.vstack([[start, 0.0], points[points[:, 0] > start]])
        for column in (0, 1):
            points = points[np.diff(points[:, column], prepend=-math.inf) != 0]
        verdicts = read_meter(*points.T, from_new=bool(from_new)).verdicts
        for place in np.flatnonzero(verdicts):
            # Later readings bear a reset out.
            if verdicts[place] != Verdict.RESET or place == len(verdicts) - 1:
                stamp, reading = points[place]
                yield (
                    f"{reading:,.10g} of {life.name!r} on {self._day(stamp)}, "
                    f"taken as {Verdict(verdicts[place]).meaning}"
                )


def _span(span: timedelta) -> str:
    """As the configuration writes it."""
    seconds = span.total_seconds()
    size, unit = next(each for each in ((DAY, "d"), (HOUR, "h"), (60, "m")) if seconds >= each[0])
    return f"{seconds / size:g}{unit}"

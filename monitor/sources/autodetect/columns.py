"""What each column of a file holds, judging by a sample of its cells."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from monitor.config.sources import Source
from monitor.errors import SourceError
from monitor.sources.files.periods import read_labels
from monitor.sources.layout import Layout
from monitor.sources.values.amounts import AmountParser
from monitor.sources.values.durations import DurationParser, unit_in
from monitor.sources.values.numbers import rough_number
from monitor.sources.values.parser import NO_VALUE, Parser, Reading
from monitor.sources.values.spelling import plain_day
from monitor.sources.values.text import text_of
from monitor.sources.vocabulary import heading_meaning, truth_of, words_of

_TRIED = 200
_MOST_CODES = 50
_ANY_TIME = re.compile(r"[ T](?!00?:00)\d\d?[:h]\d\d")
_TIME_OF_DAY = re.compile(
    r"(오[전후] ?)?([01]?\d|2[0-4])[:h]\d\d(:\d\d(\.\d+)?)?( ?[ap]\.?m\.?)?", re.I
)
_HHMMSS = re.compile(r"([01]\d|2[0-3])[0-5]\d[0-5]\d|240000")
_SHARE_OF_DAY = re.compile(r"0([.,]\d+)?")
_OF_DATES = frozenset(("date", "time", "start", "end", "created", "month"))
_OF_SPANS = frozenset(("hours", "hrs", "horas", "heures", "between"))


def _outlasts_a_day(cell: Any) -> bool:
    if isinstance(cell, timedelta):
        return cell > timedelta(days=1)
    hours = re.match(r"(\d{2,6}):\d\d", text_of(cell))
    return hours is not None and int(hours[1]) > 24


class FileColumn:
    def __init__(self, heading: str, place: int, cells: list[Any], source: Source) -> None:
        self.heading, self.place, self.cells, self.source = heading, place, cells, source
        self.texts = [text_of(cell) for cell in cells]
        self.counts = Counter(text for text in self.texts if text.lower() not in NO_VALUE)
        self.title = re.sub(r"#\d+$", "", heading)
        self.concepts, self.strangers = heading_meaning(self.title)

    @cached_property
    def measured(self) -> tuple[frozenset[str], int]:
        """The heading's meaning, with its unit of time as the concept `duration`."""
        unit, rest = unit_in(self.title)
        concepts, strangers = heading_meaning(rest)
        return (concepts | {"duration"}, strangers) if unit and concepts else (concepts, strangers)

    @property
    def share_filled(self) -> float:
        return self.counts.total() / max(len(self.cells), 1)

    def holds(self, content: str | None) -> bool:
        """`content` is a `holds` of the vocabulary's roles."""
        tests: dict[str | None, Callable[[], bool]] = {
            "names": lambda: not self.dates and self._mostly(lambda cell: len(text_of(cell)) < 80),
            "codes": lambda: self.holds("names") and self._has_few_values(),
            "dates": lambda: self.dates,
            "periods": lambda: self.dates or bool(read_labels(self._tried, None)),
            "numbers": lambda: self._mostly(lambda cell: rough_number(cell) is not None),
            "amounts": lambda: self._reads_as(AmountParser) and set(self.counts) != {"0"},
            "durations": lambda: self._reads_as(DurationParser) and not self.is_flag,
            None: lambda: True,
        }
        return tests[content]()

    @cached_property
    def dates(self) -> bool:
        """Bare numbers are dates only under a heading that says so."""
        numbers = bool(self.concepts & _OF_DATES) and not self.concepts & {"id", "cost", "duration"}
        numbers &= _OF_SPANS.isdisjoint(words_of(self.title))
        return not self.times and self._mostly(
            lambda cell: any(plain_day(cell, order, numbers=numbers) for order in ("dmy", "mdy"))
        )

    @cached_property
    def times(self) -> bool:
        """Times of day, with no date. "Hours" are a length, unless as in "Time (hrs)"."""
        if "time" not in (words := words_of(self.title)) and _OF_SPANS.intersection(words):
            return False
        if self.concepts & {"time", "date"} == {"time"} and self._numbers_are_times():
            return True
        if sum(map(_outlasts_a_day, self._tried)) > 0.05 * len(self._tried):
            return False
        return self._mostly(
            lambda cell: (
                isinstance(cell, time | timedelta)
                or (isinstance(cell, datetime) and cell.year < 1900)
                or _TIME_OF_DAY.fullmatch(text_of(cell))
            )
        )

    @cached_property
    def years(self) -> set[int]:
        days = (plain_day(c, order, numbers=True) for c in self._tried for order in ("dmy", "mdy"))
        return {day.year for day in days if day}

    @property
    def has_times(self) -> bool:
        return self._mostly(lambda cell: _ANY_TIME.search(text_of(cell)))

    @property
    def is_flag(self) -> bool:
        return len(self.cells) > 3 and all(truth_of(text) is not None for text in self.counts)

    def within(self, least: int, most: int) -> bool:
        return self._mostly(
            lambda c: (text := text_of(c)).isdecimal() and least <= int(text) <= most
        )

    def parsed(self, kind: type[Parser], cells: Sequence[Any] | None = None) -> list[Any]:
        """Raises what would stop the feed."""
        unsaid: list[str] = []
        reading = Reading(self.source, ZoneInfo("UTC"), ".", unsaid.append, unsaid.append)
        parser = kind(self.heading, reading, lambda: iter([self.cells]), required=False)
        return parser.convert(self.cells if cells is None else cells).values

    @cached_property
    def _tried(self) -> list[Any]:
        filled = [
            cell
            for cell, text in zip(self.cells, self.texts, strict=True)
            if text in self.counts and (text.strip("0./-: ") or text == "0" or ":" in text[:3])
        ]
        return filled[:: max(1, len(filled) // _TRIED)]

    def _mostly(self, fits: Callable[[Any], object]) -> bool:
        return 2 * sum(bool(fits(cell)) for cell in self._tried) > len(self._tried)

    def _numbers_are_times(self) -> bool:
        """HHMM, HHMMSS or Excel's shares of a day. Many hours look so too, but not nearly all."""
        texts = list(map(text_of, self._tried))
        longest = max((len(text) for text in texts if text.isdecimal()), default=0)
        if longest > 3:
            padded = (text.zfill(6) if longest > 4 else text.zfill(4) + "00" for text in texts)
            fitting = list(filter(_HHMMSS.fullmatch, padded))
        else:
            fitting = list(filter(_SHARE_OF_DAY.fullmatch, texts))
            if all(len(text) <= len("0.25") for text in fitting):
                return False
        numbers = sum(rough_number(text) is not None for text in texts)
        return 2 * len(fitting) > len(texts) and len(fitting) >= 0.95 * numbers

    def _reads_as(self, kind: type[Parser]) -> bool:
        if any(type(cell) is date for cell in self._tried[:1]):
            return False
        try:
            values = self.parsed(kind, self._tried)
        except SourceError:
            return True  # Numbers, whose decimal mark is in doubt.
        return 2 * sum(value is not None for value in values) > len(values)

    def _has_few_values(self) -> bool:
        rows, values = self.counts.total(), len(self.counts)
        few = values <= max(_MOST_CODES, rows / 10) and values <= max(5, rows / 2)
        return few and not self.is_flag and not self.times


def file_columns(layout: Layout, rows: list[list[Any]], source: Source) -> list[FileColumn]:
    """Those that have a heading or some cells."""
    columns = (
        FileColumn(heading, at, [row[at] if at < len(row) else "" for row in rows], source)
        for at, heading in enumerate(layout.distinct_headings)
    )
    return [column for column in columns if column.title or column.counts]

"""Lengths of time, as hours."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from monitor.domain.units import HOUR
from monitor.sources.values.numbers import NumberParser, tidy
from monitor.sources.values.parser import BadValueError

_SPELLINGS = {
    "seconds": "s sec secs second seconds seg segundos sek sekunden secondes 초 秒",
    "minutes": "m mn min mins minute minutes minuto minutos minuten 분 分 分钟 分鐘",
    "hours": "h hr hrs hour hours hora horas std stunde stunden heure heures 시간 時間 小时 小時",
    "days": "d day days dia dias día días tage j jour jours 일 日 天",
    "weeks": "w wk week weeks",
    "months": "mon mons month months",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_HOURS_IN = dict(zip(_SPELLINGS, (1 / HOUR, 1 / 60, 1, 24, 168, 720), strict=True))
_WORD = "|".join(sorted(_UNITS, key=len, reverse=True))
_TERM = re.compile(rf"(\d[\d.,]*) ?({_WORD})(?![a-z])\.?,? ?(?:and )?")
_COLONS = re.compile(r"(?:(\d+)[. ](?=.*:.*:))?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h\w*)?")
_ISO = re.compile(r"p(?:(\d+d)t?|t)((?:[\d.]+[hms])*)")
_EXCELS_ZERO = datetime.fromisoformat("1899-12-31")
_NOT_A_DURATION = "is not a length of time"


def words_of(heading: str) -> list[str]:
    """`DowntimeMin` and `downtime (min)` both give two."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?=分钟|分鐘)", " ", unicodedata.normalize("NFKC", heading)
    )
    return re.findall(r"[^\W_]+", spaced.casefold())


def unit_in(heading: str) -> tuple[str | None, str]:
    """The unit of time that a heading names, and the heading without it."""
    words = words_of(heading)
    for at in reversed(range(len(words))):
        # The d of "durée d'arrêt" is no unit.
        if words[at] in _UNITS and (len(words[at]) > 1 or at == len(words) - 1):
            start = at - (at > 1 and words[at - 1] in ("in", "en", "em"))
            return _UNITS[words[at]], " ".join(words[:start] + words[at + 1 :])
    return None, heading


class DurationParser(NumberParser):
    """A bare number is in `downtime_unit`, else in the unit of the heading, else in hours."""

    def parse(self, cell: Any) -> float | None:
        if isinstance(cell, time):
            cell = datetime.combine(_EXCELS_ZERO, cell)
        elif type(cell) is date:
            cell = datetime.combine(cell, time())
        if isinstance(cell, datetime) and cell.year <= 1900:
            cell = cell.replace(tzinfo=None) - _EXCELS_ZERO
        if isinstance(cell, timedelta):
            return cell.total_seconds() / HOUR
        if isinstance(cell, bool | datetime):
            raise BadValueError(_NOT_A_DURATION)
        if isinstance(cell, str) and (hours := self._spelled_out(tidy(cell))) is not None:
            return hours
        try:
            number = super().parse(cell)
        except BadValueError:
            raise BadValueError(_NOT_A_DURATION) from None
        return number and number * self._hours_each

    def parse_uniform(self, cells: list[Any]) -> list[Any] | None:
        numbers = super().parse_uniform(cells)
        return numbers and [number * self._hours_each for number in numbers]

    def _spelled_out(self, text: str) -> float | None:
        """Such as 2:30, 1 day 02:30:00, 2h30, 150 min or PT2H30M."""
        if iso := _ISO.fullmatch(text):
            text = (iso[1] or "") + iso[2]
        text = re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1:\2", text)
        hours, end = 0.0, 0
        while term := _TERM.match(text, end):
            hours += (super().parse(term[1]) or 0.0) * _HOURS_IN[_UNITS[term[2]]]
            end = term.end()
        if colons := _COLONS.fullmatch(text, end):
            days, first, minutes, seconds = (float(part or 0) for part in colons.groups())
            if not colons[4] and re.search(r"(?<!h:)\bmm:ss", self.heading.lower()):
                first, minutes, seconds = 0, first, minutes
            return hours + 24 * days + first + minutes / 60 + seconds / HOUR
        return hours if 0 < end == len(text) else None

    @cached_property
    def _hours_each(self) -> float:
        unit = self.reading.source.downtime_unit or unit_in(self.heading)[0] or "hours"
        if unit != "hours":
            self.reading.assume(f"{self.title}: numbers are {unit}")
        return _HOURS_IN[unit]

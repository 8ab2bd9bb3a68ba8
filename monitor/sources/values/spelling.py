"""The ways in which people and programs write a date and a time of day."""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

from monitor.config.sources import DateOrder
from monitor.domain.units import DAY
from monitor.sources.values.parser import BadValueError
from monitor.sources.values.text import text_of

NOT_A_DATE = "is not a date"

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLERS = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(of|de|at)\b|(?<=\d)(st|nd|rd|th|er)\b|\(\w\)"
)
_AFTERNOON = ("pm", "p.m.", "오후", "午後", "下午")
_TIME = re.compile(
    r"(?:^|(?<=\d)[t_]|[\s,]+)(?P<before>오전|오후|午前|午後|上午|下午)?\s*"
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,:](?P<part>\d+))?)?"
    r"|(?=\s*[ap]\.?m))"
    r"\s*(?P<after>[ap]m|[ap]\.m\.)?\s*(?:uhr)?"
    r"\s*(?P<name>[a-z]{1,5})?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_REARRANGED = (
    (re.compile(r"^(\d{4}-\d\d-\d\d)-(?=\d\d\.)"), r"\1 "),  # Db2
    (re.compile(r"^(\d{8})[ _-](\d\d)(\d\d)(\d\d)$"), r"\1 \2:\3:\4"),
    (re.compile(r" (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$"), r" \2 \1"),  # C's ctime
)
_PLAIN = re.compile(r"([\d./-]{6,10}) (\d\d?:\d\d(?::\d\d)?(?: [AP]M)?)", re.ASCII)
_REMEMBERED = 4096
_YEAR_LAST = re.compile(r"(\d\d?)\s?([./ -])\s?(\d\d?)\s?\2\s?(\d{4}|\d\d)\.?")
_MONTH_AND_YEAR = re.compile(r"[a-z]+\.? ?[-']\d\d")
"""As Excel shows a month: Jan-24."""
_PIVOT = 50
"""A two-digit year below this is in the 2000s."""


class TimeOfDay(NamedTuple):
    since_midnight: timedelta
    zone: tzinfo | str | None = None
    """An offset, or an abbreviation such as `CEST`."""


class Numerals(NamedTuple):
    """A date such as 03/04/05, whose meaning depends on the order of its parts."""

    first: str
    second: str
    third: str
    separator: str

    def __str__(self) -> str:
        return self.separator.join(self[:3])

    def day(self, order: DateOrder) -> date | None:
        year, month, day = (self[order.index(part)] for part in "ymd")
        try:
            return date(_year(year), int(month), int(day))
        except ValueError:
            return None


def split_time(text: str) -> tuple[str, TimeOfDay | None]:
    """The words before the time of day, and that time."""
    if plain := _PLAIN.fullmatch(text):
        return plain[1], _split_time(plain[2])[1]  # Times of day repeat; whole stamps do not.
    return _split_time(text)


@lru_cache(maxsize=_REMEMBERED)
def _split_time(text: str) -> tuple[str, TimeOfDay | None]:
    text = unicodedata.normalize("NFKC", text).lower().strip()
    for form, usual in _REARRANGED:
        text = form.sub(usual, text)
    match = _TIME.search(text)
    if match is None or (match.start() == 0 and ":" not in text and not match["after"]):
        return text, None
    if ":" not in match[0] and len(re.findall(r"\d+", text[: match.start()])) == 1:
        return text, None  # the end of a date such as 31. 01.24
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if (half := match["before"] or match["after"]) and hour <= 12:
        hour = hour % 12 + (12 if half in _AFTERNOON else 0)
    plain = time_of_day(hour, minute, second + float(f"0.{match['part'] or 0}"))
    zone: tzinfo | str | None = match["name"] and match["name"].upper()
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        if offset > timedelta(hours=16):
            raise BadValueError("has an impossible offset from UTC")
        zone = timezone(-offset if match["sign"] == "-" else offset)
    elif zone in ("Z", "UTC", "GMT"):
        zone = UTC
    return text[: match.start()], plain._replace(zone=zone)


def time_of_day(hour: int, minute: int, second: float) -> TimeOfDay:
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 61 or elapsed > timedelta(days=1):
        raise BadValueError("has an impossible time of day")
    return TimeOfDay(elapsed)


@lru_cache(maxsize=_REMEMBERED)
def numerals(words: str) -> Numerals | None:
    match = _YEAR_LAST.fullmatch(_FILLERS.sub("", words).strip(" ,"))
    return Numerals(match[1], match[3], match[4], match[2]) if match else None


def parse_day(words: str, order_of: Callable[[Numerals], DateOrder], *, months: bool) -> date:
    """A date in any usual spelling. With `months`, a month alone stands for its first day."""
    if parts := numerals(words):
        order = order_of(parts)
        if day := parts.day(order):
            return day
        raise BadValueError(f"is not a date in the order {order}")
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", words))
    plain = _FILLERS.sub(" ", unicodedata.normalize("NFC", plain))
    tokens = re.findall(r"\d+|[^\d\s.,/'년월일年月日-]+", plain)
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    try:
        if names:
            (name,) = names
            numbers.insert(1, str(_MONTHS[name]))
        if len(numbers) == 2 and _MONTH_AND_YEAR.fullmatch(plain):
            numbers[0] = str(_year(numbers[0]))
        if len(numbers) == 2 and 4 in map(len, numbers):
            numbers = [*sorted(numbers, key=len, reverse=True), "1"]
            if not months:
                raise BadValueError("names a month but no day")
        elif len(numbers[0]) != 4:
            numbers = numbers[::-1] if names else []
        year, month, day_of_month = numbers
        return date(_year(year), int(month), int(day_of_month))
    except BadValueError:
        raise
    except (ValueError, LookupError, OverflowError):
        raise BadValueError(NOT_A_DATE) from None


def month_named(text: str) -> int | None:
    bare = re.sub(r"[\u0300-\u036f.]", "", unicodedata.normalize("NFD", text.lower()))
    numbered = re.fullmatch(r"(0?[1-9]|1[0-2])[월月]", text)
    return int(numbered[1]) if numbered else _MONTHS.get(bare)


def plain_day(cell: Any, order: DateOrder, *, numbers: bool) -> date | None:
    """The day, if the cell is a recent date, for judging what a column holds."""
    text = text_of(cell)[:80]
    try:
        if isinstance(cell, date):
            day = cell
        elif re.fullmatch(r"[\d\s]+([.,]\d+)?", text) and not re.fullmatch(r"\d\d\.\d{4}", text):
            if not numbers:
                return None
            day = parse_number(float(text.replace(",", ".")))
        elif (words := split_time(text)[0]).isdecimal():
            day = parse_number(float(words))
        else:
            day = parse_day(words, lambda _: order, months=True)
    except (ValueError, OverflowError):
        return None
    return date(day.year, day.month, day.day) if 1900 < day.year < 2100 else None


def parse_number(number: float) -> date | datetime:
    """A date kept as a number; each convention has a range of its own."""
    try:
        if 10_000 <= number < 110_000 or number in (1, 2_958_465):
            # Excel counts a 29 February 1900, so its first day needs a step more.
            serial = timedelta(seconds=round((2 if number == 1 else number) * DAY))
            moment = datetime.fromisoformat("1899-12-30") + serial
            return moment.date() if number == int(number) else moment
        if 2_400_000 <= number < 2_500_000:
            return datetime.fromtimestamp(round((number - 2_440_587.5) * DAY), UTC)
        digits = f"{number:.0f}"
        if len(digits) == 8:
            return date.fromisoformat(digits)
        if len(digits) == 14 or (len(digits) == 12 and digits[:2] in ("19", "20")):
            return datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}")
        if 1e8 <= number < 5e9 or 1e11 <= number < 5e12:
            return datetime.fromtimestamp(number if number < 5e9 else number / 1000, UTC)
    except ValueError:
        raise BadValueError(NOT_A_DATE) from None
    raise BadValueError("is a number, not a date")


def _year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    if len(digits) != 2:
        raise ValueError(digits)
    return int(digits) + (2000 if int(digits) < _PIVOT else 1900)

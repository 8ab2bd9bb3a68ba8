"""Numbers and dates in the words that reports, commands and pages share."""

import math
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

# Not `strftime`, whose names follow the machine's locale while the sentences stay English.
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "day": 24.0}
_HOURS |= {"month": 730.5, "year": 8766.0}
_LEAST = {"year": 2.0, "month": 4.0, "day": 2.0, "hour": 1.5, "minute": 1.5}


class Amount(NamedTuple):
    figure: str
    unit: str
    lead: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.lead, self.figure, self.unit)))


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, with an exponent only where zeros would be uncountable."""
    if not math.isfinite(value):
        return "unknown"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, places):,.{max(places, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def rough(value: float) -> str:
    """The digits that a person would say aloud: 0.42, 2.5, 9, 28, 137, 1,240."""
    return number(value, 1 if 8 <= abs(value) < 10 else 2 if abs(value) < 100 else 3)


def money(amount: float, currency: str | None = None) -> str:
    """`12,300 EUR`; without a currency, the figure alone."""
    return f"{number(amount)} {currency}" if currency else number(amount)


def percent(share: float) -> str:
    """Never rounds a share to 0% or 100%."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.99999 < share < 1:
        return "over 99.999%"
    if 0.99 < share < 1:
        return f"{100 - float(number(100 - 100 * share, 2)):.7g}%"
    return f"{number(100 * share, 2 if abs(share) < 1 else 3)}%"


def availability(share: float) -> str:
    """Always with two decimals, so that a column can be compared. Only all is 100%."""
    return f"{min(share, 0.9999) if share < 1 else share:.2%}"


def ordinal(place: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(place % 10 if place % 100 // 10 != 1 else 0, "th")
    return f"{place:,}{ending}"


def chance(probability: float) -> str:
    """A model's probability, with no more digits than a model deserves."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def plural(noun: str) -> str:
    if noun in ("km", "mi", "h") or (noun.endswith("s") and not noun.endswith("ss")):
        return noun
    return f"{noun}es" if noun.endswith(("ss", "x", "ch")) else f"{noun}s"


def count(amount: float, noun: str) -> str:
    """A count that was observed: `1 failure`, `1,204 failures`."""
    return str(with_noun(f"{amount:,.0f}", noun))


def with_noun(figure: str, noun: str) -> Amount:
    return Amount(figure, noun if figure == "1" else plural(noun))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def listing(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def span_unit(hours: float, unit: str = "hour") -> tuple[str, float]:
    """The unit in which a person would state this exposure, and its size. A meter keeps its own."""
    if unit != "hour":
        return unit, 1.0
    name = next((name for name, least in _LEAST.items() if hours >= least * _HOURS[name]), "second")
    return name, _HOURS[name]


def length(hours: float, unit: str) -> Amount:
    name, size = span_unit(hours, unit)
    return with_noun(rough(hours / size), name)


def span(hours: float, unit: str = "hour") -> str:
    """`9 days`, `2.5 years` or `350 operating hours`."""
    return str(length(hours, unit))


def every(rate: float, unit: str = "hour") -> str:
    """A rate as its mean gap: `every 9 days`."""
    return f"every {span(1 / rate, unit)}" if rate > 0 else "never"


class RateUnit(NamedTuple):
    """A rate per hour or per meter unit, times `factor`, is a rate `per` this much exposure."""

    per: str
    factor: float


def rate_unit(rate: float, unit: str = "hour") -> RateUnit:
    """The exposure over which this rate gives a handy number: `month`, or `1,000 cycles`."""
    if unit == "hour":
        for name in ("day", "month", "year"):
            if rate * _HOURS[name] >= (0.1 if name == "year" else 1) or rate <= 0:
                return RateUnit(name, _HOURS[name])
    base, size = ("year", _HOURS["year"]) if unit == "hour" else (unit, 1.0)
    many = 10 ** max(0, math.ceil(-math.log10(rate * size))) if rate > 0 else 1
    return RateUnit(base if many == 1 else count(many, base), many * size)


def per(rate: float, unit: str = "hour", noun: str = "") -> str:
    """`3.4 per month`, or `3.4 failures per month`."""
    chosen = rate_unit(rate, unit)
    return f"{Amount(rough(rate * chosen.factor), noun)} per {chosen.per}"


def is_rare(rate: float, unit: str) -> bool:
    """Nobody pictures a pipe that breaks every 2,000 years."""
    return unit == "hour" and rate * _HOURS["year"] < 0.05


def per_thousand_assets(rate: float) -> Amount:
    return Amount(rough(rate * _HOURS["year"] * 1000), "a year per 1,000 assets")


def class_rate(rate: float, unit: str = "hour") -> str:
    """`each asset every 9 days`, or `24 a year per 1,000 assets` where failures are rare."""
    return (
        f"{per_thousand_assets(rate) if is_rare(rate, unit) else 'each asset ' + every(rate, unit)}"
    )


def day(moment: datetime, zone: ZoneInfo) -> str:
    return calendar_day(moment.astimezone(zone))


def calendar_day(local: date) -> str:
    """`4 Mar 2026`, which no reader takes for April."""
    return f"{local.day} {MONTHS[local.month - 1][:3]} {local.year}"


def minute(moment: datetime, zone: ZoneInfo) -> str:
    return f"{day(moment, zone)}, {moment.astimezone(zone):%H:%M %Z}"


def rough_day(moment: datetime, zone: ZoneInfo) -> str:
    """`early March 2026`. It keeps its year, because a stored sentence is read years later."""
    local = moment.astimezone(zone)
    part = "early " if local.day <= 10 else "mid-" if local.day <= 20 else "late "
    return f"{part}{MONTHS[local.month - 1]} {local.year}"


def some(names: Collection[str], noun: str) -> str:
    """Their count, and one of them."""
    example = f"such as {min(names)!r}" if len(names) > 1 else repr(min(names))
    return f"{count(len(names), noun)} ({example})"

"""Numbers, dates and findings in the words that reports, commands and pages share."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.domain.records import Subject
from monitor.domain.results import Signal

# Not `strftime`, whose names follow the machine's locale while the sentences stay English.
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_SMALL = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_FRACTIONS = {2: "half", 3: "a third", 4: "a quarter", 5: "a fifth", 10: "a tenth"}
_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "day": 24.0}
_HOURS |= {"month": 730.5, "year": 8766.0}
_LEAST = {"year": 2.0, "month": 4.0, "day": 2.0, "hour": 1.5, "minute": 1.5}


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


def percent(share: float) -> str:
    """Never rounds a share to 0% or 100%."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.99999 < share < 1:
        return "over 99.999%"
    if 0.99 < share < 1:
        return f"{100 - float(number(100 - 100 * share, 2)):.7g}%"
    return f"{number(100 * share, 2 if abs(share) < 1 else 3)}%"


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
    return _with_noun(f"{amount:,.0f}", noun)


def _with_noun(amount: str, noun: str) -> str:
    return f"{amount} {noun if amount == '1' else plural(noun)}"


def listing(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def span_unit(hours: float, unit: str = "hour") -> tuple[str, float]:
    """The unit in which a person would state this exposure, and its size. A meter keeps its own."""
    if unit != "hour":
        return unit, 1.0
    name = next((name for name, least in _LEAST.items() if hours >= least * _HOURS[name]), "second")
    return name, _HOURS[name]


def span(hours: float, unit: str = "hour") -> str:
    """`9 days`, `2.5 years` or `350 operating hours`."""
    name, size = span_unit(hours, unit)
    return _with_noun(rough(hours / size), name)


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


def per(rate: float, unit: str = "hour") -> str:
    """`3.4 per month`."""
    chosen = rate_unit(rate, unit)
    return f"{rough(rate * chosen.factor)} per {chosen.per}"


def class_rate(rate: float, unit: str = "hour") -> str:
    """`each asset every 9 days`, or `24 a year per 1,000 assets` where failures are rare."""
    return _per_thousand_assets(rate) if _is_rare(rate, unit) else f"each asset {every(rate, unit)}"


def day(moment: datetime, zone: ZoneInfo) -> str:
    """`4 Mar 2026`, which no reader takes for April."""
    local = moment.astimezone(zone)
    return f"{local.day} {MONTHS[local.month - 1][:3]} {local.year}"


def minute(moment: datetime, zone: ZoneInfo) -> str:
    return f"{day(moment, zone)}, {moment.astimezone(zone):%H:%M %Z}"


def rough_day(moment: datetime, zone: ZoneInfo) -> str:
    """`early March 2026`. It keeps its year, because a stored sentence is read years later."""
    local = moment.astimezone(zone)
    part = "early " if local.day <= 10 else "mid-" if local.day <= 20 else "late "
    return f"{part}{MONTHS[local.month - 1]} {local.year}"


def how_often(before: float, after: float) -> str:
    """`about three times as often`, `about 40% more often`, `about half as often`."""
    if before <= 0 or after <= 0:
        return "far more often" if after > before else "far less often"
    ratio = after / before
    if ratio >= 1.85:
        whole = round(ratio)
        if ratio < 4 and abs(ratio - whole) > 0.25:
            return f"about {number(ratio, 2)} times as often"
        times = _SMALL[whole] if whole <= 10 else number(ratio, 2)
        return f"about {'twice' if whole == 2 else f'{times} times'} as often"
    if (whole := round(1 / ratio)) in _FRACTIONS and abs(whole * ratio - 1) < 0.12:
        return f"about {_FRACTIONS[whole]} as often"
    if ratio < 0.05:
        return "far less often"
    change = 5 * round(20 * abs(ratio - 1))
    return (
        f"about {change}% {'more' if ratio > 1 else 'less'} often" if change else "about as often"
    )


def title(subject: Subject, label: str | None = None) -> str:
    """`Pump P-204`, `P-204 (Feed pump no. 2)`, `Asset P-204` or `Class pumps`."""
    if not label or label == subject.name:
        return f"{subject.kind.capitalize()} {subject.name}"
    if subject.name in label.split():
        return label
    if label.isascii() and label.replace(" ", "").isalpha():
        return f"{label[0].upper()}{label[1:]} {subject.name}"
    return f"{subject.name} ({label})"


def headline(subject: Subject, label: str | None, signal: Signal, zone: ZoneInfo) -> str:
    """What changed and since when, short enough for the subject line of a mail."""
    who, often = title(subject, label), how_often(signal.before.value, signal.after.value)
    began = rough_day(signal.changed_at, zone)
    over = signal.resolved_at and rough_day(signal.resolved_at, zone)
    when = f"from {began} to {over}" if over else f"since {began}"
    failed = "failed" if over else "has failed"
    link = "as" if often.endswith("as often") else "than"
    match signal.kind:
        case "trend":
            return f"{who} {failed} {often} {when}"
        case "rate":
            return f"{who} {failed} {often} {link} is usual for its class"
        case "warranty":
            came = "came" if over else "have come"
            return f"Claims for {subject.name} {came} {often} {link} forecast {when}"
    if signal.direction == "better":
        return f"{who} has failed at a steadier pace since {began}"
    pace = "quick failures" if signal.after.value > signal.before.value else "long runs"
    if signal.state_is_new is False:
        return f"{who} has had spells of {pace} all along"
    return f"{who} {'had' if over else 'has had'} spells of {pace} {when}"


def levels(subject: Subject, signal: Signal) -> tuple[str, str]:
    """The new level and the old, each in words that stand alone."""
    rates = (signal.after.value, signal.before.value)
    if signal.kind == "warranty":
        period = "period" if signal.unit == "hour" else signal.unit
        now, then = (f"{rough(rate)} a {period}" for rate in rates)
    elif _is_rare_in_class(subject, signal):
        now, then = (_per_thousand_assets(rate) for rate in rates)
    else:
        now, then = (every(rate, signal.unit) if rate > 0 else "no failure" for rate in rates)
    return now, then


def _is_rare(rate: float, unit: str) -> bool:
    """Nobody pictures a pipe that breaks every 2,000 years."""
    return unit == "hour" and rate * _HOURS["year"] < 0.05


def _per_thousand_assets(rate: float) -> str:
    return f"{rough(rate * _HOURS['year'] * 1000)} a year per 1,000 assets"


def _is_rare_in_class(subject: Subject, signal: Signal) -> bool:
    faster = max(signal.before.value, signal.after.value)
    return subject.kind == "class" and _is_rare(faster, signal.unit)


def comparison(subject: Subject, signal: Signal) -> str:
    """The two levels side by side: `every 9 days, against 28 before`."""
    now, then = levels(subject, signal)
    amount = re.compile(r"[\d.,]+(?:e[-+]\d+)?")
    if amount.sub("", now, 1) == amount.sub("", then, 1) and (bare := amount.search(then)):
        then = bare[0]
    if signal.kind == "states":
        if signal.direction == "better":
            return f"the spells with a failure {now} no longer stand out"
        return f"{now} in a spell, against {then} otherwise"
    each = "each asset " if subject.kind == "class" and now.startswith("every") else ""
    return f"{each}{now}, against {then}{' before' if signal.kind == 'trend' else ''}"


def outlook(signal: Signal) -> str:
    """What it will cost or save. Empty when the change is over, or comes to less than one."""
    amount = round(abs(signal.extra_failures))
    if signal.resolved_at or not amount:
        return ""
    noun = "claim" if signal.kind == "warranty" else "failure"
    more = "extra" if signal.extra_failures > 0 else "fewer"
    return f"Expect about {_with_noun(number(amount, 2), f'{more} {noun}')} in the next 90 days."


def describe(subject: Subject, label: str | None, signal: Signal, zone: ZoneInfo) -> str:
    """The finding in plain words: what changed, since when, by how much, and what to expect."""
    finding = f"{headline(subject, label, signal, zone)}: {comparison(subject, signal)}."
    return f"{finding} {outlook(signal)}".rstrip()

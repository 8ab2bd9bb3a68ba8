"""A signal in plain words, by the patterns of its kind of alert."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.domain.alert_kinds import FAULTS, KINDS, SCOPES, Fault, Sentences
from monitor.domain.budget import FalseAlerts
from monitor.domain.records import Subject
from monitor.domain.results import Scope, Signal
from monitor.domain.units import HORIZON_DAYS
from monitor.text import wording
from monitor.text.wording import Amount, number, rough_day

_SMALL = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_FRACTIONS = {2: "half", 3: "a third", 4: "a quarter", 5: "a fifth", 10: "a tenth"}
_LEAST_WITH_LOSSES = 0.05
"""Part of a failure is worth telling where it is dear."""


class Frequency(NamedTuple):
    words: str
    than: str = "than"
    """The word that joins it to what it is compared with."""


def how_often(before: float, after: float) -> Frequency:
    """`about three times as often`, `about 40% more often`, `about half as often`."""
    if before <= 0 or after <= 0:
        return Frequency("far more often" if after > before else "far less often")
    ratio = after / before
    if ratio >= 1.85:
        whole = round(ratio)
        is_whole = whole <= 10 and (ratio >= 4 or abs(ratio - whole) <= 0.25)
        times = f"{_SMALL[whole] if is_whole else number(ratio, 2)} times"
        return Frequency(f"about {'twice' if is_whole and whole == 2 else times} as often", "as")
    if (whole := round(1 / ratio)) in _FRACTIONS and abs(whole * ratio - 1) < 0.12:
        return Frequency(f"about {_FRACTIONS[whole]} as often", "as")
    if ratio < 0.05:
        return Frequency("far less often")
    if change := 5 * round(20 * abs(ratio - 1)):
        return Frequency(f"about {change}% {'more' if ratio > 1 else 'less'} often")
    return Frequency("about as often", "as")


def title(subject: Subject, label: str | None = None) -> str:
    """`Pump P-204`, `P-204 (Feed pump no. 2)`, `Asset P-204` or `Class pumps`."""
    if not label or label == subject.name:
        return f"{subject.kind.capitalize()} {subject.name}"
    if subject.name in label.split():
        return label
    if label.isascii() and label.replace(" ", "").isalpha():
        return f"{wording.capital(label)} {subject.name}"
    return f"{subject.name} ({label})"


def _sentences(signal: Signal) -> Sentences:
    kind = KINDS[signal.kind]
    if signal.scope:
        return SCOPES[signal.scope.kind].told
    if signal.direction == "better":
        return kind.told_if_better or kind.told
    return (kind.told_if_always_so if signal.state_is_new is False else None) or kind.told


def headline(subject: Subject, label: str | None, signal: Signal, zone: ZoneInfo) -> str:
    """What changed and since when, short enough for the subject line of a mail."""
    often, than = how_often(signal.before.value, signal.after.value)
    began = rough_day(signal.changed_at, zone)
    over = signal.ended_at and rough_day(signal.ended_at, zone)
    return _sentences(signal).headline.format(
        who=title(subject, label),
        name=subject.name,
        scope=signal.scope and signal.scope.name,
        often=often,
        than=than,
        began=began,
        when=f"from {began} to {over}" if over else f"since {began}",
        failed="failed" if over else "has failed",
        came="came" if over else "have come",
        had="had" if over else "has had",
        pace="quick failures" if signal.after.value > signal.before.value else "long runs",
    )


def fault_headline(source: str, fault: Fault) -> str:
    return KINDS["source"].told.headline.format(name=source, fault=FAULTS[fault].words)


def levels(subject: Subject, signal: Signal) -> tuple[Amount, Amount]:
    """The new level and the old, each in words that stand alone."""
    faster = max(signal.before.value, signal.after.value)

    def level(rate: float) -> Amount:
        if subject.kind == "product":
            return Amount(wording.rough(rate), f"a {signal.unit}")
        if subject.kind == "class" and wording.is_rare(faster, signal.unit):
            return wording.per_thousand_assets(rate)
        if rate <= 0:
            return Amount("no", "failure")
        return wording.length(1 / rate, signal.unit)._replace(lead="every")

    return level(signal.after.value), level(signal.before.value)


def comparison(subject: Subject, signal: Signal) -> str:
    """The two levels side by side: `every 9 days, against 28 before`."""
    now, then = levels(subject, signal)
    return _sentences(signal).comparison.format(
        each="each asset " if subject.kind == "class" and now.lead else "",
        now=now,
        then=then.figure if (now.lead, now.unit) == (then.lead, then.unit) else then,
    )


def outlook(signal: Signal) -> str:
    """What it will cost or save. Empty when the change is over, or comes to next to nothing."""
    if signal.scope:
        return _outlook_of_scope(signal.scope, signal.unit)
    amount, losses = abs(signal.extra_failures), extra_losses(signal)
    if signal.ended_at or amount < (_LEAST_WITH_LOSSES if losses else 0.5):
        return ""
    what = f"{'extra' if signal.extra_failures > 0 else 'fewer'} {KINDS[signal.kind].noun}"
    figure = number(round(amount), 2) if amount >= 0.5 else number(amount, 1)
    expected = f"Expect about {wording.with_noun(figure, what)} in the next {HORIZON_DAYS} days"
    joint = ": " if signal.extra_failures > 0 else ", which saves "
    return f"{expected}{joint}{losses}." if losses else f"{expected}."


def extra_losses(signal: Signal) -> str:
    """`40 hours of downtime and 12,000 EUR`, as far as they are known."""
    parts = []
    if signal.extra_downtime:
        parts.append(
            f"{wording.with_noun(number(abs(signal.extra_downtime), 2), 'hour')} of downtime"
        )
    if signal.extra_cost:
        cost = number(abs(signal.extra_cost), 2)
        parts.append(f"{cost} {signal.currency}" if signal.currency else f"a cost of {cost}")
    return wording.listing(parts)


def reach(scope: Scope, unit: str) -> str:
    """How far a scope's claims to come are counted."""
    periods = scope.periods_to_come
    return f"in the next {wording.count(periods, unit)}" if periods else "to the end of cover"


def _outlook_of_scope(scope: Scope, unit: str) -> str:
    if scope.claims_to_come is None:
        return ""
    units = f"{wording.count(scope.units, 'unit')} {SCOPES[scope.kind].units}"
    claims = wording.with_noun(number(round(scope.claims_to_come.value), 2), "more such claim")
    return f"It affects {units}. Expect about {claims} {reach(scope, unit)}."


def what_changed(subject: Subject, label: str | None, signal: Signal, zone: ZoneInfo) -> str:
    return f"{headline(subject, label, signal, zone)}: {comparison(subject, signal)}."


def describe(subject: Subject, label: str | None, signal: Signal, zone: ZoneInfo) -> str:
    """What changed, since when, by how much, and what to expect."""
    sentences = (what_changed(subject, label, signal, zone), outlook(signal), _remark(signal))
    return " ".join(filter(None, sentences))


def _remark(signal: Signal) -> str:
    if signal.settled and not signal.ended_at:
        return "That has long been its usual level."
    if not signal.fleet_ratio or (signal.fleet_ratio > 1) != (signal.direction == "worse"):
        return ""
    often = how_often(1, signal.fleet_ratio).words
    return f"The rest of the fleet has also failed {often}, so recording may have changed."


def false_alerts(budget: FalseAlerts) -> str:
    """`about 4 false alerts a year for your 1,800 assets`."""
    rate, assets = budget.a_year, f"for your {wording.count(budget.assets, 'asset')}"
    if rate > 2 / 3:
        return f"about {wording.count(rate, 'false alert')} a year {assets}"
    years = f"{number(1 / rate, 2 if rate < 0.1 else 1)} years" if rate > 0.001 else "1,000 years"
    return f"about one false alert in {years} {assets}"

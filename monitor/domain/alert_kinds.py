"""Each kind of alert: its words, its severity and its end."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

AlertKind = Literal["trend", "states", "warranty", "rate", "source"]
"""They are judged in this order, so one that can explain another comes before it."""
Fault = Literal["broken", "shrunk", "silent"]
ScopeKind = Literal["sale period", "lot", "part"]
Direction = Literal["worse", "better"]
Severity = Literal["info", "warning", "critical"]

SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")


class Sentences(NamedTuple):
    """Patterns whose fields `monitor.text.findings` fills in from a signal."""

    headline: str
    comparison: str = "{each}{now}, against {then}"


class Levels(NamedTuple):
    """What a report's tiles call the new level and the old."""

    now: str = "Now"
    then: str = "before"
    old: str = "the earlier rate"


class Rise(NamedTuple):
    factor: float
    extra_failures: float


@dataclass(frozen=True, kw_only=True)
class Kind:
    title: str
    told: Sentences
    told_if_better: Sentences | None = None
    told_if_always_so: Sentences | None = None
    levels: Levels = Levels()  # noqa: RUF009
    noun: str = "failure"
    critical_from: tuple[Rise, ...] = (Rise(2.5, 3), Rise(1.5, 50))
    """A large rise that costs a few failures, or a smaller one that costs many."""
    explained_by: AlertKind | None = None
    """Beside an alert of that kind it is only `info`: one trouble sounds one alarm."""
    can_lead: bool = True
    """False where another kind says "since when" better, and so makes the better opening."""
    against_class: bool = False
    """It compares an asset with its class and not with its past, so it has no date of change."""
    ended_by_silence: bool = False
    ending: str = "{who} is back at its earlier level"


_IN_SPELLS = "{now} in a spell, against {then} otherwise"

# In the order in which alerts of equal weight are told.
KINDS: dict[AlertKind, Kind] = {
    "source": Kind(
        title="Data problem",
        told=Sentences("Source {name} {fault}"),
        ending="The problem with source {name} is over",
    ),
    "trend": Kind(
        title="Changed rate",
        told=Sentences("{who} {failed} {often} {when}", "{each}{now}, against {then} before"),
        ended_by_silence=True,
    ),
    "warranty": Kind(
        title="Warranty",
        told=Sentences("Claims for {name} {came} {often} {than} forecast {when}"),
        levels=Levels("Claims", "forecast", "the forecast"),
        noun="claim",
    ),
    "rate": Kind(
        title="Bad actor",
        told=Sentences("{who} {failed} {often} {than} is usual for its class"),
        levels=Levels("This asset", "its class", "the rate of its class"),
        can_lead=False,
        against_class=True,
        ending="{who} no longer stands out in its class",
    ),
    "states": Kind(
        title="Hidden states",
        told=Sentences("{who} {had} spells of {pace} {when}", _IN_SPELLS),
        told_if_better=Sentences(
            "{who} has failed at a steadier pace since {began}",
            "the spells with a failure {now} no longer stand out",
        ),
        told_if_always_so=Sentences("{who} has had spells of {pace} all along", _IN_SPELLS),
        levels=Levels("In a spell", "otherwise", "the usual rate"),
        explained_by="trend",
        can_lead=False,
        ended_by_silence=True,
    ),
}


class ScopeWords(NamedTuple):
    told: Sentences
    levels: Levels
    units: str
    """What its units are."""


SCOPE_CRITICAL_FROM = (Rise(1.5, 50),)
"""A few units or one part can triple and still be a small share of all claims."""

_OF_BATCH = "{often} {than} for earlier units of that age"
_BATCH_LEVELS = Levels("Claims", "earlier units", "that of earlier units")

SCOPES: dict[ScopeKind, ScopeWords] = {
    "sale period": ScopeWords(
        Sentences("Claims for {name} sold in {scope} {came} " + _OF_BATCH), _BATCH_LEVELS, "sold"
    ),
    "lot": ScopeWords(
        Sentences("Claims for {name}, lot {scope}, {came} " + _OF_BATCH), _BATCH_LEVELS, "sold"
    ),
    "part": ScopeWords(
        Sentences("Claims for {name}, part {scope}, {came} {often} {than} expected {when}"),
        Levels("Claims", "expected", "the expected claims"),
        "under cover",
    ),
}


class FaultKind(NamedTuple):
    words: str
    severity: Severity


FAULTS: dict[Fault, FaultKind] = {
    "broken": FaultKind("cannot be read", "critical"),
    "shrunk": FaultKind("has lost many of its rows", "critical"),
    "silent": FaultKind("has fallen silent", "warning"),
}

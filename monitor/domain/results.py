"""What an analysis gives back: estimates to query, curves to draw and signals to judge."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, Literal

from msgspec import Struct

from monitor.domain.alert_kinds import KINDS, AlertKind, Direction, ScopeKind
from monitor.interval import Interval

Status = Literal["ok", "skipped", "failed"]
_EARLIEST_STAMP = 1e8
"""A larger `x` may be a time, and keeps its seconds."""


class NoInterval(StrEnum):
    """Why an estimate has no bounds. Short, because it is stored with every value."""

    OBSERVED = "observed"
    STATISTIC = "statistic"
    DECISION = "decision"
    AT_BOUND = "at a bound"
    UNDETERMINED = "not determined by the data"
    STOPPED = "short of the maximum"


class Estimate(Struct, frozen=True, array_like=True, gc=False):
    """One stored number. It is finite, and has either both bounds or a `note` saying why not."""

    metric: str
    key: str
    value: float
    lower: float | None = None
    upper: float | None = None
    note: str | None = None

    @classmethod
    def of(cls, metric: str, interval: Interval, key: object = "") -> "Estimate":
        """An estimate with bounds; bounds that are not finite are stored as undetermined."""
        if not (math.isfinite(interval.lower) and math.isfinite(interval.upper)):
            return cls.bare(metric, interval.value, NoInterval.UNDETERMINED, key)
        value = _finite(metric, interval.value)
        return cls(metric, str(key), value, float(interval.lower), float(interval.upper))

    @classmethod
    def bare(cls, metric: str, value: float, why: NoInterval, key: object = "") -> "Estimate":
        """An estimate without bounds."""
        return cls(metric, str(key), _finite(metric, value), note=why.value)

    def marked(self, why: NoInterval) -> "Estimate":
        """The same value, with the reason why its bounds would mislead in their place."""
        return self.bare(self.metric, self.value, why, self.key)


def _finite(metric: str, value: float) -> float:
    if not math.isfinite(value):
        raise ArithmeticError(f"{metric} came out as {value}")
    return float(value)


class Curve(Struct, frozen=True, omit_defaults=True):
    """Points to draw, with an optional 95% band. Calendar times are seconds since 1970, UTC."""

    x: list[float]
    y: list[float]
    lower: list[float] | None = None
    upper: list[float] | None = None

    @classmethod
    def of(
        cls,
        x: Iterable[float],
        y: Iterable[float],
        lower: Iterable[float] | None = None,
        upper: Iterable[float] | None = None,
    ) -> "Curve":
        """A curve rounded to what a chart can show, which keeps the store small."""
        return cls(
            [float(f"{each:.{10 if abs(each) > _EARLIEST_STAMP else 5}g}") for each in x],
            rounded(y),
            None if lower is None else rounded(lower),
            None if upper is None else rounded(upper),
        )


def rounded(values: Iterable[float], digits: int = 5) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


@dataclass(frozen=True, kw_only=True)
class Scope:
    """The sale period, lot or part that a warranty signal is about."""

    kind: ScopeKind
    name: str
    units: float
    """Those that were sold in it, or for a part those under cover."""
    claims_to_come: Interval | None = None
    cost_to_come: Interval | None = None
    periods_to_come: int | None = None
    """How far those two reach; None for to the end of cover."""

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


class Signal(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A sequential rule's evidence that something changed.

    A rule replays the whole history and gives every signal in it, oldest first. Later records
    may refine the levels and `changed_at`, but never `detected_at` or the signals before it.
    """

    kind: AlertKind
    direction: Direction
    changed_at: datetime
    detected_at: datetime
    before: Interval
    after: Interval
    """By kind. trend: failures per asset and `unit`, before and since. states: the rate of the
    usual state and of the one that came or went. rate: the class's rate and the asset's.
    warranty: claims per period, as forecast and as seen."""
    unit: str = "hour"
    changed_between: tuple[datetime, datetime] | None = None
    extra_failures: float = 0.0
    """Failures or claims to expect in `HORIZON_DAYS` beyond the old level; negative when fewer."""
    usual_failures: float | None = None
    """What the old level would bring in that time, at an average time of year.

    The judge adds this and the next four, and for an asset or a class also `extra_failures`.
    """
    extra_downtime: float | None = None
    extra_cost: float | None = None
    currency: str | None = None
    weight: float = 1.0
    """What one of the subject's failures takes, over what the fleet's average one does."""
    failures: int = 0
    """Failures or claims behind `after`."""
    resolved_at: datetime | None = None
    """When the level was seen to be back."""
    modes: tuple[str, ...] = ()
    """The failure modes that grew, most first."""
    sale_periods: tuple[str, ...] = ()
    scope: Scope | None = None
    states: tuple[int, int] | None = None
    """The count of states before and after."""
    state_is_new: bool | None = None
    borderline: bool = False
    """Enough to keep an alert open but not to raise one, so that an alert does not flap."""
    superseded_at: datetime | None = None
    """When a later change, or the last reading of a meter long ago, put an end to `after`."""
    settled: bool = False
    """The new level has lasted for years, and far longer than the old: it is the usual one now."""
    retired: bool = False
    """It was resolved by its subject's leaving service."""
    fleet_ratio: float | None = None
    """How much the rest of the fleet changed with it, for an asset that has few classmates."""

    @property
    def ended_at(self) -> datetime | None:
        """Since when it speaks of the past, and so has nothing to say of what to expect."""
        return self.resolved_at or self.superseded_at

    @property
    def ratio(self) -> Interval | None:
        """The new level over the old."""
        new, old = self.after, self.before
        if KINDS[self.kind].against_class:
            # A class's bounds are the spread of its assets, not doubt about their mean.
            old = Interval(old.value, old.value, old.value)
        bounded = all(0 < v < math.inf for v in (new.lower, new.upper, old.lower, old.upper))
        return new.over(old) if bounded else None


class RecentFailure(Struct, frozen=True, omit_defaults=True):
    asset: str
    failed_at: datetime
    mode: str | None = None
    id: str | None = None


class RateLaw(Struct, frozen=True):
    """The facts of a `prior` result: a class's rates, and the record that updates them."""

    family: str
    centre: float
    spread: float
    failures: float
    exposure: float


class Result(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One analysis of one subject at one time."""

    status: Status = "ok"
    reason: str | None = None
    """Why the status is not `ok`: too little data is `skipped`, an exception is `failed`."""
    estimates: list[Estimate] = []
    curves: dict[str, Curve] = {}
    facts: dict[str, Any] = {}
    """What reports need besides the estimates: words, dates in ISO 8601, parameters."""
    notes: list[str] = []
    """What a reader must know about this result in particular, as plain sentences."""
    signals: list[Signal] = []
    recent: list[RecentFailure] = []

    def get(self, metric: str, key: object = "") -> Estimate | None:
        return self.keyed(metric).get(str(key))

    def keyed(self, metric: str) -> dict[str, Estimate]:
        """A metric's estimates by key, in the order that the analysis gave them."""
        return {estimate.key: estimate for estimate in self.estimates if estimate.metric == metric}
